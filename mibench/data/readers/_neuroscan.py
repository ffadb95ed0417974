"""Neuroscan ``.cnt`` files, which do not say whether a sample has 16 bits or 32."""

import struct
from pathlib import Path

import mne
import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data.readers._mne import in_microvolts, read_raw
from mibench.data.readers._reading import Reading, cut_short

_HEADER, _PER_CHANNEL = 900, 75  # bytes
_CHANNELS_AT, _SAMPLES_AT, _EVENTS_AT = 370, 864, 886
_SAMPLES_EXAMINED = 5000


def read_neuroscan(path: Path, card: Card | None) -> Reading:
    """Read with the card's ``bits``, or else with those that the file itself makes certain."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_HEADER)
        if size < _HEADER:
            raise cut_short(path, "it ends inside its header")
        (channels,) = struct.unpack_from("<H", header, _CHANNELS_AT)
        (samples,) = struct.unpack_from("<i", header, _SAMPLES_AT)
        (end,) = struct.unpack_from("<I", header, _EVENTS_AT)
        file.seek(end)
        table = file.read(9)
        if len(table) < 9 or end + 9 + int.from_bytes(table[1:5], "little") > size:
            raise cut_short(path, "its table of events, which comes last, is not whole")
        start = file.seek(_HEADER + _PER_CHANNEL * channels)
        head = file.read(min(end - start, 4 * channels * _SAMPLES_EXAMINED))
    by_header = {2 * channels * samples: 16, 4 * channels * samples: 32}.get(end - start)
    by_signal = _bits_by_signal(head, channels)
    evidence = {by_header, by_signal} - {None}
    given: int | None = card.bits if card else None
    if not given and len(evidence) != 1:
        raise InputError(
            f"{path}: cannot tell whether its samples have 16 or 32 bits. "
            "Add 'bits: 16' or 'bits: 32' to the card, as the recording software was set."
        )
    bits = given or next(iter(evidence))
    recording, _ = read_raw(
        mne.io.read_raw_cnt, path, data_format=f"int{bits}", recompute_n_samples=True
    )
    if not given:
        recording = recording.note(f"The samples were found to have {bits} bits.")
    elif evidence and bits not in evidence:
        recording = recording.warn(
            f"The card says 'bits: {bits}', but {path.name} looks like {evidence.pop()} bits. "
            "With the wrong number, its signal and markers are meaningless."
        )
    return in_microvolts(recording)


def _bits_by_signal(head: bytes, channels: int) -> int | None:
    """The upper half of a 32-bit sample barely moves; two 16-bit channels move alike."""
    frames = len(head) // (4 * channels)
    if frames < 50:
        return None
    halves = np.frombuffer(head, "<i2", frames * channels * 2).reshape(frames, channels, 2)
    lower, upper = (np.abs(np.diff(halves.astype(int), axis=0)) > 1).mean(axis=(0, 1))
    if lower < 0.2:
        return None
    return 32 if upper < 0.02 * lower else 16 if upper > 0.6 * lower else None
