"""Recordings from MNE objects and from arrays of trials, and the events that mark them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._channel_kinds import sort_channels
from mibench.data._channels import positions_in
from mibench.data._large import gathered
from mibench.data._markers import Marker
from mibench.data._recording import BadSpan, Recording, Segment, with_markers
from mibench.data._tidy import tidy
from mibench.data._triggers import with_triggers

# How MNE, EEGLAB and BrainVision mark a break in the signal.
_BREAK = re.compile(r"(?i)edge( boundary)?|(bad )?boundary|new segment/.*")
_BAD = re.compile(r"(?i)bad([_ ].*)?")


class Event(NamedTuple):
    """A marker, a bad span or a break, in seconds from the recording's first sample."""

    onset: float
    duration: float
    text: str


def from_raw(
    raw: mne.io.BaseRaw, origin: str, markers: list[Marker] | None = None, card: Card | None = None
) -> Recording:
    """Convert a ``Raw``. Without ``markers``, its annotations and trigger channels give them."""
    recording = with_events(signal_of(raw, origin), events_of(raw.annotations, raw.first_time))
    recording = sort_channels(recording, card)
    marked = with_triggers(recording) if markers is None else with_markers(recording, markers)
    return tidy(marked, card)


def signal_of(raw: mne.io.BaseRaw, origin: str) -> Recording:
    """The samples and channels of a ``Raw``, without markers and not yet tidied."""
    shape = (len(raw.ch_names), int(raw.n_times))
    return Recording(
        origin,
        [Segment(gathered(lambda start, stop: raw.get_data(start=start, stop=stop), shape))],
        raw.info["sfreq"],
        raw.ch_names,
        raw.get_channel_types(),
        marked_bad=raw.info["bads"],
        positions=positions_in(raw.info),
    )


def events_of(notes: mne.Annotations, first_time: float = 0.0) -> list[Event]:
    """List MNE's annotations."""
    onsets, texts = (notes.onset - first_time).tolist(), map(str, notes.description)
    return list(map(Event, onsets, notes.duration.tolist(), texts))


def is_marker(text: str) -> bool:
    """Whether an event of this name is neither a break nor a bad span."""
    return not (_BREAK.fullmatch(text) or _BAD.fullmatch(text))


def is_bad(text: str) -> bool:
    """Whether an event of this name is a span that no trial may touch."""
    return bool(_BAD.fullmatch(text))


def unlabelled_warnings(
    name: str, labels: Sequence[str], kinds: Iterable[Sequence[str]]
) -> list[str]:
    """Count a table's events without a label, unless a column of ``kinds`` sets them apart."""
    blank = {row for row, label in enumerate(labels) if not label}
    for column in kinds:
        labelled = {kind for kind, label in zip(column, labels, strict=True) if label}
        blank = {row for row in blank if not column[row] or column[row] in labelled}
    message = (
        f"{name}: {len(blank)} of {len(labels)} events have no label, and were left out. "
        "Label them, or remove their rows."
    )
    return [message] if blank else []


def with_events(recording: Recording, events: Iterable[Event]) -> Recording:
    """Split at the breaks among ``events``, add their bad spans, and make the rest the markers."""
    sfreq = recording.sfreq
    markers, bad, breaks = [], [], set()
    for onset, duration, text in events:
        if _BREAK.fullmatch(text):
            breaks.add(onset)
        elif is_bad(text):
            bad.append(BadSpan(onset, onset + duration, "marked bad"))
        else:
            markers.append(Marker(round(onset * sfreq) / sfreq, text))
    segments = []
    for whole in recording.segments:
        size = whole.data.shape[1]
        cuts = {round((onset - whole.start) * sfreq) for onset in breaks}
        spans = [*whole.bad, *shifted(bad, whole.start)]
        for first, last in pairwise([0, *sorted(cut for cut in cuts if 0 < cut < size), size]):
            lead = first / sfreq
            data = whole.data[:, first:last]
            segments.append(Segment(data, (), shifted(spans, lead), whole.start + lead, whole.run))
    return with_markers(replace(recording, segments=segments), markers)


def from_epochs(epochs: mne.BaseEpochs, origin: str) -> Recording:
    """Mark each epoch with its event's name; the result is not yet tidied."""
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
    kinds, positions = epochs.get_channel_types(), positions_in(epochs.info)
    return replace(recording, kinds=kinds, marked_bad=epochs.info["bads"], positions=positions)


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


def shifted(spans: Iterable[BadSpan], start: float) -> list[BadSpan]:
    """The spans, counted from ``start``."""
    return [BadSpan(span.start - start, span.end - start, span.reason) for span in spans]
