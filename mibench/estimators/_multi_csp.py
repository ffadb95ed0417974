"""Pairwise CSP with a soft vote (Gürkök, Poel and Zwiers, 2010)."""

from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._base import DecisionClassifier
from ._checks import Floats, as_covariances, check_fitted, encode_labels
from ._csp import class_covariances, csp_filters, filtered_variances
from ._trials import ThreeDInput


class MultiCSP(ThreeDInput, DecisionClassifier):
    """One CSP per pair of classes, and a soft vote on distances to the class means.

    With f a trial's plain variances in the space of pair (i, j), and μ the class means there,
    s_ij = (‖f − μj‖ − ‖f − μi‖) / (‖f − μj‖ + ‖f − μi‖). Class i scores Σ_j s_ij.

    Parameters
    ----------
    n_pairs : int, default=3
        Filters kept at each end. Fewer if the rank is too low; rank 1 keeps its only filter.
    rank_tol : float, default=1e-10
        Directions with less than this share of the strongest one's power are dropped.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    filters_, patterns_ : dict
        For each pair (i, j) of positions in ``classes_``, an array (n_filters, n_channels).
    means_ : dict
        For each pair, μi and μj as an array (2, n_filters).

    References
    ----------
    .. [1] Gürkök, Poel, Zwiers (2010). Classifying motor imagery in presence of speech.

    Examples
    --------
    >>> covariances = [np.diag([4, 1]), np.diag([1, 4])]
    >>> MultiCSP().fit(covariances, ["left", "right"]).predict([np.diag([1, 3])]).tolist()
    ['right']
    """

    def __init__(self, n_pairs: int = 3, *, rank_tol: float = 1e-10) -> None:
        self.n_pairs = n_pairs
        self.rank_tol = rank_tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on covariances of shape (n_trials, n_channels, n_channels)."""
        covariances = as_covariances(X)
        self.classes_, codes = encode_labels(y, len(covariances))
        normalised = class_covariances(covariances, codes)
        # A variance is linear in C, so a class's mean variance is that of its mean C.
        shares = np.eye(len(self.classes_))[:, codes] / np.bincount(codes)[:, None]
        plain = shares @ covariances.reshape(len(codes), -1)
        self.filters_, self.patterns_, self.means_ = {}, {}, {}
        for i, j in combinations(range(len(self.classes_)), 2):
            filters, patterns = csp_filters(
                normalised[i], normalised[j], self.n_pairs, self.rank_tol
            )
            self.filters_[i, j], self.patterns_[i, j] = filters, patterns
            self.means_[i, j] = filtered_variances(plain[[i, j]], filters)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the scores as (n_trials, n_classes); for two classes, the second one's."""
        check_fitted(self, "filters_")
        covariances = as_covariances(X, self.filters_[0, 1].shape[1])
        scores = np.zeros((len(covariances), len(self.classes_)))
        for (i, j), filters in self.filters_.items():
            variances = filtered_variances(covariances, filters)
            to_i, to_j = np.linalg.norm(variances - self.means_[i, j][:, None], axis=2)
            vote = (to_j - to_i) / np.where(to_j + to_i > 0, to_j + to_i, 1.0)
            scores[:, i] += vote
            scores[:, j] -= vote
        return scores[:, 1] if len(self.classes_) == 2 else scores
