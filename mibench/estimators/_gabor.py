"""Magnitudes of the discrete Gabor transform (Jahangiri et al., 2018)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from ._checks import Floats, check_count
from ._trials import StatelessTransformer, TrialsLike, as_trials, epochs_info

_FRAMES_PER_SECOND = 64
_BAND_WIDTH = 2.0  # Hz
_NEGLIGIBLE = 1e-17  # of the window's peak: below the rounding of a float64
_BLOCK_VALUES = 2**16  # windowed samples handled at once, to stay in the processor's cache


class GaborTransform(StatelessTransformer):
    """Gabor magnitudes of each channel: |Σ_l x[l] g[l − a n] exp(−2πi l m / M)|.

    The window g[l] ∝ exp(−π l² / (a M)) is periodic and has unit energy. Trials are padded with
    zeros to a multiple of a and M, and frames centred in the padding are left out.
    The ``M // 2`` bins from 0 Hz up are kept.

    Parameters
    ----------
    sfreq : float, default=256.0
        Sampling rate in Hz.
    hop : int, optional
        a, in samples. By default the nearest to 1/64 s: 4 at 256 Hz.
    n_bins : int, optional
        M. By default the multiple of a that is nearest to giving 2 Hz bands: 128 at 256 Hz.

    References
    ----------
    .. [1] Jahangiri, Chau, Achanccaray, Sepulveda (2018). Covert speech vs. motor imagery: a
       comparative study of class separability in identical environments.

    Examples
    --------
    >>> GaborTransform(sfreq=256).transform(np.ones((2, 1, 256))).shape  # 64 bands × 64 frames
    (2, 4096)
    """

    per_trial = True

    def __init__(
        self, sfreq: float = 256.0, *, hop: int | None = None, n_bins: int | None = None
    ) -> None:
        self.sfreq = sfreq
        self.hop = hop
        self.n_bins = n_bins

    def transform(self, X: TrialsLike) -> Floats:
        """Map trials to rows that reshape to (n_channels, n_frequencies, n_frames)."""
        hop, n_bins = self._lattice()
        info = epochs_info(X)
        if info is not None and not math.isclose(info["sfreq"], self.sfreq, rel_tol=1e-6):
            raise ValueError(f"The epochs are at {info['sfreq']:g} Hz, but sfreq={self.sfreq:g}.")
        trials = as_trials(X)
        series = trials.reshape(-1, trials.shape[2])
        return _magnitudes(series, hop, n_bins).reshape(len(trials), -1)

    def axes(self, n_times: int) -> tuple[Floats, Floats]:
        """Return the features' frequencies in Hz, and their times in seconds from the start."""
        hop, n_bins = self._lattice()
        return np.arange(n_bins // 2) * self.sfreq / n_bins, np.arange(0, n_times, hop) / self.sfreq

    def _lattice(self) -> tuple[int, int]:
        if not 0 < self.sfreq < math.inf:
            raise ValueError(f"sfreq must be positive, got {self.sfreq!r}.")
        hop, n_bins = self.hop, self.n_bins
        if hop is None:
            hop = max(1, round(self.sfreq / _FRAMES_PER_SECOND))
        check_count("hop", hop)
        if n_bins is None:
            n_bins = hop * max(2, round(self.sfreq / _BAND_WIDTH / hop))
        check_count("n_bins", n_bins, 2)
        return hop, n_bins


def _magnitudes(series: Floats, hop: int, n_bins: int) -> Floats:
    """Map (n_series, n_times) to (n_series, n_bins // 2, n_frames).

    A magnitude does not depend on where time starts, so each frame is cut around its own centre,
    windowed, folded to ``n_bins`` samples, and given one short FFT.
    """
    n_times = series.shape[1]
    multiple = math.lcm(hop, n_bins)
    period = multiple * math.ceil(n_times / multiple)
    reach = math.ceil(math.sqrt(-math.log(_NEGLIGIBLE) * hop * n_bins / math.pi))
    offsets = np.arange(-reach, reach + 1)
    window = np.exp(-np.pi * offsets**2 / (hop * n_bins))
    window /= np.linalg.norm(np.bincount(offsets % period, weights=window))
    n_frames = math.ceil(n_times / hop)
    wrapped = np.arange(-reach, (n_frames - 1) * hop + reach + 1) % period

    magnitudes = np.empty((len(series), n_bins // 2, n_frames))
    step = max(1, _BLOCK_VALUES // (n_frames * max(len(window), n_bins)))
    for start in range(0, len(series), step):
        block = series[start : start + step]
        padded = np.zeros((len(block), period))
        padded[:, :n_times] = block
        frames = sliding_window_view(padded.take(wrapped, axis=1), len(window), axis=1)[:, ::hop]
        folded = frames[..., :n_bins] * window[:n_bins]
        for first in range(n_bins, len(window), n_bins):
            part = slice(first, first + n_bins)
            folded[..., : len(window[part])] += frames[..., part] * window[part]
        spectra = np.abs(rfft(folded, n_bins))
        magnitudes[start : start + step] = spectra[..., : n_bins // 2].transpose(0, 2, 1)
    return magnitudes
