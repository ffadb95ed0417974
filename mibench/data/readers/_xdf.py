"""XDF: streams of EEG and of markers, each stamped by its own clock."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mibench._english import counted, listed
from mibench._errors import InputError, unknown
from mibench.data._card import Card
from mibench.data._channels import find_channel
from mibench.data._marker_lines import ANNOTATIONS
from mibench.data._markers import Marker
from mibench.data._recording import RATE_TOLERANCE, Recording, Segment
from mibench.data._units import WIDEST_RATIO, is_unit, volts_per
from mibench.data.readers._reading import Reading
from mibench.data.readers._xdf_clock import (
    Stretch,
    clock_resets,
    comes_in_bursts,
    unbroken_stretches,
)
from mibench.data.readers._xdf_file import Stream, load_streams
from mibench.data.readers._xdf_streams import (
    channel_names,
    declared_kinds,
    eeg_stream,
    events_in,
    marker_streams,
    one_channel,
    with_restarts_joined,
)

_AFTER_RESET = 60.0  # seconds that stand in for a pause whose length no clock has kept


def read_xdf(path: Path, card: Card | None) -> Reading:
    """Read one EEG stream, broken where samples were dropped, and place the markers on it."""
    streams = with_restarts_joined(load_streams(path))
    eeg = eeg_stream(path, streams, card.eeg_stream if card else None)
    cues = marker_streams(path, streams, eeg, card.marker_stream if card else None)
    chosen = _chosen_channels(path, streams, eeg, cues, card)
    notes = _notes(streams, eeg, chosen or cues)
    eeg, cues, faults = _across_resets(eeg, chosen or cues)
    scales = [volts_per(c.unit) if is_unit(c.unit) else None for c in eeg.channels]
    data = eeg.values.astype(float).T * np.array([scale or 1.0 for scale in scales])[:, None]
    stretches = _stretches(eeg)
    segments = [
        Segment(data[:, own.first : own.last], markers, start=own.start - stretches[0].start)
        for own, markers in zip(stretches, _placed(cues, stretches, eeg.sfreq), strict=True)
    ]
    if eeg.restarts:
        times = counted(len(eeg.restarts), "time")
        faults.append(f"the EEG's stream started again {times}. No trial crosses a restart.")
        steps = (np.abs(np.diff(part)) for part in np.split(data, eeg.restarts, axis=1))
        sizes = [size for part in steps if part.size and (size := np.nanmedian(part)) > 0]
        if sizes and max(sizes) > WIDEST_RATIO * min(sizes):
            faults.append(
                f"its parts differ {max(sizes) / min(sizes):.0f}-fold in size, so the unit may "
                "have changed at a restart. Save them apart, or scores may be wrong."
            )
    if gaps := len(stretches) - 1 - len(eeg.restarts):
        faults.append(f"samples were dropped in {counted(gaps, 'place')}. No trial crosses one.")
    warnings = []
    rate = 1 / max(stretches, key=lambda own: own.last - own.first).period
    if abs(rate / eeg.sfreq - 1) > RATE_TOLERANCE:
        warnings.append(
            f"{path.name} states {eeg.sfreq:g} Hz, but its samples came at {rate:.4g} Hz."
        )
    if not eeg.closed:
        warnings.append(f"{path.name} was not closed by its recorder, so it may be truncated.")
    recording = Recording(str(path), segments, eeg.sfreq, channel_names(eeg), declared_kinds(eeg))
    recording = replace(recording, warnings=warnings, notes=notes, file_faults=faults)
    return Reading(recording, scales, chose_markers=bool(chosen))


def _chosen_channels(
    path: Path, streams: list[Stream], eeg: Stream, cues: list[Stream], card: Card | None
) -> list[Stream]:
    """The channel that ``marker_column`` names, unless it is one of the EEG's stream."""
    column = card.marker_column if card else None
    if not card or not column or column.lower() == ANNOTATIONS:
        return []
    cues = [stream for stream in cues if stream is not eeg]
    if found := list(filter(None, (one_channel(stream, column) for stream in cues))):
        return found
    if find_channel(column, channel_names(eeg)):
        return []
    others = [s for s in streams if column in (c.label for c in s.channels)]
    if len(others) == 1 and not card.marker_stream:
        return list(filter(None, [one_channel(others[0], column)]))
    if choices := [name for s in cues if len(s.channels) > 1 for name in channel_names(s)]:
        raise InputError(f"{path}: marker_column: {unknown('channel', column, choices)}")
    return []


