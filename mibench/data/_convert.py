"""Recordings from MNE objects and from arrays of trials."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from mibench._labels import as_label
from mibench.data._channels import channel_kind, positions_in
from mibench.data._markers import Marker, trigger_markers
from mibench.data._recording import BadSpan, Recording, Segment, tidy

# How MNE, EEGLAB and BrainVision mark a break in the signal.
_BREAK = re.compile(r"(?i)edge\b.*|(bad )?boundary|new segment/.*")


def from_raw(raw: mne.io.BaseRaw, origin: str, markers: list[Marker] | None = None) -> Recording:
    """Convert a ``Raw``. Without ``markers``, its annotations and trigger channels give them."""
    sfreq, data = raw.info["sfreq"], raw.get_data()
    declared = raw.get_channel_types()
    found: list[Marker] = []
    bad, breaks = [], set()
    notes = raw.annotations
    for onset, duration, text in zip(
        notes.onset - raw.first_time, notes.duration, map(str, notes.description), strict=True
    ):
        if _BREAK.fullmatch(text):
            breaks.add(round(onset * sfreq))
        elif text.lower().startswith(("bad_", "bad ")) or text.lower() == "bad":
            bad.append(BadSpan(onset, onset + duration, "marked bad"))
        else:
            found.append(Marker(round(onset * sfreq) / sfreq, text))
    for name, kind, values in zip(raw.ch_names, declared, data, strict=True):
        if channel_kind(name, kind) == "trigger":
            # BioSemi keeps the amplifier's state above the 16 bits of the trigger.
            codes = np.nan_to_num(values) % 2**16 if name == "Status" else values
            found += trigger_markers(codes, sfreq)
    whole = Segment(data, sorted(found if markers is None else markers), bad)
    recording = Recording(
        origin,
        _split(whole, sorted(breaks), sfreq),
        sfreq,
        raw.ch_names,
        declared,
        left_out=dict.fromkeys(raw.info["bads"], "marked bad"),
        positions=positions_in(raw.info),
    )
    return tidy(recording)


def from_epochs(epochs: mne.BaseEpochs, origin: str) -> Recording:
    """Convert ``Epochs``. Each is marked with its event's name."""
    data = epochs.get_data(verbose="error")
    names = {code: name for name, code in epochs.event_id.items()}
    recording = from_trials(
        data,
        [names[code] for code in epochs.events[:, 2]],
        origin=origin,
        sfreq=epochs.info["sfreq"],
        channels=epochs.ch_names,
        start=epochs.tmin,
    )
    bad = dict.fromkeys(epochs.info["bads"], "marked bad")
    kinds, positions = epochs.get_channel_types(), positions_in(epochs.info)
    return tidy(replace(recording, kinds=kinds, left_out=bad, positions=positions))


def from_trials(
    trials: NDArray[np.float64],
    labels: Sequence[Any] | None,
    *,
    origin: str,
    sfreq: float,
    channels: Sequence[str],
    start: float = 0.0,
    groups: Sequence[Any] | None = None,
) -> Recording:
    """Wrap ``(trials, channels, samples)`` in volts; the result is not yet tidied."""
    length = trials.shape[2] / sfreq
    segments = []
    for index, trial in enumerate(trials):
        group = None if groups is None else as_label(groups[index])
        marker = Marker(-start, "" if labels is None else str(labels[index]), group)
        segments.append(Segment(trial, [marker], start=index * length))
    return Recording(origin, segments, sfreq, channels, ["eeg"] * len(channels), already_cut=True)


def _split(whole: Segment, breaks: list[int], sfreq: float) -> list[Segment]:
    size = whole.data.shape[1]
    edges = [0, *(sample for sample in breaks if 0 < sample < size), size]
    segments = []
    for first, last in pairwise(edges):
        start = first / sfreq
        # A marker outside the recording stays with the nearest segment, to be counted as dropped.
        low, high = first or -np.inf, np.inf if last == size else last
        markers = [
            marker._replace(onset=marker.onset - start)
            for marker in whole.markers
            if low <= round(marker.onset * sfreq) < high
        ]
        bad = [BadSpan(span.start - start, span.end - start, span.reason) for span in whole.bad]
        segments.append(Segment(whole.data[:, first:last], markers, bad, start))
    return segments
