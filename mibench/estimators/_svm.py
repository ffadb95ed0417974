"""An RBF SVM that picks C and γ inside its training set."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, Indices, as_features, as_grid, encode_two_classes
from ._inner_folds import Splits, inner_folds
from ._libsvm import fastest_solver
from ._rbf_svm import RbfSVM, squared_distances

_POWERS_OF_TWO = tuple(2.0**power for power in range(-10, 11))


class GridSVM(RbfSVM):
    """Two-class RBF SVM with C and γ from a grid, by accuracy on stratified, unshuffled folds.

    It chooses as ``GridSearchCV(SVC(), ...)`` does: on a tie, the earliest C, then the earliest γ.

    Parameters
    ----------
    Cs, gammas : sequence of float, default=2^-10, 2^-9 ... 2^10
        The candidates.
    n_folds : int, default=5
        Inner folds; fewer if a class has fewer cues. A class of one cue allows no search:
        the middle candidates are then used, with a warning.
    max_search_trials : int or None, default=500
        With more training trials, the search uses about this many, evenly spaced within each
        class, and warns. The final SVM is always fitted on all. ``None`` searches on all.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
    C_, gamma_ : float
        The chosen values.
    cv_scores_ : ndarray of shape (n_Cs, n_gammas)
        Mean inner accuracy; NaN where no search was possible.
    support_vectors_ : ndarray of shape (n_vectors, n_features)
    dual_coef_ : ndarray of shape (n_vectors,)
    intercept_ : float

    References
    ----------
    .. [1] Tong, Xing, Wei, Yue, Dong, Du, Sun, Solé-Casals, Caiafa (2023). Towards improving motor
       imagery brain–computer interface using multimodal speech imagery.
       doi:10.1007/s40846-023-00798-9.

    Examples
    --------
    >>> svm = GridSVM(Cs=[1], gammas=[0.1, 1]).fit([[0], [1], [4], [5]], ["a", "a", "b", "b"])
    >>> svm.gamma_, svm.predict([[2], [3]]).tolist()
    (0.1, ['a', 'b'])
    """

    def __init__(
        self,
        Cs: Sequence[float] = _POWERS_OF_TWO,
        gammas: Sequence[float] = _POWERS_OF_TWO,
        *,
        n_folds: int = 5,
        max_search_trials: int | None = 500,
    ) -> None:
        self.Cs = Cs
        self.gammas = gammas
        self.n_folds = n_folds
        self.max_search_trials = max_search_trials

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Search on (n_trials, n_features) without splitting a group, then fit on all trials."""
        features = as_features(self, X, reset=True)
        self.classes_, codes = encode_two_classes(self, y, len(features))
        rows, splits = inner_folds(codes, groups, self.n_folds, self.max_search_trials)
        self._search(features[rows], codes[rows], splits)
        self._solve(features, codes, self.C_)
        return self

    def _search(self, features: Floats, codes: Indices, splits: Splits) -> None:
        Cs, gammas = as_grid("Cs", self.Cs), as_grid("gammas", self.gammas)
        if splits:
            self.cv_scores_ = _grid_scores(features, codes, Cs, gammas, splits)
            best_C, best_gamma = divmod(int(self.cv_scores_.argmax()), len(gammas))
        else:
            self.cv_scores_ = np.full((len(Cs), len(gammas)), np.nan)
            best_C, best_gamma = len(Cs) // 2, len(gammas) // 2
        self.C_, self.gamma_ = Cs[best_C], gammas[best_gamma]
        self.best_params_ = {"C": self.C_, "gamma": self.gamma_}


def _grid_scores(
    features: Floats, codes: Indices, Cs: list[float], gammas: list[float], splits: Splits
) -> Floats:
    """Return the mean accuracy as (n_Cs, n_gammas), from one distance matrix."""
    distances = squared_distances(features, features)
    # One C is too little work to be worth loading a compiler.
    solve_each_C = _fastest_sweep() if len(Cs) > 1 else _solve_each_C
    candidates = np.array(Cs)
    scores = np.empty((len(Cs), len(gammas), len(splits)))
    for fold, (train, test) in enumerate(splits):
        # libsvm groups the trials by class; doing so here lets it read the kernel in order.
        train = train[np.argsort(codes[train], kind="stable")]
        within, across = distances[np.ix_(train, train)], distances[np.ix_(test, train)]
        labels = codes[train].astype(np.float64)
        for column, gamma in enumerate(gammas):
            weights, intercepts = solve_each_C(np.exp(-gamma * within), labels, candidates)
            decisions = weights @ np.exp(-gamma * across).T + intercepts[:, None]
            scores[:, column, fold] = np.mean((decisions >= 0) == codes[test], axis=1)
    return scores.mean(axis=2)


@cache
def _fastest_sweep() -> Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]:
    """Return the compiled solver if it loads and gives libsvm's bits on a probe, else libsvm."""
    points = np.sin(np.arange(40.0))
    kernel = np.exp(-4 * np.subtract.outer(points, points) ** 2)
    probe = kernel, np.repeat([0.0, 1.0], 20), np.array([0.01, 1.0, 1000.0])
    try:
        compiled = import_module("mibench.estimators._smo").solve_each_C
    except (ImportError, RuntimeError):  # no Numba, or nowhere to keep what it compiles
        return _solve_each_C
    agrees = all(map(np.array_equal, compiled(*probe), _solve_each_C(*probe)))
    return compiled if agrees else _solve_each_C


def _solve_each_C(kernel: Floats, labels: Floats, Cs: Floats) -> tuple[Floats, Floats]:
    """Return the weights (n_Cs, n_trials) and intercepts (n_Cs,) of an SVM for each C."""
    solve = fastest_solver()
    weights, intercepts = np.empty((len(Cs), len(labels))), np.empty(len(Cs))
    rising = np.argsort(Cs, kind="stable")
    for step, row in enumerate(rising):
        weights[row], intercepts[row] = solve(kernel, labels, Cs[row])
        # That no multiplier ends at its bound is not enough: one may have touched it on the way,
        # which moves the result within the solver's tolerance. The same bits from two different
        # bounds show that the solver never met one, and so it will meet no higher one.
        previous = rising[max(step - 1, 0)]
        if (
            intercepts[row] == intercepts[previous]
            and np.abs(weights[row]).max() < Cs[previous] < Cs[row]
            and np.array_equal(weights[row], weights[previous])
        ):
            weights[rising[step:]], intercepts[rising[step:]] = weights[row], intercepts[row]
            break
    return weights, intercepts
