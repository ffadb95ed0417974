"""Choosing the reader for a file."""

from pathlib import Path

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._recording import Recording
from mibench.data.readers._arrays import read_arrays
from mibench.data.readers._mne import read_with_mne

_COMPANIONS = (".eeg", ".vmrk", ".dat", ".fdt")


def read_recording(path: Path, card: Card | None = None) -> Recording:
    """Read one file, with what its card says of the things that the file does not."""
    try:
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path}: the file is empty. Copy it again, or leave it out.")
        if card and card.arrays:
            return read_arrays(path, card)
        return read_with_mne(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise anything at all on a damaged file
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(
            f"{path}: cannot be read as a {path.suffix} file ({cause:.200}). "
            "Check that it is whole and that its extension is right, or leave it out."
        ) from error


def files_read(path: Path) -> list[Path]:
    """Every file whose bytes can change what ``read_recording`` gives for ``path``."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    beside = (path.with_suffix(suffix) for suffix in _COMPANIONS)
    return [path, *(file for file in beside if file != path and file.is_file())]
