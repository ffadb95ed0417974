"""The usual EDF or EDF+ file, read to the same bits as MNE reads it, in a quarter of the time.

Anything unusual is left to MNE: several rates, a trigger channel, twin names, other units, ranges
that are empty, text beyond ASCII, and annotations that concern one channel or lie outside.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from mibench.data import _large
from mibench.data._convert import Event, with_events
from mibench.data._recording import Recording, Samples, Segment
from mibench.data.readers._reading import Reading

_BLOCK = 256
_ANNOTATIONS = "EDF Annotations"
_NO_ELECTRODES = {"status", "trigger", "auto", "bdf annotations", ""}
_VOLTS = {"uV": 1e-6, "mV": 1e-3}
#: The bytes of each channel's fields in the header, in their order.
_FIELDS = {
    **{"name": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8},
    **{"filters": 80, "size": 8, "reserved": 32},
}
_LIST_OF_NOTES = re.compile("([+-][0-9]+[.]?[0-9]*)(?:\x15([0-9]+[.]?[0-9]*))?\x14(.*?)\x14\x00")


def read_plain_edf(path: Path) -> Reading | None:
    """Give ``None`` for a file that is not plain. Its length must have been checked."""
    with suppress(ValueError):
        return _read(path)
    return None


def _read(path: Path) -> Reading | None:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        n_records, seconds, count = int(fixed[236:244]), float(fixed[244:252]), int(fixed[252:])
        header = {
            field: [file.read(width).decode("ascii").strip(" ") for _ in range(count)]
            for field, width in _FIELDS.items()
        }
    sizes = list(map(int, header["size"]))
    n_signals = count - (header["name"][-1] == _ANNOTATIONS)
    names, units = header["name"][:n_signals], header["unit"][:n_signals]
    low, high, least, most = (
        np.array(list(map(float, header[field][:n_signals])))
        for field in ("low", "high", "least", "most")
    )
    if not (
        int(fixed[184:192]) == _BLOCK * (1 + count)
        and 0 < seconds < np.inf
        and len(set(sizes[:n_signals])) == 1
        and len({*names, _ANNOTATIONS}) == n_signals + 1
        and all(name.isprintable() and name.lower() not in _NO_ELECTRODES for name in names)
        and set(units) <= set(_VOLTS)
        and np.isfinite(ranges := np.r_[high - low, most - least]).all()
        and ranges.all()
    ):
        return None
    size, start = sizes[0], _BLOCK * (1 + count)
    records = np.fromfile(path, "<i2", n_records * sum(sizes), offset=start)
    records = records.reshape(n_records, -1)
    sfreq, length = size / seconds, n_records * size
    events = _events(records[:, n_signals * size :].tobytes().decode("ascii"), length / sfreq)
    if events is None:
        return None
    gains, scales = (high - low) / (most - least), [_VOLTS[unit] for unit in units]
    data = _in_volts(records, size, gains, low - least * gains, scales)
    recording = Recording(str(path), [Segment(data)], sfreq, names, ["eeg"] * n_signals)
    return Reading(with_events(recording, events), scales)


def _in_volts(
    records: np.ndarray, size: int, gains: Samples, offsets: Samples, scales: list[float]
) -> Samples:
    data = _large.empty((len(gains), len(records) * size))
    for row, series in enumerate(data):  # a row stays in the processor's cache
        series.reshape(-1, size)[:] = records[:, row * size : (row + 1) * size]
        series *= gains[row]
        series += offsets[row]
        series *= scales[row]
    return data


def _events(text: str, end: float) -> list[Event] | None:
    lists = _LIST_OF_NOTES.findall(text)
    if "@@" in text or (lists and float(lists[0][0]) != 0):  # the first tells when the file starts
        return None
    events = []
    for onset, duration, notes in lists:
        # MNE keeps times to the microsecond, and ends an annotation with the recording.
        start, seconds = round(float(onset), 6), float(duration or 0)
        own = [note for note in notes.split("\x14") if note]
        if own and not (0 <= start < end and start == float(onset) and len(set(own)) == len(own)):
            return None
        events += [Event(start, min(seconds, round(end - start, 6)), note) for note in own]
    return sorted(events, key=lambda event: event[:2])
