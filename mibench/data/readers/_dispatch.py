"""Choosing the reader for a file, and what is done alike after each."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mibench._errors import InputError
from mibench._text import decode
from mibench.data._card import Card
from mibench.data._convert import Event, with_events
from mibench.data._pattern import FOLDER_SUFFIXES, main_files
from mibench.data._recording import Recording, with_markers
from mibench.data._tidy import tidy
from mibench.data.readers import _bids, _events, _table
from mibench.data.readers._arrays import ARRAY_SUFFIXES, holds_signal
from mibench.data.readers._fif import continues_another
from mibench.data.readers._finishing import finish
from mibench.data.readers._formats import FORMATS, SHARED, format_of, suffix_of
from mibench.data.readers._idle_keys import idle_key_warnings
from mibench.data.readers._pickles import is_pickle, pickle_refusal
from mibench.data.readers._reading import beside, damage_explained, first_bytes

_NOT_SAMPLES = re.compile(
    r"(?i)(.*[\W_])?(events?|markers?|triggers?|annotations?|channels|electrodes|scans|sessions"
    r"|participants|physio|stim|beh|readme|licen[cs]es?|changes|labels?|y|source|simulated|notes|sha\d*sums)"
)
# One digit to a line, under any heading: the labels of a recording.
_CLASSES = re.compile(rb"([^\d\n,;\t]+\n)?(\s*+\d(\.0*)?[ \t]*(\r?\n|\Z))++\s*")
_HEAD_BYTES = 2**16


def read_recording(path: Path, card: Card | None = None) -> Recording:
    """Read one file, with what its card says of the things that the file does not."""
    return with_faults_named(read_file(path, card), path)


def with_faults_named(recording: Recording, path: Path) -> Recording:
    """Turn the ``file_faults`` into warnings that name the file."""
    named = [f"{path.name}: {fault}" for fault in recording.file_faults]
    return replace(recording, warnings=[*named, *recording.warnings], file_faults=())


def read_file(path: Path, card: Card | None) -> Recording:
    """``read_recording``, with the ``file_faults`` still apart from the warnings."""
    with damage_explained(path):
        _check_presence(path)
        if _is_table(path):
            # It places events by its own clock.
            return _table.read_table(path, card).warn(*idle_key_warnings(card, (), "a table"))
        recording = _read(path, card)
        if table := _events.events_file(path, card):
            last = recording.segments[-1]
            duration = last.start + last.data.shape[1] / recording.sfreq
            markers, bad, warnings = _events.read_events(
                table, card, recording.sfreq, None, duration
            )
            spans = [Event(span.start, span.end - span.start, "BAD") for span in bad]
            recording = with_markers(with_events(recording, spans), markers).warn(*warnings)
        return recording


def is_recording(path: Path) -> bool:
    """Whether this is the main file of a known format: no companion, sidecar or events table.

    Some recordings are folders.
    """
    suffix = suffix_of(path)
    if path.name.startswith(".") or not (path.is_file() or suffix in FOLDER_SUFFIXES):
        return False
    if suffix == ".fif":
        with suppress(InputError), damage_explained(path):  # a damaged recording is still one
            return not continues_another(path)
    if format_of(path):
        return holds_signal(path) if suffix in ARRAY_SUFFIXES else path.exists()
    stem = Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem
    if not _is_table(path) or _NOT_SAMPLES.fullmatch(stem):
        return False
    if suffix == ".dat" and any(beside(path, other) for other in FORMATS):
        return False  # the log of a stimulus program
    head = first_bytes(path, _HEAD_BYTES)
    if _CLASSES.fullmatch(head):
        return False
    return path.suffix.lower() not in (".txt", ".dat") or _is_mostly_numbers(head)


def nothing_to_read(folder: Path) -> InputError:
    """The error for a folder without recordings, which may hold pickles instead."""
    files = (path for path in sorted(folder.rglob("[!.]*")) if path.is_file())
    if pickled := next(filter(is_pickle, files), None):
        return pickle_refusal(pickled)
    return InputError(f"{folder}: it holds no recordings in a known format. Check the path.")


def files_read(path: Path, card: Card | None = None) -> list[Path]:
    """Every file whose bytes can change what ``read_recording`` gives for ``path``."""
    files = [path]
    # Reading says what is wrong with a damaged file, and no result is stored for it.
    with suppress(InputError), damage_explained(path):
        if suffix_of(path) in FOLDER_SUFFIXES and path.is_dir():
            files = sorted(filter(Path.is_file, path.rglob("[!.]*")))
        if its_format := format_of(path):
            files += its_format.companions(path, card)
        files += filter(None, (_bids.sidecar(path, kind) for kind in ("channels", "events")))
        if table := _events.events_file(path, card):
            files.append(table)
    return list(dict.fromkeys(files))


def _check_presence(path: Path) -> None:
    suffix = suffix_of(path)
    if path.is_dir():
        if suffix not in FOLDER_SUFFIXES:
            raise InputError(f"{path}: a folder, not a recording. Name the files in it.")
    elif not path.is_file():
        raise InputError(f"{path}: no such file. Check its name.")
    elif not path.stat().st_size:
        raise InputError(f"{path}: the file is empty. Copy it again, or leave it out.")
    elif suffix in FOLDER_SUFFIXES:
        raise InputError(
            f"{path}: a {suffix} recording is a folder, and this is a file. If it is an archive, "
            "unpack it."
        )
    elif not os.access(path, os.R_OK):
        raise InputError(f"{path}: you may not read this file. Correct its permissions.")


def _is_table(path: Path) -> bool:
    if suffix_of(path) != ".dat":
        return suffix_of(path) in _table.SUFFIXES and not is_pickle(path)
    if format_of(path) or _main_file(path) or is_pickle(path):
        return False
    head = first_bytes(path, _HEAD_BYTES)
    return b"\n" in head and not re.search(r"[\x00-\x08\x0e-\x19]", decode(head))


def _is_mostly_numbers(head: bytes) -> bool:
    return len(re.findall(rb"[0-9]", head)) > len(re.findall(rb"[A-Za-z]", head))


def _main_file(path: Path) -> Path | None:
    return next((main for main in main_files(path) if main.is_file() and format_of(main)), None)


def _refusal(path: Path) -> InputError:
    """Say why a file is of no format that is read."""
    suffix = suffix_of(path)
    if main := _main_file(path):
        return InputError(f"{path}: it is read through {main.name}. Name that one.")
    if is_pickle(path):
        return pickle_refusal(path)
    mains = " or ".join(dict.fromkeys(main.suffix.lower() for main in main_files(path)))
    fix = f"If it belongs to a {mains} file, name that one." if mains else "Leave it out."
    if suffix in SHARED:
        lacks = " or ".join(SHARED[suffix])
        return InputError(f"{path}: no known kind of {suffix} file, as it lacks {lacks}. {fix}")
    if mains:
        return InputError(f"{path}: a {suffix} file is no recording by itself. {fix}")
    known = ", ".join(sorted({*FORMATS, *SHARED, *_table.SUFFIXES}))
    return InputError(f"{path}: '{suffix}' is no known format. Use one of {known}.")


def _read(path: Path, card: Card | None) -> Recording:
    suffix, its_format = suffix_of(path), format_of(path)
    if its_format is None:
        raise _refusal(path)
    _check_extension(path, suffix)
    own_events = bool(card and card.events)
    events = None if own_events else _bids.sidecar(path, "events")
    # Then 'marker_column' is a column of that table, and nothing in the file itself.
    elsewhere = card and (own_events or events)
    reading = its_format.read(
        path, card.model_copy(update={"marker_column": None}) if card and elsewhere else card
    )
    if channels := _bids.sidecar(path, "channels"):
        reading = reading._replace(recording=_bids.with_channels_table(reading.recording, channels))
    recording = finish(reading, card, own_markers=not (own_events or _bids.has_events(events)))
    if events:
        recording = _bids.with_events_table(recording, events, card)
    idle = idle_key_warnings(card, its_format.keys, f"a {suffix} file")
    return tidy(recording, card).warn(*idle)


def _check_extension(path: Path, suffix: str) -> None:
    """MNE would read the three bytes of BDF samples as EDF's two, and give noise."""
    head = first_bytes(path)
    firsts = {end: known.first_bytes for end, known in FORMATS.items() if known.first_bytes}
    actual = next((end for end, first in firsts.items() if head.startswith(first)), None)
    if actual not in (None, suffix):
        raise InputError(f"{path}: its content is that of a {actual} file. Correct its extension.")
    if actual is None and suffix in firsts and not head.startswith((b"0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: its content is not that of a {suffix} file. "
            "Correct its extension, or leave it out."
        )
