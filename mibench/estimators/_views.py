"""Several views of each trial, one for each kind of evidence that imagery can leave."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from ._checks import Floats
from ._covariance import second_moments
from ._symmetric import logarithms, upper_triangles
from ._trials import StatelessTransformer, TrialsLike, as_trials

_BAND_EDGES = (1, 4, 8, 13, 20, 30, 45, 70, 120)  # Hz
_BIN_SECONDS, _MOST_BINS = 0.25, 8
_DELAY_SECONDS, _MOST_DELAYS, _MOST_DELAYED_ROWS = 1 / 80, 8, 28
_WAVE_HZ, _MOST_WAVE_TERMS = 12, 64
_INDEPENDENT_SAMPLES = 44  # a second, in a band as wide as 8-30 Hz
_TRIALS_AT_ONCE = 32


class TrialViews(StatelessTransformer):
    """Describe each trial by covariances, band power over time, and its slow waveform.

    The output is a structured array with a record per trial, for :class:`EvidenceStack`:

    - ``covariances``: of the whole trial, then of each band from 1-4 Hz to 70-120 Hz;
    - ``power``: of each band and channel, in bins of a quarter of a second or more;
    - ``delayed``: with up to 14 channels, the covariance of the channels and their delayed
      copies, in three overlapping halves of the trial;
    - ``wave``: each channel's cosine transform up to 12 Hz.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.

    Examples
    --------
    >>> TrialViews(sfreq=128).transform(np.ones((10, 3, 128))).dtype.names
    ('covariances', 'power', 'wave', 'delayed')
    """

    per_trial = True

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def transform(self, X: TrialsLike) -> NDArray[np.void]:
        """Map (n_trials, n_channels, n_times) to (n_trials,) records."""
        trials = as_trials(X)
        if not self.sfreq > 0 or trials.shape[2] < 8:
            raise ValueError("TrialViews needs a positive sfreq, and trials of 8 samples or more.")
        starts = range(0, len(trials), _TRIALS_AT_ONCE)
        return np.concatenate([self._records(trials[n : n + _TRIALS_AT_ONCE]) for n in starts])

    def _records(self, trials: Floats) -> NDArray[np.void]:
        seconds = trials.shape[2] / self.sfreq
        detrended = signal.detrend(trials, axis=2)
        covariances, power = self._bands(detrended)
        whole = _shrunk(second_moments(detrended), seconds * _INDEPENDENT_SAMPLES)
        terms = int(np.clip(2 * _WAVE_HZ * seconds, 2, _MOST_WAVE_TERMS))
        views = {
            "covariances": np.stack([whole, *covariances], axis=1),
            "power": np.stack(power, axis=1),
            "wave": fft.dct(trials, axis=2, norm="ortho")[:, :, 1 : terms + 1],
        }
        if delayed := self._delayed(detrended):
            views["delayed"] = np.stack(delayed, axis=1)
        records = np.empty(len(trials), [(name, float, v.shape[1:]) for name, v in views.items()])
        for name, view in views.items():
            records[name] = view
        return records

    def _bands(self, trials: Floats) -> tuple[list[Floats], list[Floats]]:
        n_times = trials.shape[2]
        spectra = fft.rfft(trials * signal.windows.tukey(n_times, 0.2), axis=2, norm="ortho")
        hertz = fft.rfftfreq(n_times, 1 / self.sfreq)
        bins = int(np.clip(round(n_times / self.sfreq / _BIN_SECONDS), 1, _MOST_BINS))
        bands = [(hertz >= low) & (hertz < high) for low, high in pairwise(_BAND_EDGES)]
        covariances, power = [], []
        for inside in [band for band in bands if band.sum() > 1] or [hertz > 0]:
            band, width = spectra[:, :, inside], int(inside.sum())
            parts = np.concatenate([band.real, band.imag], axis=2)
            covariances.append(_shrunk(second_moments(parts) * width, 2 * width))
            # Shifted down to 0 Hz, the band keeps its envelope and needs few samples.
            size = bins * math.ceil(2 * width / bins)
            envelope = np.abs(fft.ifft(band, n=size, axis=2, norm="forward")) ** 2
            power.append(envelope.reshape(*band.shape[:2], bins, -1).mean(axis=3))
        return covariances, power

    def _delayed(self, trials: Floats) -> list[Floats]:
        _, n_channels, n_times = trials.shape
        lag = max(1, round(self.sfreq * _DELAY_SECONDS))
        copies = min(_MOST_DELAYS, _MOST_DELAYED_ROWS // n_channels, n_times // (4 * lag))
        if copies < 2:
            return []
        size = n_times - (copies - 1) * lag
        rows = np.concatenate(
            [trials[:, :, n * lag : n * lag + size] for n in range(copies)], axis=1
        )
        halves = (rows[:, :, n * size // 4 : (n + 2) * size // 4] for n in range(3))
        independent = n_times / self.sfreq * _INDEPENDENT_SAMPLES / 2
        return [_shrunk(second_moments(half), independent) for half in halves]


class LogViews(TrialViews):
    """The same, with ``delayed`` as the upper triangles of the matrices' logarithms.

    Taken without whitening, they need no training set, and so are not computed again in each fold.
    """

    per_trial = True

    def _delayed(self, trials: Floats) -> list[Floats]:
        return [upper_triangles(logarithms(half)) for half in super()._delayed(trials)]


def _shrunk(covariances: Floats, n_independent: float) -> Floats:
    """Move towards a sphere, the further the fewer samples there are for each row."""
    size = covariances.shape[1]
    share = np.clip(0.03 * size / n_independent, 1e-3, 0.5)
    variance = np.einsum("nii->n", covariances) / size
    floor = np.where(variance > 0, share * variance, 1e-12)  # a wholly flat trial stays invertible
    return (1 - share) * covariances + floor[:, None, None] * np.eye(size)
