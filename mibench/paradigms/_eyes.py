"""Steps that remove blinks and eye movements."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from scipy import stats

from mibench._errors import InputError
from mibench.data._channels import scalp_sites
from mibench.data._recording import Recording, Samples
from mibench.paradigms._source_separation import fit_patterns, ica_filters, sobi_filters, whitener
from mibench.paradigms._stretches import FLAT, channel_means, good_stretches, noted

Correlation = Annotated[float, Field(ge=0, le=1)]
SourceCount = Annotated[int, Field(ge=2)]

_FIT_BAND = (1.0, 40.0)  # Hz; drift and mains would otherwise decide the fit
_FIT_RATE = 100  # Hz, at least
_SHORTEST_STRETCH = 0.25  # s
_SAMPLES_PER_SOURCE = 50
_FRONTAL_ROWS = (r"Fp[12z]|AFp?(\d+h?|z)|F([789]|10)", r"F([1-6]|z)")


class _Rule(NamedTuple):
    """What a source must show to count as the eyes'."""

    min_correlation: float
    min_kurtosis: float
    max_frequency: float


def eog_regression(recording: Recording, min_kurtosis: float = 1.0) -> Recording:
    """Subtract from each EEG channel its least-squares fit by the EOG channels."""
    if not recording.rows("eog"):
        raise InputError(
            f"{recording.origin}: 'eog_regression' needs an EOG channel, and there is none. "
            "Use 'ica' or 'sobi', which can work from frontal EEG."
        )
    recording = recording.relying_on(recording.names("eog"))
    fitted = np.hstack(_fitting_copy(recording, "eog_regression")[0])
    eog = _live(fitted, recording.rows("eog"))
    if not eog:
        raise InputError(
            f"{recording.origin}: 'eog_regression' needs an EOG signal, but "
            f"{', '.join(recording.names('eog'))} recorded none. Use 'ica' or 'sobi'."
        )
    names = ", ".join(recording.channels[row] for row in eog)
    # Without eye activity, all that EOG and EEG share is brain signal.
    if stats.kurtosis(fitted[eog], axis=1).max() < min_kurtosis:
        return noted(recording, "eog_regression", "removed nothing").warn(
            f"eog_regression: {names} showed no blinks or eye movements in some runs, "
            "which were left as they are. {eog_regression: {min_kurtosis: -2}} corrects all."
        )
    weights = fit_patterns(fitted[recording.rows("eeg")], fitted[eog])
    cleaned = _subtract(recording, weights, np.eye(len(eog)), eog)
    return noted(cleaned, "eog_regression", f"regressed out {names}", len(eog))


def ica(
    recording: Recording,
    components: SourceCount = 30,
    min_correlation: Correlation = 0.3,
    min_kurtosis: float = 1.0,
    max_frequency: PositiveFloat = 15.0,
) -> Recording:
    """Remove the independent components that come from the eyes."""
    rule = _Rule(min_correlation, min_kurtosis, max_frequency)
    return _remove_eyes(recording, "ica", lambda white, _: ica_filters(white), components, rule)


def sobi(
    recording: Recording,
    components: SourceCount = 30,
    min_correlation: Correlation = 0.3,
    min_kurtosis: float = 1.0,
    max_frequency: PositiveFloat = 15.0,
    max_lag: Annotated[float, Field(gt=0, le=2)] = 0.1,
) -> Recording:
    """Remove the SOBI sources that come from the eyes."""

    def separate(white: Sequence[Samples], sfreq: float) -> Samples:
        return sobi_filters(white, max(round(max_lag * sfreq), 1))

    rule = _Rule(min_correlation, min_kurtosis, max_frequency)
    return _remove_eyes(recording, "sobi", separate, components, rule)


