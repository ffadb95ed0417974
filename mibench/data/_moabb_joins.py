"""Where a loader has laid cut trials end to end, so that no window crosses into another."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import mne
import numpy as np
from moabb.datasets.base import BaseDataset

from mibench.data._convert import shifted
from mibench.data._masks import true_stretches
from mibench.data._recording import BadSpan, Recording, Segment

_LEAVES = "window leaves the trial"
_FEWEST_ZEROS = 4  # samples; a few coarse channels may all be zero at once by chance


class Join(NamedTuple):
    """The samples from ``start`` up to ``end`` belong to no trial. There may be none."""

    start: int
    end: int


def zeros_in(raw: mne.io.BaseRaw) -> list[Join]:
    """The stretches in which all EEG is exactly zero."""
    rows = mne.pick_types(raw.info, eeg=True)
    zero = np.full(raw.n_times, len(rows) > 0)
    for row in rows:
        if zero.any():
            zero &= raw.get_data([row])[0] == 0
    edges = true_stretches(zero)
    return [Join(start, end) for start, end in edges.tolist() if end - start >= _FEWEST_ZEROS]


def is_padding(zeros: Sequence[Join], cues: Sequence[int]) -> bool:
    """Zeros between every two cues are a loader's. Any others are samples that were lost."""
    zeros_before = np.searchsorted([join.start for join in zeros], cues)
    return len(cues) > 1 and bool((np.diff(zeros_before) > 0).all())


def even_joins(zeros: Sequence[Join], cues: Sequence[int], size: int) -> list[Join] | None:
    """Part the signal between ``zeros`` into equal trials, if the spacing of the cues allows it."""
    joins = list(zeros)
    for before, after in pairwise([Join(0, 0), *zeros, Join(size, size)]):
        first, length = before.end, after.start - before.end
        own = np.array([cue for cue in cues if first <= cue < after.start])
        if len(own) < 2:
            continue
        spacing = np.median(np.diff(own))
        jitter, count = np.median(np.abs(np.diff(own) - spacing)), round(length / spacing)
        if length % count or abs(length / count - spacing) > 3 * jitter:
            return None
        joins += [Join(at, at) for at in range(first, after.start, length // count)[1:]]
    return joins


def joins_after(lengths: Sequence[int]) -> list[Join]:
    """The joins of trials of these lengths."""
    return [Join(at, at) for at in accumulate(lengths[:-1])]


@contextmanager
def noting_trial_lengths(dataset: BaseDataset) -> Iterator[dict[str, list[int]]]:
    """Collect the lengths of each session's trials, while Stieger2021's loader reads its files.

    They differ, and what the loader returns does not show them: some trials have no marker.
    """
    lengths: dict[str, list[int]] = {}
    if not (hasattr(dataset, "_load_container") and hasattr(dataset, "_parse_session")):
        yield lengths
        return
    load = dataset._load_container

    def load_and_note(path: str) -> Any:
        container = load(path)
        lengths[str(dataset._parse_session(path))] = [trial.shape[1] for trial in container.data]
        return container

    dataset._load_container = load_and_note
    try:
        yield lengths
    finally:
        del dataset._load_container


def joins_around(cues: Sequence[int], first: int, last: int, size: int) -> list[Join]:
    """All but the samples from ``first`` to ``last`` of each cue."""
    starts, ends = [0, *(cue + last + 1 for cue in cues)], [*(cue + first for cue in cues), size]
    return [Join(start, end) for start, end in zip(starts, ends, strict=True) if start <= end]


def with_joins(recording: Recording, joins: Sequence[Join], last: int) -> Recording:
    """Keep windows off the joins. The dataset's own interval ends ``last`` samples after a cue."""
    if not joins:
        return recording
    sfreq = recording.sfreq
    ends = {
        round((segment.start + marker.onset) * sfreq) + last
        for segment in recording.segments
        for marker in segment.markers
    }
    # MOABB counts both ends of an interval, so one that fills its trial takes the first zero too.
    spared = {join for join in joins if join.start < join.end and join.start in ends}
    spans = [
        BadSpan((join.start + (join in spared) + 0.5) / sfreq, (join.end - 0.5) / sfreq, _LEAVES)
        for join in joins
    ]
    segments = [
        replace(segment, bad=[*shifted(spans, segment.start), *segment.bad])
        for segment in recording.segments
    ]
    return replace(recording, segments=segments)


def with_padding(recording: Recording, zeros: Sequence[Join]) -> Recording:
    """Put back the zeros that tidying took for lost samples, to filter what MOABB filters."""
    segments = [_with_padding(segment, zeros, recording.sfreq) for segment in recording.segments]
    return replace(recording, segments=segments)


def _with_padding(segment: Segment, zeros: Sequence[Join], sfreq: float) -> Segment:
    offset = round(segment.start * sfreq)
    inside = {tuple(np.clip(np.array(join) - offset, 0, segment.data.shape[1])) for join in zeros}
    for start, end in inside:
        segment.data[:, start:end] = 0
    bad = [s for s in segment.bad if (round(s.start * sfreq), round(s.end * sfreq)) not in inside]
    return replace(segment, bad=bad)
