"""What the steps that learn from a run share: its usable signal, and how they report."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor

import numpy as np

from mibench._errors import InputError
from mibench.data._masks import true_stretches
from mibench.data._recording import Recording, Samples, Segment

#: Of the largest channel's size; below it lies rounding error.
FLAT = 1e-9


def good_slices(segment: Segment, sfreq: float) -> list[slice]:
    """The unbroken stretches of a segment that lie outside its bad spans."""
    good = np.ones(segment.data.shape[1], dtype=bool)
    for span in segment.bad:
        good[max(floor(span.start * sfreq), 0) : max(ceil(span.end * sfreq), 0)] = False
    return [slice(first, last) for first, last in true_stretches(good).tolist()]


def good_stretches(recording: Recording, step: str, shortest: int = 2) -> list[Samples]:
    """Views of every stretch outside the bad spans that has at least ``shortest`` samples."""
    stretches = [
        segment.data[:, part]
        for segment in recording.segments
        for part in good_slices(segment, recording.sfreq)
        if part.stop - part.start >= shortest
    ]
    if not stretches:
        raise InputError(
            f"{recording.origin}: '{step}' needs {shortest / recording.sfreq:.2g} s of unbroken "
            "signal that is not marked bad, and there is none. Remove the step or the file."
        )
    return stretches


def channel_means(stretches: Sequence[Samples]) -> Samples:
    """Each channel's mean over all stretches, as a column."""
    total = np.sum([stretch.sum(axis=1, keepdims=True) for stretch in stretches], axis=0)
    return np.asarray(total / sum(stretch.shape[1] for stretch in stretches))


def noted(recording: Recording, step: str, outcome: str, count: int = 0) -> Recording:
    """Record what a step did to this run, and to how many sources, channels or windows."""
    recording = replace(recording, cleaned=[*recording.cleaned, (step, count)])
    return recording.note(f"{step}, session {recording.session}, run {recording.run}: {outcome}.")
