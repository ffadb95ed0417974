"""XDF: streams of EEG and of markers, each stamped by its own clock."""

import logging
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from numpy.typing import NDArray

from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Segment
from mibench.data._units import is_unit, volts_per
from mibench.data.readers._reading import Reading, cut_short

Stream = dict[str, Any]
_RATE_TOLERANCE = 0.01


def read_xdf(path: Path, card: Card | None) -> Reading:
    """Read one EEG stream, broken where samples were dropped, and place the markers on it."""
    streams = _load(path)
    eeg = _eeg_stream(path, streams, card.eeg_stream if card else None)
    cues = _marker_streams(path, streams, card.marker_stream if card else None)
    sfreq, stamps = float(_field(eeg["info"], "nominal_srate")), eeg["time_stamps"]
    numbers = np.asarray(eeg["time_series"], dtype=float).T
    described = _channels(eeg, len(numbers))
    units = [_field(channel, "unit") for channel in described]
    scales = [volts_per(unit) if is_unit(unit) else None for unit in units]
    data = numbers * np.array([scale or 1.0 for scale in scales])[:, None]
    spans = list(pairwise([0, *_breaks(stamps, sfreq), len(stamps)]))
    clocks = [_clock(stamps[first:last], sfreq) for first, last in spans]
    starts = np.array([start for start, _ in clocks])
    markers: list[list[Marker]] = [[] for _ in spans]
    for stamp, text in sorted(event for stream in cues for event in _events(stream)):
        number = int(np.searchsorted(starts[1:], stamp + 0.5 / sfreq))
        start, period = clocks[number]
        markers[number].append(Marker(round((stamp - start) / period) / sfreq, text))
    segments = [
        Segment(data[:, first:last], own, start=float(start - starts[0]))
        for (first, last), own, start in zip(spans, markers, starts, strict=True)
    ]
    names = [_field(channel, "label") or f"ch{row + 1}" for row, channel in enumerate(described)]
    kinds = [_field(channel, "type").lower() or "eeg" for channel in described]
    kinds = ["stim" if kind in ("trigger", "marker", "markers") else kind for kind in kinds]
    used = ", ".join(f"'{_name(stream)}'" for stream in cues) or "no stream"
    note = f"The EEG is from the stream '{_name(eeg)}', and the markers from {used}."
    if unused := [_name(s) for s in streams if not any(s is other for other in (eeg, *cues))]:
        note += f" Not used: {', '.join(unused)}."
    faults, warnings = [], []
    if len(spans) > 1:
        faults.append(f"samples were dropped in {len(spans) - 1} places. No trial crosses one.")
    rate = 1 / clocks[int(np.argmax(np.diff(spans)))][1]
    if abs(rate / sfreq - 1) > _RATE_TOLERANCE:
        warnings.append(f"{path.name} states {sfreq:g} Hz, but its samples came at {rate:.4g} Hz.")
    if not eeg.get("footer"):
        warnings.append(f"{path.name} was not closed by its recorder, so it may be truncated.")
    recording = Recording(str(path), segments, sfreq, names, kinds, warnings=warnings)
    return Reading(replace(recording, notes=[note], file_faults=faults), scales)


def _load(path: Path) -> list[Stream]:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(4)
        while (width := file.read(1)) in (b"\1", b"\4", b"\10"):
            length, place = int.from_bytes(file.read(width[0]), "little"), file.tell()
            if place + max(length, 1) > size:
                raise cut_short(path, "it ends inside a chunk")
            file.seek(place + length)
    # pyxdf skips what is damaged or does not fit in memory, and only logs that it did.
    errors: list[BaseException | None] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(sys.exception())
        return False  # nothing of its log is shown

    log = logging.getLogger("pyxdf.pyxdf")
    log.addFilter(collect)
    try:
        # Its own smoothing would spread a short gap over the whole recording.
        streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    finally:
        log.removeFilter(collect)
    if any(isinstance(error, MemoryError) for error in errors):
        raise MemoryError
    if errors:
        raise InputError(f"{path}: part of the file is damaged. Copy it again, or leave it out.")
    return [stream for stream in streams if len(stream["time_stamps"])]


