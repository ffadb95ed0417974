"""Common spatial patterns as pyRiemann defines them."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import TransformerMixin

from ._checks import Floats, as_covariances, check_count, check_fitted, encode_labels
from ._csp import filtered_variances
from ._trials import ThreeDInput


class CSPLogVariances(TransformerMixin, ThreeDInput):
    """The features of pyRiemann's ``CSP``, without the cost of its spatial patterns.

    Unlike :class:`CSPVariances`, it averages the covariances as they are, keeps the filters that
    tell the classes apart best from whichever end, and needs covariances of full rank.
    For more than two classes it calls pyRiemann.

    Parameters
    ----------
    n_filters : int, default=6
        Filters kept; all, if there are fewer channels.

    Attributes
    ----------
    filters_ : ndarray of shape (n_filters, n_channels)

    References
    ----------
    .. [1] Koles, Lazar, Zhou (1990). Spatial patterns underlying population differences in the
       background EEG. Brain Topography 2(4), 275-284.

    Examples
    --------
    >>> covariances = [np.diag([4, 1]), np.diag([1, 4])]
    >>> CSPLogVariances(n_filters=1).fit_transform(covariances, ["left", "right"]).shape
    (2, 1)
    """

    def __init__(self, n_filters: int = 6) -> None:
        self.n_filters = n_filters

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the filters from (n_trials, n_channels, n_channels)."""
        check_count("n_filters", self.n_filters)
        covariances = as_covariances(X)
        classes, codes = encode_labels(y, len(covariances))
        if len(classes) > 2:
            from pyriemann.spatialfilters import CSP  # slow to import

            self.filters_ = CSP(int(self.n_filters)).fit(covariances, codes).filters_
            return self
        shares = np.eye(2)[:, codes] / np.bincount(codes)[:, None]
        means = shares @ covariances.reshape(len(codes), -1)
        first, second = means.reshape(2, *covariances.shape[1:])
        values, vectors = eigh(second, first + second)
        self.filters_ = vectors.T[np.argsort(np.abs(values - 0.5))[::-1][: self.n_filters]]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Map covariances to (n_trials, n_filters)."""
        check_fitted(self, "filters_")
        return np.log(filtered_variances(as_covariances(X, self.filters_.shape[1]), self.filters_))
