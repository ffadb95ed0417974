"""The step that removes muscle activity."""

from dataclasses import replace
from math import ceil

import numpy as np
import scipy
from pydantic import PositiveFloat

from mibench._errors import InputError
from mibench.data._recording import Recording, Samples
from mibench.paradigms._filters import require_below_nyquist
from mibench.paradigms._source_separation import cca_filters, fit_patterns
from mibench.paradigms._stretches import FLAT, good_slices, good_stretches, noted

_SAMPLES_PER_CHANNEL = 2  # with fewer, any source can be fitted to any other


def bss_cca(
    recording: Recording,
    min_frequency: PositiveFloat = 30.0,
    min_strength: PositiveFloat = 3.0,
    window: PositiveFloat = 2.0,
) -> Recording:
    """Remove the fast, strong sources that BSS-CCA finds in half-overlapping windows.

    Muscles are many and take turns, so one decomposition of the whole run cannot hold them.
    """
    require_below_nyquist(recording, min_frequency, "bss_cca's min_frequency")
    eeg, sfreq = recording.rows("eeg"), recording.sfreq
    size, shortest = round(window * sfreq), _SAMPLES_PER_CHANNEL * len(eeg) + 2
    if size < shortest:
        raise InputError(
            f"{recording.origin}: bss_cca's window of {window:g} s is too short for "
            f"{len(eeg)} channels. Make it at least {ceil(100 * shortest / sfreq) / 100:g} s."
        )
    least_roughness = min_strength * _typical_roughness(recording, size, shortest)
    most_autocorrelation = np.cos(2 * np.pi * min_frequency / sfreq)
    segments, removed, skipped = [], [], False
    for segment in recording.segments:
        data = segment.data.copy()
        for part in good_slices(segment, sfreq):
            if part.stop - part.start < shortest:
                skipped = True
                continue
            muscle, counts = _muscle(data[eeg, part], size, most_autocorrelation, least_roughness)
            data[eeg, part] -= muscle
            removed += counts
        segments.append(replace(segment, data=data))
    cleaned = replace(recording, segments=segments)
    if skipped:
        cleaned = cleaned.warn(
            f"bss_cca: stretches shorter than {shortest / sfreq:.2g} s were left as they are."
        )
    if not any(removed):
        return noted(cleaned, "bss_cca", "removed nothing")
    changed = int(np.count_nonzero(removed))
    outcome = f"removed up to {max(removed)} sources from {changed} of {len(removed)} windows"
    return noted(cleaned, "bss_cca", outcome, changed)


def _typical_roughness(recording: Recording, size: int, shortest: int) -> float:
    """The roughness of the median channel in its median window."""
    eeg = recording.rows("eeg")
    by_window = [
        _roughness(stretch[eeg, window])
        for stretch in good_stretches(recording, "bss_cca", shortest)
        for window in _windows(stretch.shape[1], size)
    ]
    by_channel = np.median(by_window, axis=0)
    live = by_channel[by_channel > FLAT * by_channel.max()]
    if len(live) < 2:
        raise InputError(
            f"{recording.origin}: 'bss_cca' needs at least two EEG channels with a signal to "
            "tell sources apart. Remove the step."
        )
    return float(np.median(live))


def _muscle(
    stretch: Samples, size: int, most_autocorrelation: float, least_roughness: float
) -> tuple[Samples, list[int]]:
    """The muscle activity in an unbroken stretch, and the number of its sources in each window."""
    muscle, weight, counts = np.zeros_like(stretch), np.zeros(stretch.shape[1]), []
    for window in _windows(stretch.shape[1], size):
        taper = scipy.signal.windows.hann(window.stop - window.start + 2)[1:-1]
        weight[window] += taper
        if _roughness(stretch[:, window]).max() < least_roughness:
            counts.append(0)
            continue
        centred = scipy.signal.detrend(stretch[:, window])
        sources = cca_filters(centred) @ centred
        patterns = fit_patterns(centred, sources)
        autocorrelation = (sources[:, 1:] * sources[:, :-1]).sum(axis=1) / (sources**2).sum(axis=1)
        strength = np.abs(patterns).max(axis=0) * _roughness(sources)
        picked = (autocorrelation < most_autocorrelation) & (strength >= least_roughness)
        muscle[:, window] += taper * (patterns[:, picked] @ sources[picked])
        counts.append(int(picked.sum()))
    return muscle / weight, counts


def _windows(length: int, size: int) -> list[slice]:
    """Windows that cover ``length`` samples, overlapping by at least half."""
    size = min(size, length)
    starts = np.linspace(0, length - size, ceil(2 * (length - size) / size) + 1).round()
    return [slice(start, start + size) for start in starts.astype(int).tolist()]


def _roughness(data: Samples) -> Samples:
    """The SD of each row's change from sample to sample, which offsets and drift barely reach."""
    return np.asarray(np.diff(data).std(axis=1))