def _remove_eyes(
    recording: Recording,
    step: str,
    separate: Callable[[Sequence[Samples], float], Samples],
    components: int,
    rule: _Rule,
) -> Recording:
    eeg = recording.rows("eeg")
    stretches, sfreq = _fitting_copy(recording, step)
    fitted = np.hstack(stretches)
    eog, frontal = _eye_channels(recording, fitted, step)
    whiten = whitener(fitted[eeg], min(components, fitted.shape[1] // _SAMPLES_PER_SOURCE))
    if len(whiten) < 2:
        raise InputError(
            f"{recording.origin}: '{step}' needs at least two different EEG channels and a "
            "second of signal to tell sources apart. Remove the step."
        )
    filters = separate([whiten @ stretch[eeg] for stretch in stretches], sfreq) @ whiten
    sources = filters @ fitted[eeg]
    patterns = fit_patterns(fitted, sources)

    # Measured from the median channel, a source's strongest site is the same in any reference.
    sites = _live(fitted, eeg)
    strength = np.abs(patterns[sites] - np.median(patterns[sites], axis=0))
    peaks = np.array(sites)[strength.argmax(axis=0)]
    at_eyes = np.isin(peaks, frontal)
    if eog:
        at_eyes |= np.abs(patterns[eog]).max(axis=0) > strength.max(axis=0)
    eyes = at_eyes & _behave_like_eyes(sources, fitted[eog or frontal], sfreq, rule)
    if not eyes.any():
        return noted(recording, step, f"removed none of {len(sources)} sources")
    cleaned = _subtract(recording, fit_patterns(fitted[eeg], sources[eyes]), filters[eyes], eeg)
    where = ", ".join(recording.channels[row] for row in peaks[eyes])
    outcome = f"removed {eyes.sum()} of {len(sources)} sources, strongest at {where}"
    return noted(cleaned, step, outcome, int(eyes.sum()))


def _behave_like_eyes(
    sources: Samples, near_eyes: Samples, sfreq: float, rule: _Rule
) -> NDArray[np.bool_]:
    """Which sources follow a channel near the eyes, come in bursts, and are slow."""
    correlations = np.corrcoef(sources, near_eyes)[: len(sources), len(sources) :]
    frequencies, power = scipy.signal.welch(
        sources, sfreq, nperseg=min(round(sfreq), sources.shape[1])
    )
    slow_share = power[:, frequencies <= rule.max_frequency].sum(axis=1) / power.sum(axis=1)
    return np.asarray(
        (np.abs(correlations).max(axis=1) >= rule.min_correlation)
        & (stats.kurtosis(sources, axis=1) >= rule.min_kurtosis)
        & (slow_share >= 0.5)
    )


def _eye_channels(recording: Recording, fitted: Samples, step: str) -> tuple[list[int], list[int]]:
    """The rows of the EOG, and of the EEG nearest to the eyes, that carry a signal."""
    eog, eeg = _live(fitted, recording.rows("eog")), _live(fitted, recording.rows("eeg"))
    on_scalp = scalp_sites(recording.names("eeg"))
    eeg = [row for row in eeg if recording.channels[row] in on_scalp]
    for sites in _FRONTAL_ROWS:
        if frontal := [row for row in eeg if re.fullmatch(sites, recording.channels[row])]:
            return eog, frontal
    if not eog:
        raise InputError(
            f"{recording.origin}: '{step}' recognises the eyes by an EOG channel or frontal EEG "
            "(such as Fp1, AF3 or Fz), and none has a signal here. "
            "Give the channels their 10-05 names, or remove the step."
        )
    return eog, []


def _fitting_copy(recording: Recording, step: str) -> tuple[list[Samples], float]:
    """The good stretches, each filtered and thinned on its own, and their new rate."""
    sfreq = recording.sfreq
    low, high = _FIT_BAND
    design = scipy.signal.butter(
        4, (low, min(high, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos"
    )
    band_pass = partial(scipy.signal.sosfiltfilt, design, padtype="even")
    stride = max(int(sfreq // _FIT_RATE), 1)
    copies = [
        band_pass(x - x[:, :1], padlen=min(x.shape[1] - 1, round(2 * sfreq)))[:, ::stride].copy()
        for x in good_stretches(recording, step, max(round(_SHORTEST_STRETCH * sfreq), 2))
    ]
    return [copy - copy.mean(axis=1, keepdims=True) for copy in copies], sfreq / stride


def _live(fitted: Samples, rows: Sequence[int]) -> list[int]:
    spread = fitted.std(axis=1)
    return [row for row in rows if spread[row] > FLAT * spread.max()]


def _subtract(
    recording: Recording, patterns: Samples, filters: Samples, rows: Sequence[int]
) -> Recording:
    """Take from the EEG the sources that ``filters`` find in ``rows``. Offsets stay in place."""
    eeg = recording.rows("eeg")
    offset = filters @ channel_means(good_stretches(recording, "cleaning"))[list(rows)]

    def apply(data: Samples) -> Samples:
        cleaned = data.copy()
        cleaned[eeg] -= patterns @ (filters @ data[list(rows)] - offset)
        return cleaned

    return recording.map_moments(apply)
