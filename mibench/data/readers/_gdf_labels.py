"""The file of labels that the BCI competitions ship apart from a GDF recording."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mibench._english import counted, listed
from mibench._errors import InputError
from mibench._text import decode
from mibench.data.readers._matlab import load_mat
from mibench.data.readers._reading import damage_explained

CLASS_CUES = range(769, 781)  # of classes 1 to 12
UNKNOWN_CUE = 783

_SUFFIXES = (".mat", ".txt", ".csv", ".tsv")
_LARGEST_FILE = 2**18  # bytes; a larger one of the recording's name holds its signal


def labelled_cues(cues: Sequence[int], file: Path, recording: Path) -> list[int]:
    """Give each unknown cue its class. The file lists those of the unknown cues, or of all."""
    with damage_explained(file):
        numbers = _mat_numbers(file) if file.suffix.lower() == ".mat" else _text_numbers(file)
    first = CLASS_CUES.start - 1
    codes = [number if number in CLASS_CUES else first + number for number in numbers]
    if strange := sorted({f"{code - first:g}" for code in codes if code not in CLASS_CUES}):
        raise InputError(
            f"{file}: it holds {listed(strange, 5)}, but GDF's classes are 1 to "
            f"{len(CLASS_CUES)}. Number them from 1, which is marker {CLASS_CUES.start}."
        )
    unknown = [place for place, cue in enumerate(cues) if cue == UNKNOWN_CUE]
    if len(codes) not in (len(unknown), len(cues)):
        raise InputError(
            f"{file}: it holds {counted(len(codes), 'label')}, but {recording.name} has "
            f"{counted(len(unknown), 'cue')} of unknown class ({UNKNOWN_CUE}). Correct 'labels' "
            "in the card, or the file."
        )
    labelled = list(cues)
    places = range(len(cues)) if len(codes) == len(cues) else unknown
    for place, code in zip(places, codes, strict=True):
        if cues[place] not in (UNKNOWN_CUE, code):
            raise InputError(
                f"{file}: label {place + 1} is {code - first:g}, but that cue of {recording.name} "
                f"is {cues[place]}. Correct 'labels' in the card: the file is another recording's."
            )
        labelled[place] = int(code)
    return labelled


def fitting_labels(path: Path, cues: Sequence[int]) -> list[str]:
    """The card's ``labels`` for each different list near a recording that fits its cues."""
    own_name = re.compile(rf"(?i)(?<![^\W_]){re.escape(path.stem)}(?![^\W_])")
    found: dict[tuple[int, ...], str] = {}
    for file in _files_near(path):
        name, times = own_name.subn("{name}", file.stem, count=1)
        # A name with another number is another person's, whose count of trials is the same.
        nameless = file.parent == path.parent and re.fullmatch(r"(?i)\D*label\D*", name)
        if (times or nameless) and file.stat().st_size < _LARGEST_FILE:
            pattern = Path(os.path.relpath(file.with_stem(name), path.parent)).as_posix()
            with suppress(InputError):
                found.setdefault(tuple(labelled_cues(cues, file, path)), pattern)
    return list(found.values())


def _files_near(path: Path) -> Iterator[Path]:
    """In the recording's folder, in those within it, and in a folder of labels next to it."""
    beside = sorted((path.parent / "..").glob("*[Ll][Aa][Bb][Ee][Ll]*"))
    for folder in (path.parent, *sorted(path.parent.glob("*")), *beside):
        if folder.is_dir():
            files = sorted(folder.glob("[!.]*"))
            yield from (f for f in files if f.suffix.lower() in _SUFFIXES and f.is_file())


def _mat_numbers(file: Path) -> list[float]:
    content = load_mat(file)
    arrays = {name: np.asarray(value) for name, value in content.items()}
    lists = {n: a for n, a in arrays.items() if a.dtype.kind in "iuf" and a.ndim == 1}
    named = {name: array for name, array in lists.items() if re.search(r"(?i)label|^y$", name)}
    if len(chosen := named or lists) != 1:
        raise InputError(
            f"{file}: it holds {listed(content) or 'nothing'}, and no one list of classes. "
            "Save them alone, as 'classlabel'."
        )
    return [float(number) for number in next(iter(chosen.values()))]


def _text_numbers(file: Path) -> list[float]:
    lines = decode(file.read_bytes()).strip().splitlines()
    rows = [row for line in lines if (row := re.findall(r"""[^\s,;"']+""", line))]
    if rows and not re.match(r"(?i)[-+.\d]|nan$", rows[0][0]):
        rows = rows[1:]  # a heading
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        with suppress(ValueError):
            return [float(cell) for row in rows for cell in row]
    raise InputError(f"{file}: it is no list of classes. Write one number on each line.")
