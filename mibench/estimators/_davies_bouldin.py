"""Feature selection by the Davies-Bouldin index (Jahangiri et al., 2018)."""

from functools import cache
from importlib import import_module
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from ._checks import (
    Floats,
    Indices,
    as_features,
    check_count,
    check_finite,
    check_fitted,
    encode_labels,
)

_BLOCK = 4096  # columns at a time, to stay in the processor's cache
_WORTH_COMPILING = 10**6  # values


class DaviesBouldinSelector(TransformerMixin, BaseEstimator):
    """Keep the features whose classes are best separated.

    With c a class's mean and S its population SD, R_ij = (S_i + S_j) / |c_i − c_j|, and a
    feature's index is the mean over i of the largest R_ij. Smaller is better.

    Parameters
    ----------
    n_features : int, default=3000
        How many to keep; all, if there are fewer. The earlier feature wins a tie.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features_in_,)
        Each feature's index; infinite where two class means coincide.
    selected_ : ndarray of int
        The kept columns, in rising order.

    References
    ----------
    .. [1] Davies, Bouldin (1979). A cluster separation measure. IEEE Transactions on Pattern
       Analysis and Machine Intelligence 1(2), 224-227.
    .. [2] Jahangiri, Chau, Achanccaray, Sepulveda (2018). Covert speech vs. motor imagery: a
       comparative study of class separability in identical environments.

    Examples
    --------
    >>> features = [[0, 1], [5, 2], [1, 8], [6, 9]]
    >>> DaviesBouldinSelector(1).fit(features, ["a", "a", "b", "b"]).selected_
    array([1])
    """

    def __init__(self, n_features: int = 3000) -> None:
        self.n_features = n_features

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Score each column of (n_trials, n_features)."""
        check_count("n_features", self.n_features)
        features = as_features(self, X, reset=True, finite=False)
        _, codes = encode_labels(y, len(features))
        is_worth_it = features.size >= _WORTH_COMPILING and features.flags.c_contiguous
        self.scores_ = (_compiled_indexes() if is_worth_it else _indexes)(features, codes)
        check_finite(self.scores_[np.isnan(self.scores_)])
        self.selected_ = _smallest(self.scores_, min(self.n_features, self.n_features_in_))
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the kept columns. The others are not read, and so not checked for NaN."""
        check_fitted(self, "selected_")
        return check_finite(as_features(self, X, finite=False).take(self.selected_, axis=1))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _indexes(features: Floats, codes: Indices) -> Floats:
    members = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    blocks = (features[:, start : start + _BLOCK] for start in range(0, features.shape[1], _BLOCK))
    return np.concatenate([_index([_mean_and_sd(own[rows]) for rows in members]) for own in blocks])


def _index(classes: list[tuple[Floats, Floats]]) -> Floats:
    means, spreads = zip(*classes, strict=True)
    worst = np.zeros((len(classes), len(means[0])))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for i, j in combinations(range(len(classes)), 2):
            ratio = (spreads[i] + spreads[j]) / np.abs(means[i] - means[j])
            np.maximum(worst[i], ratio, out=worst[i])
            np.maximum(worst[j], ratio, out=worst[j])
    index = worst.mean(axis=0)
    index[np.isnan(index)] = np.inf  # 0 / 0: a constant feature
    return index


def _mean_and_sd(features: Floats) -> tuple[Floats, Floats]:
    # Sums about the first trial lose nothing to an offset, and are exactly 0 for a constant.
    differences = features[1:] - features[0]
    shift, square = (own.sum(axis=0) / len(features) for own in (differences, differences**2))
    return check_finite(features[0] + shift), np.sqrt(np.maximum(square - shift**2, 0))


@cache
def _compiled_indexes() -> Any:
    try:
        return import_module("mibench.estimators._compiled_index").indexes
    except (ImportError, RuntimeError):  # no Numba, or nowhere to keep what it compiles
        return _indexes


def _smallest(scores: Floats, count: int) -> Indices:
    """Return the first ``count`` of a stable argsort, in rising order, without sorting."""
    cut = np.partition(scores, count - 1)[count - 1]
    kept = scores < cut
    kept[np.flatnonzero(scores == cut)[: count - np.count_nonzero(kept)]] = True
    return np.flatnonzero(kept)
