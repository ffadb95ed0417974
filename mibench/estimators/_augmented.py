"""The augmented covariance method (Carrara and Papadopoulo, 2024)."""

from collections.abc import Sequence
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._base import DecisionClassifier
from ._checks import Floats, as_features, check_count, check_fitted, encode_labels
from ._covariance import TrialCovariances
from ._inner_folds import inner_folds
from ._kernel_search import KernelSearchSVM, PrecomputedSVM
from ._tangent import TangentVectors
from ._trials import StatelessTransformer, TrialsLike, as_trials

_CHUNK = 32  # trials embedded at once: an embedding is up to ten times its trial's size
_SAMPLES_PER_ROW = 10
_RIDGE = 1e-8  # of the mean variance; keeps flat or dependent channels positive definite


class AugmentedCovariances(StatelessTransformer):
    """Covariances of each trial stacked on its delayed copies, for every candidate embedding.

    They are plain sample covariances, or shrunk by OAS where a row has under ten samples.

    Parameters
    ----------
    orders, lags : sequence of int
        The numbers of copies, and the samples between them. Order 1, the plain covariance,
        is always a candidate. An embedding may cost at most half of the trial's samples.
    max_rows : int, default=128
        Orders that give larger matrices are left out.

    References
    ----------
    .. [1] Carrara, Papadopoulo (2024). Classification of BCI-EEG based on the augmented covariance
       matrix. IEEE Transactions on Biomedical Engineering. doi:10.1109/TBME.2024.3386219.
    """

    per_trial = True

    def __init__(
        self,
        orders: Sequence[int] = (2, 4, 7, 10),
        lags: Sequence[int] = (1, 3, 8),
        *,
        max_rows: int = 128,
    ) -> None:
        self.orders = orders
        self.lags = lags
        self.max_rows = max_rows

    def transform(self, X: TrialsLike) -> Floats:
        """Give a row per trial: for each candidate its order, lag, size and upper triangle."""
        trials = as_trials(X)
        candidates = self._candidates(*trials.shape[1:])
        chunks = (trials[start : start + _CHUNK] for start in range(0, len(trials), _CHUNK))
        return np.block([[_packed(chunk, *pair) for pair in candidates] for chunk in chunks])

    def _candidates(self, n_channels: int, n_times: int) -> list[tuple[int, int]]:
        for value in (*self.orders, *self.lags):
            check_count("Each of orders and lags", value)
        return [(1, 1)] + [
            (order, lag)
            for order, lag in product(self.orders, self.lags)
            if order > 1 and order * n_channels <= self.max_rows and 2 * order * lag <= n_times
        ]


def _packed(trials: Floats, order: int, lag: int) -> Floats:
    if order > 1:
        length = trials.shape[2] - order * lag  # as MOABB's AugmentedDataset cuts them
        trials = np.hstack([trials[:, :, n * lag : n * lag + length] for n in range(order)])
    side = trials.shape[1]
    rows, columns = np.triu_indices(side)
    triangles = _covariances(trials)[:, rows, columns]
    return np.hstack([np.tile([order, lag, side], (len(trials), 1)), triangles])


def _covariances(trials: Floats) -> Floats:
    if trials.shape[2] < _SAMPLES_PER_ROW * trials.shape[1]:
        return TrialCovariances("oas").transform(trials)
    matrices = TrialCovariances().transform(trials - trials.mean(axis=2, keepdims=True))
    variances = np.einsum("nii->ni", matrices)
    variances += _RIDGE * variances.mean(axis=1, keepdims=True)
    return matrices


def _layout(packed: Floats) -> dict[tuple[int, int], tuple[int, int]]:
    """Map each order and lag to the first column of its triangle, and the size of its matrix."""
    layout, start = {}, 0
    while start < packed.shape[1]:
        order, lag, side = map(int, packed[0, start : start + 3])
        layout[order, lag] = start + 3, side
        start += 3 + side * (side + 1) // 2
    return layout


def _unpacked(packed: Floats, start: int, side: int) -> Floats:
    rows, columns = np.triu_indices(side)
    matrices = np.empty((len(packed), side, side))
    matrices[:, rows, columns] = matrices[:, columns, rows] = packed[:, start : start + len(rows)]
    return matrices


class AugmentedSVM(DecisionClassifier):
    """Tangent space and SVM, on the best of the embeddings of :class:`AugmentedCovariances`.

    Parameters
    ----------
    n_folds : int, default=3
        Inner folds, on which the order, the lag, C and the kernel are chosen together.
    max_search_trials : int or None, default=500
        With more training trials, the search uses about this many, and warns.

    Attributes
    ----------
    order_, lag_, C_, kernel_
        The chosen values.
    """

    def __init__(self, *, n_folds: int = 3, max_search_trials: int | None = 500) -> None:
        self.n_folds = n_folds
        self.max_search_trials = max_search_trials

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Search without splitting a group, then fit on all trials."""
        packed = as_features(self, X, reset=True)
        self.classes_, codes = encode_labels(y, len(packed))
        layout = _layout(packed)
        rows, splits = inner_folds(codes, groups, self.n_folds, self.max_search_trials)
        searched, best = packed[rows], -1.0
        for embedding, place in layout.items():
            tangent = TangentVectors()
            vectors = tangent.fit_transform(_unpacked(searched, *place))
            score, C, kernel = KernelSearchSVM().search(vectors, codes[rows], splits)
            if score > best:
                best, features, self.tangent_, self.place_ = score, vectors, tangent, place
                (self.order_, self.lag_), self.C_, self.kernel_ = embedding, C, kernel
        if len(rows) < len(packed):
            features = self.tangent_.fit_transform(_unpacked(packed, *self.place_))
        chosen = ("order", "lag", "C", "kernel")
        self.best_params_ = {name: getattr(self, f"{name}_") for name in chosen}
        self.svm_ = PrecomputedSVM(features, codes, self.C_, self.kernel_)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the SVM's decision values."""
        check_fitted(self, "svm_")
        covariances = _unpacked(as_features(self, X), *self.place_)
        return self.svm_.decide(self.tangent_.transform(covariances))
