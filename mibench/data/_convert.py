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
from mibench.data._channels import channel_kind, positions_in
from mibench.data._markers import Marker
from mibench.data._recording import BadSpan, Recording, Segment, tidy

# How MNE, EEGLAB and BrainVision mark a break in the signal.
_BREAK = re.compile(r"(?i)edge( boundary)?|(bad )?boundary|new segment/.*")
_BAD = re.compile(r"(?i)bad([_ ].*)?")
_CODE_ROUNDING = 0.2  # how far a file's resolution may move a trigger code from a whole number


class Event(NamedTuple):
    """A marker, a bad span or a break, in seconds from the recording's first sample."""

    onset: float
    duration: float
    text: str


def from_raw(raw: mne.io.BaseRaw, origin: str, markers: list[Marker] | None = None) -> Recording:
    """Convert a ``Raw``. Without ``markers``, its annotations and trigger channels give them."""
    recording = with_events(signal_of(raw, origin), events_of(raw.annotations, raw.first_time))
    return tidy(with_triggers(recording) if markers is None else with_markers(recording, markers))


def signal_of(raw: mne.io.BaseRaw, origin: str) -> Recording:
    """The samples and channels of a ``Raw``, without markers and not yet tidied."""
    return Recording(
        origin,
        [Segment(raw.get_data())],
        raw.info["sfreq"],
        raw.ch_names,
        raw.get_channel_types(),
        left_out=dict.fromkeys(raw.info["bads"], "marked bad"),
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
            segments.append(Segment(data, (), shifted(spans, lead), whole.start + lead))
    return with_markers(replace(recording, segments=segments), markers)


def with_markers(recording: Recording, markers: Iterable[Marker]) -> Recording:
    """Replace the markers by these, which count from the recording's first sample."""
    edges = np.array([segment.start for segment in recording.segments[1:]]) - 0.5 / recording.sfreq
    placed: list[list[Marker]] = [[] for _ in recording.segments]
    for marker in sorted(markers, key=lambda marker: marker[:2]):
        # A marker outside the signal stays with a segment beside it, to be counted as dropped.
        number = int(np.searchsorted(edges, marker.onset, side="right"))
        onset = marker.onset - recording.segments[number].start
        placed[number].append(marker._replace(onset=onset))
    pairs = zip(recording.segments, placed, strict=True)
    return replace(recording, segments=[replace(segment, markers=own) for segment, own in pairs])


def with_triggers(recording: Recording, scales: Sequence[float] | None = None) -> Recording:
    """Add the markers of trigger channels. ``scales`` are the volts per number of each channel."""
    found = [m._replace(onset=m.onset + s.start) for s in recording.segments for m in s.markers]
    count, sfreq = len(found), recording.sfreq
    sizes = [segment.data.shape[1] for segment in recording.segments]
    firsts = np.cumsum([0, *sizes])
    for row, (name, kind) in enumerate(zip(recording.channels, recording.kinds, strict=True)):
        if channel_kind(name, kind) != "trigger":
            continue
        codes = np.nan_to_num(np.concatenate([s.data[row] for s in recording.segments]))
        if scales is not None and 0 < np.abs(codes).max() < 0.5:
            codes = codes / scales[row]  # it was read as a voltage
        if np.abs(codes - codes.round()).max() < min(_CODE_ROUNDING, np.abs(codes).max() / 2):
            codes = codes.round()
        elif np.count_nonzero(np.diff(codes)) > codes.size / 2:
            continue  # an analogue signal holds no codes
        if name.casefold() == "status":
            codes %= 2**16  # BioSemi keeps the amplifier's state above the trigger's 16 bits
            first = int(np.argmax(codes != codes[0]))
            if first and codes[0] not in codes[first:]:
                codes[:first] = 0  # the port's state before the experiment set it
        for sample in np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0)).tolist():
            number = int(np.searchsorted(firsts, sample, side="right")) - 1
            onset = recording.segments[number].start + (sample - int(firsts[number])) / sfreq
            found.append(Marker(onset, as_label(f"{codes[sample]:.12g}")))
    return with_markers(recording, found) if len(found) > count else recording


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
    bad = dict.fromkeys(epochs.info["bads"], "marked bad")
    kinds, positions = epochs.get_channel_types(), positions_in(epochs.info)
    return replace(recording, kinds=kinds, left_out=bad, positions=positions)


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
