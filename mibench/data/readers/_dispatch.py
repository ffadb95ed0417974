"""Choosing the reader for a file, and what is done alike after each."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import mode

import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._channels import channel_kind
from mibench.data._convert import Event, with_events, with_markers, with_triggers
from mibench.data._pattern import HEADER_SUFFIXES
from mibench.data._recording import Recording, tidy
from mibench.data._units import volts_per
from mibench.data.readers import _bids, _events, _table
from mibench.data.readers._arrays import ARRAY_SUFFIXES, read_arrays
from mibench.data.readers._brainvision import brainvision_files, read_brainvision
from mibench.data.readers._edf import read_edf, read_gdf
from mibench.data.readers._eeglab import eeglab_files, read_eeglab
from mibench.data.readers._fif import continues_another, fif_parts, read_fif
from mibench.data.readers._neuroscan import read_neuroscan
from mibench.data.readers._reading import Reading, damage_explained
from mibench.data.readers._xdf import read_xdf

_READERS: dict[str, Callable[[Path, Card | None], Reading]] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".gdf": read_gdf,
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    ".cnt": read_neuroscan,
    ".fif": read_fif,
    ".xdf": read_xdf,
}
_COMPANIONS = {".vhdr": brainvision_files, ".set": eeglab_files, ".fif": fif_parts}
_FIRST_BYTES = {
    ".edf": b"0       ",
    ".bdf": b"\xffBIOSEMI",
    ".gdf": b"GDF ",
    ".xdf": b"XDF:",
    ".fif": b"\0\0\0\x64\0\0\0\x1f",
}
_NOT_SAMPLES = re.compile(
    r"(?i)(.*[\W_])?(events?|markers?|triggers?|annotations?|channels|electrodes|scans|sessions"
    r"|participants|physio|stim|beh|readme|licen[cs]es?|changes|source|simulated|notes|sha\d*sums)"
)
_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


def read_recording(path: Path, card: Card | None = None) -> Recording:
    """Read one file, with what its card says of the things that the file does not."""
    recording = read_file(path, card)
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
            return _table.read_table(path, card)  # it places events by its own clock
        recording = _read(path, card)
        if table := _events.events_file(path, card):
            markers, bad, warnings = _events.read_events(table, card, recording.sfreq)
            spans = [Event(span.start, span.end - span.start, "BAD") for span in bad]
            recording = with_markers(with_events(recording, spans), markers).warn(*warnings)
        return recording


def is_recording(path: Path) -> bool:
    """Whether this is the main file of a known format: no companion, sidecar or events table."""
    suffix = _suffix(path)
    if path.name.startswith(".") or not path.is_file():
        return False
    if suffix == ".fif":
        with suppress(InputError), damage_explained(path):  # a damaged recording is still one
            return not continues_another(path)
    if suffix in _READERS or suffix in ARRAY_SUFFIXES:
        return True
    stem = Path(path.stem).stem if suffix in (".gz", ".zip") else path.stem
    if not _is_table(path) or _NOT_SAMPLES.fullmatch(stem):
        return False
    return suffix != ".txt" or _is_mostly_numbers(path)


def files_read(path: Path, card: Card | None = None) -> list[Path]:
    """Every file whose bytes can change what ``read_recording`` gives for ``path``."""
    files = [path]
    # Reading says what is wrong with a damaged file, and no result is stored for it.
    with suppress(InputError), damage_explained(path):
        if companions := _COMPANIONS.get(_suffix(path)):
            files += companions(path)
        files += filter(None, (_bids.sidecar(path, kind) for kind in ("channels", "events")))
        if table := _events.events_file(path, card):
            files.append(table)
    return list(dict.fromkeys(files))


def _suffix(path: Path) -> str:
    return ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def _is_table(path: Path) -> bool:
    return _suffix(path) in _table.SUFFIXES and _header_of(path) is None


def _is_mostly_numbers(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(2**16)
    return len(re.findall(rb"[0-9]", head)) > len(re.findall(rb"[A-Za-z]", head))


def _header_of(path: Path) -> Path | None:
    suffix = HEADER_SUFFIXES.get(_suffix(path), "")
    headers = (path.with_suffix(end) for end in (suffix, suffix.upper()) if end)
    return next(filter(Path.is_file, headers), None)


def _read(path: Path, card: Card | None) -> Recording:
    suffix = _suffix(path)
    if suffix in ARRAY_SUFFIXES:
        return read_arrays(path, card)
    if header := HEADER_SUFFIXES.get(suffix):
        raise InputError(f"{path}: it is read through its {header} file. Name that one.")
    if suffix not in _READERS:
        known = ", ".join(sorted({*_READERS, *ARRAY_SUFFIXES, *_table.SUFFIXES}))
        raise InputError(f"{path}: '{suffix}' is no known format. Use one of {known}.")
    _check_extension(path, suffix)
    own_events = bool(card and card.events)
    events = None if own_events else _bids.sidecar(path, "events")
    # Then 'marker_column' is a column of that table, and nothing in the file itself.
    elsewhere = card and (own_events or events)
    recording, scales = _READERS[suffix](
        path, card.model_copy(update={"marker_column": None}) if card and elsewhere else card
    )
    if channels := _bids.sidecar(path, "channels"):
        recording = _bids.with_channels_table(recording, channels)
    if not recording.already_cut:
        recording = with_triggers(recording, scales)
    if events:
        recording = _bids.with_events_table(recording, events, card)
    return tidy(_in_unit(Reading(recording, scales), card.unit if card else None))


def _check_extension(path: Path, suffix: str) -> None:
    """MNE would read the three bytes of BDF samples as EDF's two, and give noise."""
    with path.open("rb") as file:
        head = file.read(8)
    actual = next((end for end, first in _FIRST_BYTES.items() if head.startswith(first)), None)
    if actual not in (None, suffix):
        raise InputError(f"{path}: its content is that of a {actual} file. Correct its extension.")
    if actual is None and suffix in _FIRST_BYTES and not head.startswith((b"0", b"\x1f\x8b")):
        raise InputError(
            f"{path}: its content is not that of a {suffix} file. "
            "Correct its extension, or leave it out."
        )


def _in_unit(reading: Reading, unit: str | None) -> Recording:
    """Take the file's numbers to be in the card's unit, whatever the file says."""
    recording, scales = reading
    if unit:
        factors = volts_per(unit) / np.array(scales)[:, None]
        return replace(recording.map(lambda data: data * factors), unit=unit)
    kinds = map(channel_kind, recording.channels, recording.kinds)
    of_eeg = [scale for scale, kind in zip(scales, kinds, strict=True) if kind == "eeg"]
    return replace(recording, unit=_UNITS.get(float(f"{mode(of_eeg or [1.0]):.3g}")))
