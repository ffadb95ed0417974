"""Covariances that see phase-locked responses (Rivet et al., 2009; Barachant and Congedo, 2014)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin

from ._checks import Floats, check_count, check_fitted, check_width, encode_labels
from ._covariance import TrialCovariances
from ._trials import ThreeDInput, TrialsLike, as_trials

_CHUNK = 64  # trials stacked under the class means at once


class EvokedCovariances(TransformerMixin, ThreeDInput):
    """pyRiemann's ``XdawnCovariances(estimator="oas", xdawn_estimator="oas")``, in batches.

    Parameters
    ----------
    n_filters : int, default=4
        Filters per class; all, if there are fewer channels.

    References
    ----------
    .. [1] Rivet, Souloumiac, Attina, Gibert (2009). xDAWN algorithm to enhance evoked potentials:
       application to brain-computer interface. IEEE Transactions on Biomedical Engineering 56(8),
       2035-2043.
    """

    def __init__(self, n_filters: int = 4) -> None:
        self.n_filters = n_filters

    def fit(self, X: TrialsLike, y: ArrayLike) -> Self:
        """Find the filters, and the filtered class means."""
        from pyriemann.spatialfilters import Xdawn  # slow to import

        check_count("n_filters", self.n_filters)
        trials = as_trials(X)
        _, codes = encode_labels(y, len(trials))
        xdawn = Xdawn(self.n_filters, estimator=_oas).fit(trials, codes)
        self.filters_, self.evokeds_ = xdawn.filters_, xdawn.evokeds_
        return self

    def transform(self, X: TrialsLike) -> Floats:
        """Return the covariance of each filtered trial, stacked under the class means."""
        check_fitted(self, "filters_")
        trials = as_trials(X)
        check_width(trials.shape[1], self.filters_.shape[1], "channels")
        check_width(trials.shape[2], self.evokeds_.shape[1], "samples")
        matrices = []
        for start in range(0, len(trials), _CHUNK):
            filtered = self.filters_ @ trials[start : start + _CHUNK]
            stacked = np.hstack([np.broadcast_to(self.evokeds_, filtered.shape), filtered])
            matrices.append(TrialCovariances("oas").transform(stacked))
        return np.concatenate(matrices)


def _oas(signals: Floats) -> Floats:
    return TrialCovariances("oas").transform(signals[None])[0]
