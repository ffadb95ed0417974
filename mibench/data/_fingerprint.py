"""Marks by which the same recordings are known again, whatever card reads them.

Results folders keep these marks, so a change to how they are made parts old folders from new.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mibench._files import digest
from mibench.data._large import sampled
from mibench.data._recording import Recording

FEWEST_SHARED = 2  # one mark may be a counter or a test signal that is typed as EEG
_MOST_MARKS = 128
_SAMPLES = 256  # of a channel, spread over its segment
_FEWEST_VALUES = 8  # a flat or railed channel is nobody's
_WEIGHTS = np.frombuffer(hashlib.shake_128(b"mibench").digest(8 * _SAMPLES), "<u8") | np.uint64(1)
_BLOCKS, _BLOCK_BYTES = 8, 2**14


def signal_marks(recording: Recording, earlier: Iterable[str] = ()) -> list[str]:
    """Hash each EEG channel of each segment, whatever its name, place, unit or offset.

    Only the lowest of these and the ``earlier`` marks are kept (Broder's min-hash). Two
    selections of one person's channels, trials or runs then keep some marks in common.
    """
    rows, found = recording.rows("eeg"), []
    for segment in recording.segments:
        if (size := segment.data.shape[1]) < _FEWEST_VALUES:
            continue
        count = min(size, _SAMPLES)
        values = sampled(segment.data, rows, np.arange(count) * size // count)
        distinct = 1 + np.count_nonzero(np.diff(np.sort(values)), axis=1)
        values = values[distinct >= _FEWEST_VALUES]
        values = values - values[:, :1]
        # Single precision hides the rounding that another unit brings.
        shapes = (values / np.abs(values).max(axis=1, keepdims=True)).astype(np.float32)
        found.append(shapes.view(np.uint32).astype(np.uint64) @ _WEIGHTS[:count])
    lowest = np.unique(np.concatenate(found))[:_MOST_MARKS].tolist() if found else []
    return sorted({*earlier, *(f"{mark:016x}"[:12] for mark in lowest)})[:_MOST_MARKS]


def share_recordings(first: set[str], second: set[str]) -> bool:
    """Whether two subjects' ``signal_marks`` show recordings in common."""
    return len(first & second) >= FEWEST_SHARED or (bool(first) and first == second)


def files_mark(paths: Iterable[Path]) -> str | None:
    """Hash a set of files, whatever their names. Samples of their bytes tell people apart."""
    try:
        marks = sorted({_sampled(path) for path in paths})
    except OSError:
        return None
    return digest(marks) if marks else None


def _sampled(path: Path) -> str:
    size, blocks = path.stat().st_size, []
    with path.open("rb") as file:
        for number in range(_BLOCKS):
            file.seek(number * size // _BLOCKS)
            blocks.append(file.read(_BLOCK_BYTES))
    return digest(size, *blocks)
