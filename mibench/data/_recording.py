"""One run in memory, in the form that every reader produces and every step takes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError
from mibench.data._channels import channel_kind, standard_names
from mibench.data._markers import Marker

Samples = NDArray[np.float64]

#: Cleaning steps and the audit read these; only EEG reaches a pipeline.
KEPT_KINDS = ("eeg", "eog", "emg")


class BadSpan(NamedTuple):
    """Seconds of a segment that no trial may touch, and why."""

    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of signal. No filter and no trial crosses from one into the next."""

    data: Samples  # (channels, samples), volts
    markers: Sequence[Marker] = ()
    bad: Sequence[BadSpan] = ()
    start: float = 0.0  # seconds from the recording's first sample


@dataclass(frozen=True)
class Recording:
    """A continuous run is one segment; trials that are already cut are one segment each."""

    origin: str  # the file, for messages
    segments: Sequence[Segment]
    sfreq: float
    channels: Sequence[str]
    kinds: Sequence[str]
    already_cut: bool = False
    session: str = "0"
    run: str = "0"
    left_out: dict[str, str] = field(default_factory=dict)  # channel: why
    warnings: Sequence[str] = ()
    file_faults: Sequence[str] = ()  # a reader's warnings that still lack the file's name
    notes: Sequence[str] = ()  # what was inferred, and is no cause for concern
    positions: dict[str, Sequence[float]] = field(default_factory=dict)  # the file's own x, y, z
    unit: str | None = None  # that the file's numbers were taken to be in, where it is known

    def names(self, kind: str) -> list[str]:
        """The channels of one kind."""
        return [self.channels[row] for row in self.rows(kind)]

    def rows(self, kind: str) -> list[int]:
        """The rows of ``data`` that hold channels of one kind."""
        return [row for row, its_kind in enumerate(self.kinds) if its_kind == kind]

    def map(self, change: Callable[[Samples], Samples]) -> Self:
        """Apply ``change``, which must leave its argument as it is, to each segment."""
        segments = [replace(segment, data=change(segment.data)) for segment in self.segments]
        return replace(self, segments=segments)

    def pick(self, names: Sequence[str]) -> Self:
        """Keep these channels, in this order."""
        if list(names) == list(self.channels):
            return self
        rows = [self.channels.index(name) for name in names]
        picked = self.map(lambda data: data[rows])
        return replace(picked, channels=list(names), kinds=[self.kinds[row] for row in rows])

    def warn(self, *messages: str) -> Self:
        """Attach warnings."""
        return replace(self, warnings=[*self.warnings, *messages])

    def note(self, *messages: str) -> Self:
        """Attach notes."""
        return replace(self, notes=[*self.notes, *messages])

    def marker_counts(self) -> Counter[str]:
        """How often each marker occurs."""
        return Counter(m.text for segment in self.segments for m in segment.markers if m.text)


def tidy(recording: Recording) -> Recording:
    """Finish what a reader made, whose ``kinds`` are the types that the file declares.

    Names become standard, channels that are not brain signal are left out, and gaps are bridged.
    """
    if len(set(recording.channels)) < len(recording.channels):
        twice = next(name for name in recording.channels if recording.channels.count(name) > 1)
        raise InputError(f"{recording.origin}: two channels are named '{twice}'. Rename one.")
    names = standard_names(recording.channels)
    kinds = list(map(channel_kind, recording.channels, recording.kinds))
    renamed = dict(zip(recording.channels, names, strict=True))
    bad = {renamed.get(old, old): why for old, why in recording.left_out.items()}
    nothing = np.all([np.isnan(segment.data).all(axis=1) for segment in recording.segments], axis=0)
    empty = {names[row]: "no values" for row in np.flatnonzero(nothing)}
    kind_of = dict(zip(names, kinds, strict=True))
    left_out = {name: kind for name, kind in kind_of.items() if kind != "eeg" or name in bad}
    left_out |= bad | empty
    kept = [name for name in names if kind_of[name] in KEPT_KINDS and name not in bad | empty]
    positions = {renamed[old]: xyz for old, xyz in recording.positions.items() if old in renamed}
    recording = replace(
        recording, channels=names, kinds=kinds, left_out=left_out, positions=positions
    ).pick(kept)
    if not recording.rows("eeg"):
        raise InputError(
            f"{recording.origin}: none of its channels ({', '.join(names)}) holds EEG. "
            "Check that it is a recording, and the channels' names."
        )
    return replace(recording, segments=[_bridge_gaps(s, recording) for s in recording.segments])


def _bridge_gaps(segment: Segment, recording: Recording) -> Segment:
    """Replace missing values by a straight line, so that filters cannot spread them."""
    missing = ~np.isfinite(segment.data)
    if not missing.any():
        return segment
    data = np.where(missing, 0.0, segment.data)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        present = np.flatnonzero(~missing[row])
        data[row, missing[row]] = np.interp(
            np.flatnonzero(missing[row]), present, data[row, present]
        )
    in_gap = missing[recording.rows("eeg")].any(axis=0)
    edges = np.flatnonzero(np.diff(in_gap, prepend=False, append=False)) / recording.sfreq
    gaps = [BadSpan(start, end, "missing samples") for start, end in edges.reshape(-1, 2).tolist()]
    return replace(segment, data=data, bad=[*segment.bad, *gaps])
