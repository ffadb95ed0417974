"""The two-class RBF SVM beneath :class:`GridSVM` and :class:`StandardSVM`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils import Tags

from ._checks import Floats, Indices, as_features, check_fitted
from ._libsvm import MOST_KERNEL_ROWS, fastest_solver, solution_of

_FEW_FEATURES = 16  # up to here, plain differences are as quick as a matrix product


class RbfSVM(ClassifierMixin, BaseEstimator):
    """Predicts as ``SVC`` does. A subclass's ``fit`` sets ``gamma_``, and calls ``_solve``."""

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return one value per trial; positive favours the second class."""
        check_fitted(self, "dual_coef_")
        distances = squared_distances(self._scaled(as_features(self, X)), self.support_vectors_)
        return np.exp(-self.gamma_ * distances) @ self.dual_coef_ + self.intercept_

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return each trial's class; the second on a tie, as ``SVC`` does."""
        is_second = self.decision_function(X) >= 0
        return self.classes_[is_second.astype(int)]

    def _scaled(self, features: Floats) -> Floats:
        return features

    def _solve(self, features: Floats, codes: Indices, C: float) -> None:
        if len(features) > MOST_KERNEL_ROWS:
            svc = SVC(C=C, gamma=self.gamma_, random_state=0).fit(features, codes)
            weights, self.intercept_ = solution_of(svc)
        else:
            kernel = squared_distances(features, features)
            kernel *= -self.gamma_
            np.exp(kernel, out=kernel)
            weights, self.intercept_ = fastest_solver()(kernel, codes.astype(np.float64), C)
        self.support_vectors_, self.dual_coef_ = features[weights != 0], weights[weights != 0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def squared_distances(first: Floats, second: Floats) -> Floats:
    if first.shape[1] <= _FEW_FEATURES:
        return cdist(first, second, "sqeuclidean")
    distances = first @ second.T
    distances *= -2
    distances += np.einsum("nf,nf->n", first, first)[:, None]
    distances += np.einsum("nf,nf->n", second, second)
    if first is second:
        np.fill_diagonal(distances, 0)
    return np.maximum(distances, 0, out=distances)
