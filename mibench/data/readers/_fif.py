"""FIF files of continuous data or of epochs, told apart by their content."""

import gzip
import re
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import mne
from mne.io.constants import FIFF

from mibench._errors import InputError
from mibench._text import check_unzipped_size
from mibench.data._card import Card
from mibench.data._convert import from_epochs
from mibench.data.readers._mne import read_raw
from mibench.data.readers._reading import Reading, cut_short

_TAG = struct.Struct(">iIii")  # kind, type, size, place of the next


@dataclass
class _Outline:
    epochs: bool = False
    previous: str | None = None
    following: str | None = None


def read_fif(path: Path, card: Card | None) -> Reading:
    """Read a file, and the further parts that it was split into."""
    outline = _outline(path)
    if continues_another(path):
        raise InputError(
            f"{path}: it continues {outline.previous}, and is read with that file. "
            "Make 'files' match only the first part."
        )
    if outline.following:
        fif_parts(path)
    if outline.epochs:
        recording = from_epochs(mne.read_epochs(path, proj=False, verbose="error"), str(path))
    else:
        recording, _ = read_raw(mne.io.read_raw_fif, path)
    segments = [
        replace(segment, markers=[m._replace(text=_unescaped(m.text)) for m in segment.markers])
        for segment in recording.segments
    ]
    return Reading(replace(recording, segments=segments), [1.0] * len(recording.channels))


def _unescaped(text: str) -> str:
    """MNE writes letters beyond Latin-1 as ``&#24038;``, and leaves them so on reading."""
    return re.sub(r"&#([0-9]{3,6});", lambda match: chr(int(match[1])), text)


def fif_parts(path: Path) -> list[Path]:
    """The further parts of a split file. Each must be there, and whole."""
    parts = [path]
    while name := _outline(parts[-1]).following:
        part = path.with_name(name)
        if part in parts or not part.is_file():
            raise InputError(f"{path}: its next part, {name}, is missing. Put it beside it.")
        parts.append(part)
    return parts[1:]


def continues_another(path: Path) -> bool:
    """Whether this is a later part of a split file whose earlier part stands beside it."""
    if not re.search(r"(?i)-[0-9]+(_\w+|-epo)?\.fif(\.gz)?$", path.name):
        return False  # MNE numbers the parts, so most files need not be opened
    try:
        previous = _outline(path).previous
    except (InputError, OSError, EOFError):
        return False  # reading it will say what is wrong
    return previous not in (None, path.name) and path.with_name(str(previous)).is_file()


def _outline(path: Path) -> _Outline:
    """Walk the tags. MNE reads a file that ends between two of them as if it were whole."""
    outline, depth, role = _Outline(), 0, None
    zipped = path.suffix.lower() == ".gz"
    with gzip.open(path) if zipped else path.open("rb") as file:
        while len(header := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(header)
            end = max(file.tell() + max(size, 0), following)
            if zipped:
                check_unzipped_size(path, end)
            value = file.read(min(max(size, 0), 1024))
            if kind == FIFF.FIFF_BLOCK_START:
                depth += 1
                outline.epochs |= int.from_bytes(value, "big") == FIFF.FIFFB_MNE_EPOCHS
            elif kind == FIFF.FIFF_BLOCK_END:
                depth, role = depth - 1, None
            elif kind == FIFF.FIFF_REF_ROLE:
                role = int.from_bytes(value, "big")
            elif kind == FIFF.FIFF_REF_FILE_NAME:
                name = value.decode("latin1").replace("\\", "/").rpartition("/")[2]
                if role == FIFF.FIFFV_ROLE_NEXT_FILE:
                    outline.following = name
                elif role == FIFF.FIFFV_ROLE_PREV_FILE:
                    outline.previous = name
            if following == FIFF.FIFFV_NEXT_NONE:
                break
            file.seek(end)
    if depth > 0:
        raise cut_short(path, "it ends inside its data")
    return outline