def _field(element: Any, name: str) -> Any:
    value = (element.get(name) or [""])[0] if isinstance(element, dict) else ""
    return value.strip() if isinstance(value, str) else value or ""


def _name(stream: Stream) -> str:
    return str(_field(stream["info"], "name"))


def _is_signal(stream: Stream) -> bool:
    regular = float(_field(stream["info"], "nominal_srate") or 0) > 0
    return regular and _field(stream["info"], "channel_format") != "string"


def _named(path: Path, streams: list[Stream], name: str) -> list[Stream]:
    found = [stream for stream in streams if _name(stream).casefold() == name.casefold()]
    if not found:
        raise InputError(f"{path}: {unknown('stream', name, map(_name, streams))}")
    return found


def _of_type(streams: list[Stream], word: str) -> list[Stream]:
    return [stream for stream in streams if word in _field(stream["info"], "type").lower()]


def _eeg_stream(path: Path, streams: list[Stream], name: str | None) -> Stream:
    signals = list(filter(_is_signal, streams))
    if not signals:
        raise InputError(f"{path}: no stream holds a sampled signal. Leave the file out.")
    found = _named(path, signals, name) if name else signals
    found = _of_type(found, "eeg") or found
    if len(found) > 1:
        raise InputError(
            f"{path}: several streams could be the EEG ({', '.join(map(_name, found))}). "
            "Name one as 'eeg_stream' in the card."
        )
    return found[0]


def _marker_streams(path: Path, streams: list[Stream], name: str | None) -> list[Stream]:
    if name:
        return _named(path, streams, name)
    return _of_type(streams, "marker") or [stream for stream in streams if not _is_signal(stream)]


def _events(stream: Stream) -> list[tuple[float, str]]:
    stamps, values = stream["time_stamps"], stream["time_series"]
    if _is_signal(stream):  # sampled like a trigger channel
        changed = np.diff(values, axis=0, prepend=0).any(axis=1) & values.any(axis=1)
        stamps, values = stamps[changed], values[changed]
    texts = (",".join(as_label(value) for value in row) for row in values)
    return list(zip(stamps.tolist(), texts, strict=True))


def _channels(stream: Stream, count: int) -> list[Any]:
    listed = _field(_field(stream["info"], "desc"), "channels")
    channels = listed.get("channel", []) if listed else []
    return channels if len(channels) == count else [{}] * count


def _breaks(stamps: NDArray[np.float64], sfreq: float) -> list[int]:
    """The samples at which the stamps jump and stay there. After jitter they come back."""
    reach = max(min(round(sfreq), len(stamps) // 4), 1)
    if len(stamps) < 2:
        return []
    period = np.median(stamps[reach:] - stamps[:-reach]) / reach
    late = stamps - period * np.arange(len(stamps))
    seconds = late[: len(late) // reach * reach].reshape(-1, reach)
    least = max(0.75 * period, 1.5 * np.median(np.ptp(seconds, axis=1)))
    return [
        sample
        for sample in (np.flatnonzero(np.abs(np.diff(late)) > least) + 1).tolist()
        if abs(np.median(late[sample:][:reach]) - np.median(late[:sample][-reach:])) > least / 2
    ]


def _clock(stamps: NDArray[np.float64], sfreq: float) -> tuple[float, float]:
    """The time of an unbroken stretch's first sample, and the time between its samples."""
    if len(stamps) < max(sfreq, 2):
        return float(np.median(stamps - np.arange(len(stamps)) / sfreq)), 1 / sfreq
    period, lead = np.polyfit(np.arange(len(stamps)), stamps - stamps[0], 1)
    return float(stamps[0] + lead), float(period)
