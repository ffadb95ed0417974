"""Logistic regression with an elastic net, whose mixture is chosen inside the training set."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.exceptions import ConvergenceWarning

from ._base import DecisionClassifier
from ._checks import Floats, Indices, as_features, check_fitted, encode_labels
from ._inner_folds import inner_folds

_MOST_STEPS = 20_000
_TOLERANCE = 1e-5  # on the proximal gradient of the summed loss, per trial


class ElasticNetSearch(DecisionClassifier):
    """A grid search over ``LogisticRegression(C=1, l1_ratio=...)``, quick on wide data.

    It minimises the same loss by accelerated proximal gradient, where SAGA takes seconds a fit.

    Parameters
    ----------
    l1_ratios : sequence of float, default=(0.2, 0.3, 0.45, 0.65, 0.75)
        The candidates; the earliest wins a tie, or where no search is possible.
    n_folds : int, default=3
        Inner folds; fewer if a class has fewer cues.
    max_search_trials : int or None, default=500
        With more training trials, the search uses about this many, and warns.

    Attributes
    ----------
    l1_ratio_ : float
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
    intercept_ : ndarray of shape (1,) or (n_classes,)

    References
    ----------
    .. [1] Zou, Hastie (2005). Regularization and variable selection via the elastic net. Journal of
       the Royal Statistical Society B 67(2), 301-320.
    """

    def __init__(
        self,
        l1_ratios: Sequence[float] = (0.2, 0.3, 0.45, 0.65, 0.75),
        *,
        n_folds: int = 3,
        max_search_trials: int | None = 500,
    ) -> None:
        self.l1_ratios = l1_ratios
        self.n_folds = n_folds
        self.max_search_trials = max_search_trials

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Search on (n_trials, n_features) without splitting a group, then fit on all trials."""
        ratios = np.asarray(self.l1_ratios, dtype=np.float64)
        if ratios.ndim != 1 or not ratios.size or not np.all((ratios >= 0) & (ratios <= 1)):
            raise ValueError(f"l1_ratios must list numbers from 0 to 1, got {self.l1_ratios!r}.")
        features = as_features(self, X, reset=True)
        self.classes_, codes = encode_labels(y, len(features))
        rows, splits = inner_folds(codes, groups, self.n_folds, self.max_search_trials)
        scores = np.zeros(len(ratios))
        for train, test in ((rows[a], rows[b]) for a, b in splits):
            for index, ratio in enumerate(ratios):
                coef, intercept = _solve(features[train], codes[train], ratio)
                values = features[test] @ coef.T + intercept
                predicted = values[:, 0] > 0 if len(coef) == 1 else values.argmax(axis=1)
                scores[index] += np.mean(predicted == codes[test])
        self.l1_ratio_ = float(ratios[scores.argmax()])
        self.best_params_ = {"l1_ratio": self.l1_ratio_}
        self.coef_, self.intercept_ = _solve(features, codes, self.l1_ratio_)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's logit; for two classes, the log odds of the second."""
        check_fitted(self, "coef_")
        values = as_features(self, X) @ self.coef_.T + self.intercept_
        return values[:, 0] if len(self.coef_) == 1 else values


def _solve(features: Floats, codes: Indices, ratio: float) -> tuple[Floats, Floats]:
    """FISTA with restarts (O'Donoghue and Candès, 2015). The last weight is the intercept."""
    centre = features.mean(axis=0)
    design = np.column_stack([features - centre, np.ones(len(codes))])
    binary = codes.max() == 1
    one_hot = np.eye(codes.max() + 1)
    targets = one_hot[1:, codes] if binary else one_hot[:, codes]
    gram = design @ design.T if len(design) < design.shape[1] else design.T @ design
    step = (4 if binary else 2) / np.linalg.eigvalsh(gram)[-1]
    penalised = np.append(np.ones(features.shape[1]), 0)
    threshold, decay = step * ratio * penalised, 1 / (1 + step * (1 - ratio) * penalised)
    weights = ahead = np.zeros((len(targets), design.shape[1]))
    streak = 0
    for _ in range(_MOST_STEPS):
        logits = ahead @ design.T
        errors = (expit(logits) if binary else softmax(logits, axis=0)) - targets
        moved = ahead - (step * errors) @ design
        moved = (moved - np.minimum(np.maximum(moved, -threshold), threshold)) * decay
        descent, change, weights = moved - ahead, moved - weights, moved
        if np.abs(descent).max() <= _TOLERANCE * step * len(codes):
            break
        streak = streak + 1 if np.vdot(descent, change) > 0 else 0
        ahead = weights + streak / (streak + 3) * change
    else:
        warnings.warn("The elastic net did not converge.", ConvergenceWarning, stacklevel=3)
    return weights[:, :-1], weights[:, -1] - weights[:, :-1] @ centre
