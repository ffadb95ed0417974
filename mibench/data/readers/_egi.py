"""EGI's Net Station: ``.mff`` folders, and the simple binary ``.raw`` files that it exports."""

import struct
from dataclasses import replace
from math import isclose
from pathlib import Path

import mne
import numpy as np

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.data._card import Card
from mibench.data._convert import Event, events_of, with_events
from mibench.data._recording import Recording
from mibench.data.readers._mne import in_microvolts, read_parts, require_package
from mibench.data.readers._reading import Reading, cut_short, first_bytes

# The version, the date, the rate, channels, gain, bits and range, samples and kinds of events.
_HEADER = struct.Struct(">i16x2xH2xHHIH")
_BYTES = {2: 2, 4: 4, 6: 8}  # of a value, by version; the odd versions hold segments
_KEY = "event_key_"  # before the name of an event's key, among MNE's extras


def is_egi_raw(path: Path) -> bool:
    """Whether a file starts with a version of the simple binary format."""
    return int.from_bytes(first_bytes(path, 4).ljust(4, b"\xff"), "big") in range(2, 8)


def read_egi_raw(path: Path, card: Card | None) -> Reading:
    """Read a continuous export. Each kind of event has a channel, whose name is its marker."""
    size = path.stat().st_size
    if size < _HEADER.size:
        raise cut_short(path, "it ends inside its header")
    version, channels, bits, span, samples, kinds = _HEADER.unpack(first_bytes(path, _HEADER.size))
    if version not in _BYTES:
        raise InputError(f"{path}: it is cut into segments. Export the continuous recording.")
    if size < (end := _HEADER.size + 4 * kinds + samples * (channels + kinds) * _BYTES[version]):
        raise cut_short(path, f"it holds {size} of its {end} bytes")
    recording, raw = read_parts(mne.io.read_raw_egi, path, {}, events_as_annotations=True)
    data, events = recording.segments[0].data, []
    for row in recording.rows("stim"):
        name = recording.channels[row].strip()
        # MNE would give a marker for each sample that an event lasts.
        onsets = np.flatnonzero(np.diff((data[row] != 0).astype(int), prepend=0) > 0)
        text = "boundary" if name == "epoc" else name  # the recording goes on after a pause
        events += [Event(onset / recording.sfreq, 0.0, text) for onset in onsets.tolist()]
    if bits and span and isclose(raw.info["chs"][0]["cal"], span / 2**bits, rel_tol=1e-4):
        recording = recording.map(lambda data: data * 1e-6)  # MNE leaves these in microvolts
    return in_microvolts(with_events(_without_event_channels(recording), events))


def read_mff(path: Path, card: Card | None) -> Reading:
    """Read a folder. ``marker_column`` names a key of its events, whose value joins their code."""
    if not any(file.name.lower() == "signal1.bin" for file in path.iterdir()):
        raise InputError(f"{path}: its signal1.bin is missing. Copy the whole folder again.")
    require_package(path, "mffpy", "EGI's .mff")
    recording, raw = read_parts(mne.io.read_raw_egi, path, {}, exclude=[])
    recording = _without_event_channels(recording)
    extras = raw.annotations.extras
    keys = sorted({key.removeprefix(_KEY) for own in extras for key in own if key.startswith(_KEY)})
    column = card.marker_column if card else None
    if not keys:
        return in_microvolts(recording)
    if not column:
        note = f"The events have the keys {listed(keys, 12)}. 'marker_column' can name one."
        return in_microvolts(recording.note(note))
    if column not in keys:
        raise InputError(f"{path}: marker_column: {unknown('key', column, keys)}")
    events = [
        event._replace(text=f"{event.text}_{own[_KEY + column]}") if _KEY + column in own else event
        for event, own in zip(events_of(raw.annotations, raw.first_time), extras, strict=True)
    ]
    whole = replace(recording, segments=[replace(s, bad=()) for s in recording.segments])
    return in_microvolts(with_events(whole, events))._replace(chose_markers=True)


def _without_event_channels(recording: Recording) -> Recording:
    lines = recording.names("stim")
    recording = recording.pick([name for name in recording.channels if name not in lines])
    return replace(recording, left_out=dict.fromkeys(lines, "trigger"))
