"""Choosing the reader for a file, and what is done alike after each."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._convert import Event, with_events
from mibench.data._pattern import HEADER_SUFFIXES
from mibench.data._recording import Recording, with_markers
from mibench.data._tidy import tidy
from mibench.data.readers import _bids, _events, _table
from mibench.data.readers._arrays import ARRAY_SUFFIXES, holds_signal
from mibench.data.readers._fif import continues_another
from mibench.data.readers._finishing import finish
from mibench.data.readers._formats import FORMATS, suffix_of
from mibench.data.readers._idle_keys import idle_key_warnings
from mibench.data.readers._reading import damage_explained

_NOT_SAMPLES = re.compile(
    r"(?i)(.*[\W_])?(events?|markers?|triggers?|annotations?|channels|electrodes|scans|sessions"
    r"|participants|physio|stim|beh|readme|licen[cs]es?|changes|source|simulated|notes|sha\d*sums)"
)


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
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check its name.")
        if not path.stat().st_size:
            raise InputError(f"{path}: the file is empty. Copy it again, or leave it out.")
        if _is_table(path):
            # It places events by its own clock.
            return _table.read_table(path, card).warn(*idle_key_warnings(card, (), "a table"))
        recording = _read(path, card)
        if table := _events.events_file(path, card):
            markers, bad, warnings = _events.read_events(table, card, recording.sfreq)
            spans = [Event(span.start, span.end - span.start, "BAD") for span in bad]
            recording = with_markers(with_events(recording, spans), markers).warn(*warnings)
        return recording


def is_recording(path: Path) -> bool:
    """Whether this is the main file of a known format: no companion, sidecar or events table."""
    suffix = suffix_of(path)
    if path.name.startswith(".") or not path.is_file():
        return False
    if suffix == ".fif":
        with suppress(InputError), damage_explained(path):  # a damaged recording is still one
            return not continues_another(path)
    if suffix in FORMATS:
        return suffix not in ARRAY_SUFFIXES or holds_signal(path)
    stem = Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem
    if not _is_table(path) or _NOT_SAMPLES.fullmatch(stem):
        return False
    return path.suffix.lower() != ".txt" or _is_mostly_numbers(path)


def files_read(path: Path, card: Card | None = None) -> list[Path]:
    """Every file whose bytes can change what ``read_recording`` gives for ``path``."""
    files = [path]
    # Reading says what is wrong with a damaged file, and no result is stored for it.
    with suppress(InputError), damage_explained(path):
        if its_format := FORMATS.get(suffix_of(path)):
            files += its_format.companions(path, card)
        files += filter(None, (_bids.sidecar(path, kind) for kind in ("channels", "events")))
        if table := _events.events_file(path, card):
            files.append(table)
    return list(dict.fromkeys(files))


def _is_table(path: Path) -> bool:
    return suffix_of(path) in _table.SUFFIXES and _header_of(path) is None


def _is_mostly_numbers(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(2**16)
    return len(re.findall(rb"[0-9]", head)) > len(re.findall(rb"[A-Za-z]", head))


def _header_of(path: Path) -> Path | None:
    suffix = HEADER_SUFFIXES.get(suffix_of(path), "")
    headers = (path.with_suffix(end) for end in (suffix, suffix.upper()) if end)
    return next(filter(Path.is_file, headers), None)


def _read(path: Path, card: Card | None) -> Recording:
    suffix = suffix_of(path)
    if header := HEADER_SUFFIXES.get(suffix):
        raise InputError(f"{path}: it is read through its {header} file. Name that one.")
    if suffix not in FORMATS:
        known = ", ".join(sorted({*FORMATS, *_table.SUFFIXES}))
        raise InputError(f"{path}: '{suffix}' is no known format. Use one of {known}.")
    _check_extension(path, suffix)
    own_events = bool(card and card.events)
    events = None if own_events else _bids.sidecar(path, "events")
    # Then 'marker_column' is a column of that table, and nothing in the file itself.
    elsewhere = card and (own_events or events)
    reading = FORMATS[suffix].read(
        path, card.model_copy(update={"marker_column": None}) if card and elsewhere else card
    )
    if channels := _bids.sidecar(path, "channels"):
        reading = reading._replace(recording=_bids.with_channels_table(reading.recording, channels))
    recording = finish(reading, card, own_markers=not (own_events or _bids.has_events(events)))
    if events:
        recording = _bids.with_events_table(recording, events, card)
    idle = idle_key_warnings(card, FORMATS[suffix].keys, f"a {suffix} file")
    return tidy(recording, card).warn(*idle)


def _check_extension(path: Path, suffix: str) -> None:
    """MNE would read the three bytes of BDF samples as EDF's two, and give noise."""
    with path.open("rb") as file:
        head = file.read(8)
    firsts = {end: known.first_bytes for end, known in FORMATS.items() if known.first_bytes}
    actual = next((end for end, first in firsts.items() if head.startswith(first)), None)
    if actual not in (None, suffix):
        raise InputError(f"{path}: its content is that of a {actual} file. Correct its extension.")
    if actual is None and suffix in firsts and not head.startswith((b"0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: its content is not that of a {suffix} file. "
            "Correct its extension, or leave it out."
        )
