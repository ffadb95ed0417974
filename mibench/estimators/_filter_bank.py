"""Filter-bank common spatial patterns (Ang et al., 2008)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import butter, sosfiltfilt
from sklearn.base import TransformerMixin
from sklearn.feature_selection import mutual_info_classif

from ._checks import Floats, check_count, check_fitted, check_width, encode_labels
from ._covariance import TrialCovariances
from ._log_csp import CSPLogVariances
from ._trials import StatelessTransformer, ThreeDInput, TrialsLike, as_trials

BANDS = tuple((low, low + 4) for low in range(8, 32, 4))


class FilterBankCovariances(StatelessTransformer):
    """OAS covariances of each trial in several bands (Butterworth, order 4, both directions).

    Parameters
    ----------
    sfreq : float
        The sampling rate in Hz.
    bands : sequence of (float, float), default=8-12, 12-16 ... 28-32
        In Hz. Those that reach half the sampling rate are left out.
    """

    per_trial = True

    def __init__(self, sfreq: float, bands: Sequence[Sequence[float]] = BANDS) -> None:
        self.sfreq = sfreq
        self.bands = bands

    def transform(self, X: TrialsLike) -> Floats:
        """Map trials to (n_trials, n_bands, n_channels, n_channels)."""
        trials = as_trials(X)
        bands = [band for band in self.bands if band[1] < self.sfreq / 2]
        if not bands:
            raise ValueError(f"No band of {self.bands} lies below {self.sfreq / 2:g} Hz.")
        padding = min(trials.shape[2] - 1, round(self.sfreq / 2))  # the filters ring that long
        filters = (butter(4, band, "bandpass", fs=self.sfreq, output="sos") for band in bands)
        filtered = (sosfiltfilt(sos, trials, padlen=padding) for sos in filters)
        return np.stack([TrialCovariances("oas").transform(part) for part in filtered], axis=1)


class CovariancesPerBand(StatelessTransformer):
    """OAS covariances of trials that come in several bands already."""

    per_trial = True

    def transform(self, X: ArrayLike) -> Floats:
        """Map (n_trials, n_channels, n_times, n_bands) as :class:`FilterBankCovariances` does."""
        bands = np.moveaxis(np.asarray(X), -1, 0)
        return np.stack([TrialCovariances("oas").transform(part) for part in bands], axis=1)


class FilterBankCSP(TransformerMixin, ThreeDInput):
    """CSP log-variances in each band, of which those that tell most about the class are kept.

    Parameters
    ----------
    n_filters : int, default=4
        Filters per band.
    n_features : int, default=10
        Features kept, by mutual information.
    random_state : int, default=0
        Seeds the noise with which the estimate of mutual information breaks ties.

    References
    ----------
    .. [1] Ang, Chin, Zhang, Guan (2008). Filter bank common spatial pattern (FBCSP) in
       brain-computer interface. International Joint Conference on Neural Networks, 2390-2397.
    """

    def __init__(self, n_filters: int = 4, n_features: int = 10, *, random_state: int = 0) -> None:
        self.n_filters = n_filters
        self.n_features = n_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on (n_trials, n_bands, n_channels, n_channels)."""
        check_count("n_features", self.n_features)
        bands = np.swapaxes(X, 0, 1)
        classes, codes = encode_labels(y, bands.shape[1])
        if len(codes) == len(classes):
            raise ValueError("Mutual information needs more than one training trial in some class.")
        self.csps_ = [CSPLogVariances(self.n_filters).fit(band, codes) for band in bands]
        # In small classes, the estimate's count of neighbours turns on the features' last bit.
        features = self._features(X).round(6)
        scores = mutual_info_classif(features, codes, random_state=self.random_state)
        self.kept_ = np.sort(np.argsort(scores, kind="stable")[-self.n_features :])
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return (n_trials, n_features)."""
        check_fitted(self, "kept_")
        return self._features(X)[:, self.kept_]

    def _features(self, X: ArrayLike) -> Floats:
        bands = np.swapaxes(X, 0, 1)
        check_width(len(bands), len(self.csps_), "bands")
        return np.hstack([csp.transform(band) for csp, band in zip(self.csps_, bands, strict=True)])
