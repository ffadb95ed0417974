"""Linear discriminant analysis through the smaller Gram matrix."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, as_features, check_fitted, encode_labels

_SMALLEST_TOL = 1e-5  # a Gram matrix squares the singular values, and so their rounding


class GramLDA(DecisionClassifier):
    """LDA that predicts as scikit-learn's SVD solver does, without the SVD of all the data.

    Parameters
    ----------
    tol : float, default=1e-4
        Singular values of the standardised within-class data up to this are dropped.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    coef_ : ndarray of shape (n_classes, n_features)
    intercept_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> GramLDA().fit([[0], [1], [4], [5]], ["a", "a", "b", "b"]).predict([[2], [3]]).tolist()
    ['a', 'b']
    """

    def __init__(self, *, tol: float = 1e-4) -> None:
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on (n_trials, n_features), with the classes' shares as priors."""
        if not self.tol >= _SMALLEST_TOL:
            raise ValueError(f"tol must be at least {_SMALLEST_TOL}, got {self.tol!r}.")
        features = as_features(self, X, reset=True)
        n_trials = len(features)
        self.classes_, codes = encode_labels(y, n_trials)
        if n_trials == len(self.classes_):
            raise ValueError("LDA needs more than one training trial in some class.")
        counts = np.bincount(codes)
        priors = counts / n_trials

        within = features - features[0]  # makes a constant feature exactly zero
        means = np.eye(len(counts))[:, codes] @ within / counts[:, None]
        within -= means[codes]
        scale = np.sqrt(np.einsum("nf,nf->f", within, within) / n_trials)
        scale[scale == 0] = 1.0
        within /= scale * np.sqrt(n_trials)
        centre = priors @ means
        offsets = means - centre
        directions = _divide_by_scatter(offsets / scale, within, self.tol**2) / scale

        # As the SVD solver does, drop directions in which the class means hardly differ.
        root = np.sqrt(priors)[:, None]
        powers, axes = np.linalg.eigh((root * offsets) @ (root * directions).T)
        kept = powers > max(self.tol**2 * powers[-1], 0)
        scalings = (root * directions).T @ (axes[:, kept] / np.sqrt(powers[kept]))
        projected = offsets @ scalings
        self.coef_ = projected @ scalings.T
        self.intercept_ = np.log(priors) - 0.5 * np.sum(projected**2, axis=1)
        self.intercept_ -= self.coef_ @ (features[0] + centre)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return log posteriors, up to a constant; for two classes, the log odds of the second."""
        return as_decision(self._scores(X))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the posteriors as (n_trials, n_classes)."""
        return softmax(self._scores(X), axis=1)

    def _scores(self, X: ArrayLike) -> Floats:
        check_fitted(self, "coef_")
        return as_features(self, X) @ self.coef_.T + self.intercept_


def _divide_by_scatter(rows: Floats, within: Floats, floor: float) -> Floats:
    """Return rows · pinv(withinᵀ within), leaving out eigenvalues up to ``floor``."""
    if len(within) <= within.shape[1]:
        powers, axes = np.linalg.eigh(within @ within.T)
        powers, axes = powers[powers > floor], axes[:, powers > floor]
        return (rows @ within.T @ axes / powers**2) @ axes.T @ within
    scatter = within.T @ within
    try:
        # This succeeds only if no eigenvalue is to be left out; Cholesky is then far quicker.
        cho_factor(scatter - floor * np.eye(len(scatter)), overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        powers, axes = np.linalg.eigh(scatter)
        powers, axes = powers[powers > floor], axes[:, powers > floor]
        return (rows @ axes / powers) @ axes.T
    return cho_solve(cho_factor(scatter, check_finite=False), rows.T, check_finite=False).T
