"""One run in memory, in the form that every reader produces and every step takes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError
from mibench.data._large import blockwise
from mibench.data._markers import Marker

Samples = NDArray[np.float64]

#: Cleaning steps and the audit read these; only EEG reaches a pipeline.
KEPT_KINDS = ("eeg", "eog", "emg", "misc")
#: Two sampling rates that differ by a smaller share count as the same.
RATE_TOLERANCE = 0.01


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
    #: What the channels that are not in use lack. It counts as ``bad`` once they are.
    lacking: Mapping[str, Sequence[BadSpan]] = field(default_factory=dict, kw_only=True)
    run: str = ""  # which of its file's runs it belongs to, if the file holds several


@dataclass(frozen=True)
class Recording:
    """A continuous run is one segment; trials that are already cut are one segment each."""

    origin: str  # the file, for messages
    segments: Sequence[Segment]
    sfreq: float
    channels: Sequence[str]
    kinds: Sequence[str]
    already_cut: bool = False
    joined_runs: bool = False  # the file keeps its runs apart, and reading laid them end to end
    session: str = "0"
    run: str = "0"
    left_out: dict[str, str] = field(default_factory=dict)  # channel: why
    marked_bad: Sequence[str] = ()  # channels that the file itself gives up on
    interpolated: Sequence[str] = ()
    cleaned: Sequence[tuple[str, int]] = ()  # each cleaning step, and how much it removed
    warnings: Sequence[str] = ()
    file_faults: Sequence[str] = ()  # a reader's warnings that still lack the file's name
    notes: Sequence[str] = ()  # what was inferred, and is no cause for concern
    positions: dict[str, Sequence[float]] = field(default_factory=dict)  # the file's own x, y, z
    marker_line: str | None = None  # the one of several that was chosen to give the markers
    unit: str | None = None  # that the file's numbers were taken to be in, where it is known

    def __post_init__(self) -> None:
        if len(set(self.channels)) < len(self.channels):
            twice = next(name for name in self.channels if self.channels.count(name) > 1)
            raise InputError(f"{self.origin}: two channels are named '{twice}'. Rename one.")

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

    def map_channels(self, change: Callable[[Samples], Samples]) -> Self:
        """``map``, for a change that treats every channel alike, and alone."""
        return self.map(lambda data: blockwise(change, data, 0))

    def map_moments(self, change: Callable[[Samples], Samples]) -> Self:
        """``map``, for a change that treats every moment alike, and alone."""
        return self.map(lambda data: blockwise(change, data, 1))

    def pick(self, names: Sequence[str]) -> Self:
        """Keep these channels, in this order."""
        if list(names) == list(self.channels):
            return self
        rows = [self.channels.index(name) for name in names]
        if rows and rows == list(range(rows[0], rows[-1] + 1)):  # as where the triggers come last
            picked = self.map(lambda data: data[rows[0] : rows[-1] + 1])
        else:
            picked = self.map_moments(lambda data: data[rows])
        return replace(picked, channels=list(names), kinds=[self.kinds[row] for row in rows])

    def relying_on(self, names: Sequence[str]) -> Self:
        """Let no trial touch the gaps of these channels, which are to reach the trials."""
        segments = [
            replace(s, bad=[*s.bad, *(span for name in names for span in s.lacking.get(name, ()))])
            if s.lacking
            else s
            for s in self.segments
        ]
        return replace(self, segments=segments)

    def warn(self, *messages: str) -> Self:
        """Attach warnings."""
        return replace(self, warnings=[*self.warnings, *messages])

    def note(self, *messages: str) -> Self:
        """Attach notes."""
        return replace(self, notes=[*self.notes, *messages])

    def marker_counts(self) -> Counter[str]:
        """How often each marker occurs."""
        return Counter(m.text for segment in self.segments for m in segment.markers if m.text)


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
