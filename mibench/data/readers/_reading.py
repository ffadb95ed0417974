"""What the readers share."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._recording import Recording


class Reading(NamedTuple):
    """What a reader gives: every channel, under the type that the file declares."""

    recording: Recording
    #: The volts per number applied to each channel; ``None`` where its numbers are as stored.
    scales: Sequence[float | None]
    chose_markers: bool = False  # the reader itself has followed the card's ``marker_column``


class Format(NamedTuple):
    """How one kind of file is read."""

    read: Callable[[Path, Card | None], Reading]
    keys: tuple[str, ...] = ()  # of a card, which only some formats take
    #: The other files whose bytes can change what is read.
    companions: Callable[[Path, Card | None], list[Path]] = lambda path, card: []
    first_bytes: bytes = b""
    #: Whether a file is of this format, where others share its extension.
    fits: Callable[[Path], bool] = lambda path: True


def first_bytes(path: Path, count: int = 32) -> bytes:
    """The start of a file; nothing if it cannot be opened, which reading it will explain."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""


def beside(path: Path, ending: str) -> Path | None:
    """The file that has this ending, in either letter case, in place of the extension."""
    names = (path.stem + end for end in (ending.lower(), ending.upper()))
    return next(filter(Path.is_file, map(path.with_name, names)), None)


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
    others = sorted(file for file in header.parent.iterdir() if file != header)
    for candidate in wanted:
        for fold in (str, str.casefold):
            for file in others:
                if fold(file.name) == fold(candidate) and file.is_file():
                    return file
    return None


def recording_name(path: Path) -> str:
    """What ``{name}`` stands for in a card."""
    return Path(re.sub(r"(?i)\.gz$|(?<=\.[ct]sv)\.zip$", "", path.name)).stem


def file_beside(path: Path, pattern: str) -> Path:
    """Follow a card's path from a recording's folder, with the recording's name for ``{name}``."""
    name, file = recording_name(path), path.parent
    for part in Path(pattern.replace("\\", "/").replace("{name}", name)).parts:
        others = sorted(file.iterdir()) if file.is_dir() and not (file / part).exists() else []
        file = next((f for f in others if f.name.casefold() == part.casefold()), file / part)
    return file
