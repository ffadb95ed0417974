"""An SVM that picks C and its kernel inside its training set, as MOABB's pipelines do."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.svm import SVC

from ._base import DecisionClassifier
from ._checks import Floats, Indices, as_features, as_grid, check_fitted, encode_labels
from ._inner_folds import Splits, inner_folds
from ._libsvm import MOST_KERNEL_ROWS, fastest_solver


class KernelSearchSVM(DecisionClassifier):
    """``GridSearchCV(SVC(break_ties=True), {"C": ..., "kernel": ...})`` on precomputed kernels.

    Parameters
    ----------
    Cs : sequence of float, default=(0.5, 1, 1.5)
    kernels : sequence of {"rbf", "linear"}, default=("rbf", "linear")
        The candidates; the earliest wins a tie. The RBF kernel has ``gamma="scale"``.
    n_folds : int, default=3
        Inner folds; fewer if a class has fewer cues. With none, C is 1 and the kernel the first.
    max_search_trials : int or None, default=500
        With more training trials, the search uses about this many, and warns.

    Attributes
    ----------
    C_ : float
    kernel_ : str
    """

    def __init__(
        self,
        Cs: Sequence[float] = (0.5, 1.0, 1.5),
        kernels: Sequence[str] = ("rbf", "linear"),
        *,
        n_folds: int = 3,
        max_search_trials: int | None = 500,
    ) -> None:
        self.Cs = Cs
        self.kernels = kernels
        self.n_folds = n_folds
        self.max_search_trials = max_search_trials

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Search on (n_trials, n_features) without splitting a group, then fit on all trials."""
        features = as_features(self, X, reset=True)
        self.classes_, codes = encode_labels(y, len(features))
        rows, splits = inner_folds(codes, groups, self.n_folds, self.max_search_trials)
        _, self.C_, self.kernel_ = self.search(features[rows], codes[rows], splits)
        self.best_params_ = {"C": self.C_, "kernel": self.kernel_}
        self.svm_ = PrecomputedSVM(features, codes, self.C_, self.kernel_)
        return self

    def search(self, features: Floats, codes: Indices, splits: Splits) -> tuple[float, float, str]:
        """Return the best mean accuracy over these folds, with its C and its kernel."""
        if not len(self.kernels) or not set(self.kernels) <= {"rbf", "linear"}:
            raise ValueError(f"kernels must list 'rbf', 'linear' or both, got {self.kernels!r}.")
        Cs = as_grid("Cs", self.Cs)
        if not splits:
            return 0.0, 1.0, self.kernels[0]
        scores = np.empty((len(Cs), len(self.kernels), len(splits)))
        for fold, (train, test) in enumerate(splits):
            known = features[train]
            for column, kernel in enumerate(self.kernels):
                matrix = _kernel(kernel, features, known, _scale_gamma(known))
                within, across = matrix[train], matrix[test]
                for row, C in enumerate(Cs):
                    predicted = _fit_predict(within, codes[train], across, C)
                    scores[row, column, fold] = np.mean(predicted == codes[test])
        means = scores.mean(axis=2)
        row, column = divmod(int(means.argmax()), len(self.kernels))
        return float(means.max()), Cs[row], self.kernels[column]

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return ``SVC``'s decision values."""
        check_fitted(self, "svm_")
        return self.svm_.decide(as_features(self, X))


class PrecomputedSVM:
    """A fitted ``SVC`` whose kernel comes from matrix products, far quicker than libsvm's loops."""

    def __init__(self, features: Floats, codes: Indices, C: float, kernel: str) -> None:
        self._features, self._name, self._gamma = features.copy(), kernel, _scale_gamma(features)
        used = "precomputed" if len(features) <= MOST_KERNEL_ROWS else kernel
        self._svc = SVC(C=C, kernel=used, random_state=0)
        # Single precision, as in libsvm's cache: otherwise the last bit steers where it stops.
        self._svc.fit(self._input(features).astype(np.float32), codes)

    def decide(self, features: Floats) -> Floats:
        """Return the decision values of (n_trials, n_features)."""
        return self._svc.decision_function(self._input(features))

    def _input(self, features: Floats) -> Floats:
        if self._svc.kernel != "precomputed":
            return features
        return _kernel(self._name, features, self._features, self._gamma)


def _scale_gamma(features: Floats) -> float:
    return 1 / (features.shape[1] * variance) if (variance := float(features.var())) else 1.0


def _kernel(name: str, first: Floats, second: Floats, gamma: float) -> Floats:
    matrix = first @ second.T
    if name == "linear":
        return matrix
    matrix *= 2 * gamma
    matrix -= gamma * np.einsum("nf,nf->n", first, first)[:, None]
    matrix -= gamma * np.einsum("nf,nf->n", second, second)
    return np.exp(matrix, out=matrix)


def _fit_predict(within: Floats, codes: Indices, across: Floats, C: float) -> Indices:
    if codes.max() == 1:
        weights, intercept = fastest_solver()(within, codes.astype(np.float64), C)
        return (across @ weights + intercept > 0).astype(np.intp)
    svc = SVC(C=C, kernel="precomputed", break_ties=True, random_state=0)
    return svc.fit(within, codes).predict(across)
