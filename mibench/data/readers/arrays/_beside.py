"""Files that only describe a recording, as ``S1_y.npy`` does ``S1_X.npy``."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import h5py
from scipy.io import whosmat

from mibench._errors import InputError
from mibench.data.readers._reading import damage_explained
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._loading import LIST_SUFFIXES, is_matlab, load_arrays, npy_header
from mibench.data.readers.arrays._values import is_signal, is_unread

ARRAY_SUFFIXES = (".mat", ".npz", ".npy")

_SMALL = 2**18  # bytes, which are quick to load
_LABEL_FOLDER = re.compile(r"(?i)y|(true[-_ ]?)?labels?|targets?")
_DESCRIPTIONS = "|".join(
    [
        r"y|(true|class|trial)?(labels?|targets?|class(es)?|conditions?)|onsets?|info|nfo",
        *(names.LABELS[-1], names.RATE, names.CHANNEL_LISTS, names.CLASS_NAMES, names.TIMES),
    ]
)


class Companion(NamedTuple):
    """A file beside a recording."""

    path: Path
    name: str  # the words that the recording's name lacks, such as "y"
    strays: int  # how many words of the recording's name it lacks, besides those such as "X"


def holds_signal(path: Path) -> bool:
    """Whether a file of arrays may be a recording, and is not merely the labels of one."""
    with suppress(InputError), damage_explained(path):
        size = path.stat().st_size
        if size <= _SMALL:
            values = load_arrays(path).values()
            # Reading says what to do about a pickle, unless its name shows it to be the labels.
            hidden = any(map(is_unread, values)) and not _is_named_as_labels(path)
            return hidden or any(map(is_signal, values))
        if is_matlab(path) and not h5py.is_hdf5(path):
            listing = whosmat(path)
            return any(kind in ("cell", "struct") or _is_matrix(s) for _, s, kind in listing)
        if path.suffix.lower() == ".npy":
            with path.open("rb") as file:
                shape, dtype = npy_header(file, path, size)
            return _is_matrix(shape) or dtype.hasobject
    return True  # a damaged recording is still one


def _is_matrix(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) > 1


def _is_named_as_labels(path: Path) -> bool:
    return any(re.fullmatch(r"y|labels?|targets?|names", word) for word in names.words(path.stem))


def companions(path: Path) -> list[Companion]:
    """The files that are named after a recording and hold no signal; of each name, the closest."""
    found = [*_companions_in(path.parent, path)]
    # The labels of "day1/S1.npy" need not be those in "labels/S1.npy"; those of "data/S1.npy" are.
    above = path.parent.absolute().parent
    apart = not names.SIGNAL_WORDS.issuperset(names.words(path.parent.absolute().name))
    for place, strays in {path.parent: 0, above: int(apart)}.items():
        with suppress(OSError):  # the folder above may be closed to us
            for name in sorted(filter(_LABEL_FOLDER.fullmatch, _listing(place))):
                if not (place / name).samefile(path.parent):
                    found += _companions_in(place / name, path, "labels", strays)
    closest: dict[str, Companion] = {}
    for companion in sorted(found, key=lambda companion: companion.strays):
        closest.setdefault(companion.name, companion)
    return list(closest.values())


def _companions_in(
    folder: Path, path: Path, unnamed: str = "", strays: int = 0
) -> Iterator[Companion]:
    own, numbers = Counter(names.words(path.stem)), _numbers(path.name)
    # "S1_2" is not "S2_1", though it has the same words.
    fitting = {numbers[:count] for count in range(len(numbers) + 1)}
    for other in sorted(folder / name for name in _listing(folder) if _numbers(name) in fitting):
        listing = other.suffix.lower() in LIST_SUFFIXES
        if not (listing or other.suffix.lower() in ARRAY_SUFFIXES) or other.name.startswith("."):
            continue
        its = Counter(names.words(other.stem))
        extra = list((its - own).elements())
        lacking = sum(word not in names.SIGNAL_WORDS for word in own - its)
        name = "_".join(extra) or unnamed
        if not name or any(map(names.is_tag, extra)):
            continue
        if listing and not (
            _is_named_as_labels(other) or names.is_named(name, names.CHANNEL_LISTS)
        ):
            continue
        known = re.fullmatch(_DESCRIPTIONS, name.replace("_", ""))
        # A .npy file has one array, so whatever else there is to say must stand beside it.
        paired = path.suffix.lower() == other.suffix.lower() == ".npy" and not lacking
        if (known or paired) and other.is_file() and not _is_another_recording(other):
            yield Companion(other, name, strays + lacking)


def _listing(folder: Path) -> list[str]:
    return os.listdir(folder)  # noqa: PTH208 (a folder may have a file for every trial)


@lru_cache(maxsize=2**16)
def _numbers(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"[0-9]+", name)))


def _is_another_recording(path: Path) -> bool:
    """A damaged file of labels is none: reading has to say that it is damaged."""
    if _is_named_as_labels(path) and path.stat().st_size <= _SMALL:
        try:
            with damage_explained(path):
                return any(map(is_signal, load_arrays(path).values()))
        except InputError:
            return False
    return holds_signal(path)