def _notes(streams: list[Stream], eeg: Stream, cues: list[Stream]) -> list[str]:
    used = ", ".join(f"'{stream.name}'" for stream in cues) or "no stream"
    notes = [f"The EEG is from the stream '{eeg.name}', and the markers from {used}."]
    if unused := [s.name for s in streams if s.name not in [own.name for own in (eeg, *cues)]]:
        notes[0] += f" Not used: {', '.join(unused)}."
    notes += [
        f"Each marker of '{stream.name}' joins the channels {listed(channel_names(stream), 12)}. "
        f"To use one, write as in 'marker_column: {channel_names(stream)[0]}'."
        for stream in cues
        if len(stream.channels) > 1 and stream is not eeg
    ]
    if comes_in_bursts(eeg.stamps, eeg.sfreq):
        notes.append("The samples are stamped in bursts. Each stamp was taken for a burst's end.")
    return notes


def _across_resets(eeg: Stream, cues: list[Stream]) -> tuple[Stream, list[Stream], list[str]]:
    """Where synchronised clocks still go back, keep each marker with its own part of the EEG."""
    resets = [clock_resets(stream.stamps) for stream in (eeg, *cues)]
    if not any(resets):
        return eeg, cues, []
    if len(set(map(len, resets))) > 1:
        kept, *kept_cues = (
            _before(stream, rows[0]) if rows else stream
            for stream, rows in zip((eeg, *cues), resets, strict=True)
        )
        seconds = (len(eeg.stamps) - len(kept.stamps)) / eeg.sfreq
        markers = sum(map(len, map(events_in, cues))) - sum(map(len, map(events_in, kept_cues)))
        fault = (
            "a clock was set back, and the file does not say how the streams' times relate after "
            f"that. {seconds:.0f} s of EEG and {counted(markers, 'marker')} were left out."
        )
        return kept, kept_cues, [fault]
    shifts = np.cumsum(
        [0, *(eeg.stamps[row - 1] - eeg.stamps[row] + _AFTER_RESET for row in resets[0])]
    )
    shifted, *shifted_cues = (
        s._replace(stamps=s.stamps + np.repeat(shifts, np.diff([0, *rows, len(s.stamps)])))
        for s, rows in zip((eeg, *cues), resets, strict=True)
    )
    return shifted._replace(restarts=tuple(sorted({*eeg.restarts, *resets[0]}))), shifted_cues, []


def _before(stream: Stream, row: int) -> Stream:
    restarts = tuple(restart for restart in stream.restarts if restart < row)
    return stream._replace(
        stamps=stream.stamps[:row], values=stream.values[:row], restarts=restarts
    )


def _stretches(eeg: Stream) -> list[Stretch]:
    return [
        own._replace(first=first + own.first, last=first + own.last)
        for first, last in pairwise([0, *eeg.restarts, len(eeg.stamps)])
        for own in unbroken_stretches(eeg.stamps[first:last], eeg.sfreq)
    ]


def _placed(cues: list[Stream], stretches: list[Stretch], sfreq: float) -> list[list[Marker]]:
    """Each stretch's markers, on their nearest samples."""
    starts = [own.start for own in stretches[1:]]
    markers: list[list[Marker]] = [[] for _ in stretches]
    for stamp, text in sorted(event for stream in cues for event in events_in(stream)):
        number = int(np.searchsorted(starts, stamp + 0.5 / sfreq))
        own = stretches[number]
        markers[number].append(Marker(round((stamp - own.start) / own.period) / sfreq, text))
    return markers
