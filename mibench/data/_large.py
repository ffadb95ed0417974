"""Arrays too large to hold: they lie in nameless temporary files, and pass through memory.

An hour of 16 channels at 2 kHz is 0.9 GB, and each step makes another. The system writes such an
array's pages out when it needs the room, and deletes the file with the array, or at a crash.
"""

import mmap
import os
import shutil
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import prod
from tempfile import TemporaryFile, gettempdir
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LARGE = 2**25  # values: 256 MB
_BLOCK = 2**21
_PAUSE = 0.005  # seconds


class _Pages(mmap.mmap):
    """Of a file that is ours."""


def is_large(shape: Sequence[int]) -> bool:
    """Whether ``empty`` would put it in a file."""
    return prod(shape) > _LARGE


def empty(shape: Sequence[int]) -> Floats:
    """As ``np.empty``. A large array stays in memory too if it would take half of the free disk."""
    size = 8 * prod(shape)
    with suppress(OSError):
        if is_large(shape) and 2 * size < shutil.disk_usage(gettempdir()).free:
            with TemporaryFile() as file:
                if hasattr(os, "posix_fallocate"):  # a disk that fills later would crash us
                    os.posix_fallocate(file.fileno(), 0, size)
                file.truncate(size)
                pages = _Pages(file.fileno(), size)
            if hasattr(mmap, "MADV_DONTNEED"):
                threading.Thread(target=_hand_back, args=(weakref.ref(pages),), daemon=True).start()
            return np.frombuffer(pages, np.float64).reshape(shape)
    return np.empty(shape)


def _hand_back(pages: "weakref.ref[_Pages]") -> None:
    """Pages that were touched would otherwise count against this process's limit until it ends."""
    while (alive := pages()) is not None:
        alive.madvise(mmap.MADV_DONTNEED)  # their content stays with the file
        del alive
        time.sleep(_PAUSE)


def blockwise(change: Callable[[Floats], Floats], data: Floats, axis: Literal[0, 1]) -> Floats:
    """``change(data)``, where it treats each row (``axis`` 0) or each column (1) on its own."""
    if not is_large(data.shape):
        return change(data)
    count, changed = data.shape[axis], None
    step = max(_BLOCK * count // data.size, 1)
    for first in range(0, count, step):
        place = (slice(None),) * axis + (slice(first, first + step),)
        part = change(data[place])
        if changed is None:
            changed = empty((len(part), count) if axis else (count, part.shape[1]))
        changed[place] = part
    assert changed is not None
    return changed


def sampled(data: Floats, rows: Sequence[int], columns: NDArray[np.intp]) -> Floats:
    """Scattered values. The system maps the pages around each, which would soon be all of them."""
    owner: object = data
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    if not (isinstance(owner, _Pages) and hasattr(mmap, "MADV_DONTNEED")):
        if not data.flags.c_contiguous:  # which `take` would copy whole
            return data[np.ix_(np.asarray(rows, np.intp), columns)]
        return data.take(columns, axis=1)[np.asarray(rows, np.intp)]
    values = np.empty((len(rows), len(columns)))
    for number, row in enumerate(rows):
        values[number] = data[row, columns]
        owner.madvise(mmap.MADV_DONTNEED)
    return values


def neighbours(data: Floats, rows: Sequence[int], at: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The values in some columns, and in those that follow them."""
    both = sampled(data, rows, np.column_stack([at, at + 1]).ravel())
    return both[:, ::2], both[:, 1::2]


def gathered(read: Callable[[int, int], Floats], shape: tuple[int, int]) -> Floats:
    """``read(0, n)`` for all ``n`` columns, a stretch at a time if they are many."""
    if not is_large(shape):
        return read(0, shape[1])
    data, step = empty(shape), max(_BLOCK // shape[0], 1)
    for first in range(0, shape[1], step):
        data[:, first : first + step] = read(first, min(first + step, shape[1]))
    return data


def joined(parts: Sequence[Floats]) -> Floats:
    """As ``np.concatenate``, but a single part is not copied."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts, out=empty((sum(map(len, parts)), *parts[0].shape[1:])))
