"""What the readers of binary formats share."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError
from mibench.data._recording import Recording

MOST_UNZIPPED_BYTES = 4 * 2**30


class Reading(NamedTuple):
    """A recording that is not yet tidied, and the volts per number taken for each channel."""

    recording: Recording
    scales: Sequence[float]


def cut_short(path: Path, evidence: str) -> InputError:
    """The error for a file that is not whole."""
    return InputError(
        f"{path}: the file is truncated ({evidence}). Copy it again, or leave it out."
    )


def check_unzipped_size(path: Path, size: int) -> None:
    """Refuse a compressed file that would fill the memory."""
    if size > MOST_UNZIPPED_BYTES:
        raise InputError(
            f"{path}: unzipped, it is larger than the limit of "
            f"{MOST_UNZIPPED_BYTES / 2**30:g} GiB. Save it as several files."
        )


def companion(header: Path, named: str, suffixes: Sequence[str]) -> Path | None:
    """Find the file that a header names, or that was renamed along with it.

    The header's own name comes first: the old name inside a renamed copy may still exist, and be
    another run.
    """
    name = named.replace("\\", "/").rpartition("/")[2]
    wanted = [header.stem + Path(name).suffix, name, *(header.stem + end for end in suffixes)]
    beside = sorted(file for file in header.parent.iterdir() if file != header)
    for candidate in wanted:
        for fold in (str, str.casefold):
            for file in beside:
                if fold(file.name) == fold(candidate) and file.is_file():
                    return file
    return None
