"""What the readers share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError
from mibench.data._recording import Recording


class Reading(NamedTuple):
    """A recording that is not yet tidied, and the volts per number taken for each channel."""

    recording: Recording
    scales: Sequence[float]


def cut_short(path: Path, evidence: str) -> InputError:
    """The error for a file that is not whole."""
    return InputError(
        f"{path}: the file is truncated ({evidence}). Copy it again, or leave it out."
    )


@contextmanager
def damage_explained(path: Path) -> Iterator[None]:
    """Give one message for a damaged file, on which the libraries raise anything at all."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as a {path.suffix} file ({cause:.200}). "
            "Check that it is whole and that its extension is right, or leave it out."
        ) from error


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
