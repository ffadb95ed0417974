"""``MultiCSP`` for thousands of refits: the same decisions, from one eigenproblem a pair."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsygvd

from mibench.estimators import MultiCSP
from mibench.schemes._folds import Fold, Rows

Floats = NDArray[np.float64]

_MARGIN = 10  # between any trial's eigenvalues and the estimator's rank tolerance


class QuickMultiCSP:
    """Holds full-rank covariances, for which no fit has to find the rank again."""

    def __init__(self, covariances: Floats, n_pairs: int) -> None:
        self._size = covariances.shape[1]
        self._flat = covariances.reshape(len(covariances), -1)
        self._normalised = self._flat / np.einsum("nii->n", covariances)[:, None]
        pairs = min(n_pairs, self._size // 2)
        self._outermost = [*range(pairs), *range(-pairs, 0)]

    @classmethod
    def of(cls, estimator: Any, features: NDArray[Any]) -> Self | None:
        """Stand in for ``estimator``, if every training set is sure to span the same space."""
        square = features.ndim == 3 and features.shape[1] == features.shape[2]
        if type(estimator) is not MultiCSP or not square or not np.isfinite(features).all():
            return None
        traces = np.einsum("nii->n", features)
        if (traces <= 0).any():
            return None
        normalised, tolerance = features / traces[:, None, None], estimator.rank_tol
        powers, axes = np.linalg.eigh(normalised.mean(axis=0))
        spanned, empty = axes[:, powers > tolerance], axes[:, powers <= tolerance]
        if spanned.shape[1] < 2:
            return None
        weakest = np.linalg.eigvalsh(spanned.T @ normalised @ spanned).min()
        stray = np.abs(empty.T @ normalised @ empty).max(initial=0) * len(powers) ** 2
        if weakest < _MARGIN * tolerance or _MARGIN * stray > tolerance:
            return None
        return cls(spanned.T @ features @ spanned, estimator.n_pairs)

    def decisions(self, labels: Rows, folds: Sequence[Fold]) -> Floats:
        """Fit in each fold, and give the votes for the folds' test trials, end to end."""
        n_classes, size = labels.max() + 1, self._size
        shares = np.zeros((len(folds), n_classes, len(labels)))
        for number, fold in enumerate(folds):
            shares[number, labels[fold.train], fold.train] = 1
        shares /= shares.sum(axis=2, keepdims=True)
        means = shares.reshape(-1, len(labels)) @ self._normalised
        means = means.reshape(len(folds), n_classes, size, size)
        votes = np.zeros((len(folds), n_classes, len(labels)))
        for i, j in combinations(range(n_classes), 2):
            filters = np.array([self._filters(own[i], own[j]) for own in means])
            outer = (filters[..., None] * filters[..., None, :]).reshape(-1, size * size)
            variances = (outer @ self._flat.T).reshape(len(folds), -1, len(labels))
            to_i, to_j = (
                np.linalg.norm(variances - variances @ shares[:, k, :, None], axis=1)
                for k in (i, j)
            )
            vote = (to_j - to_i) / np.where(to_j + to_i > 0, to_j + to_i, 1.0)
            votes[:, i] += vote
            votes[:, j] -= vote
        return np.concatenate([own.T[fold.test] for own, fold in zip(votes, folds, strict=True)])

    def _filters(self, first: Floats, second: Floats) -> Floats:
        _, vectors, failure = dsygvd(first, first + second)
        if failure:
            raise np.linalg.LinAlgError("CSP's eigenproblem has no solution.")
        return np.asarray(vectors.T[self._outermost])
