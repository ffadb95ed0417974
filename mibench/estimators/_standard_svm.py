"""An RBF SVM with scikit-learn's defaults, on standardised features."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, as_features, encode_two_classes
from ._rbf_svm import RbfSVM


class StandardSVM(RbfSVM):
    """``StandardScaler()`` and then ``SVC()``, for two classes, without their checks in each fold.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
    mean_, scale_ : ndarray of shape (n_features,)
    gamma_ : float
        scikit-learn's ``"scale"``: 1 / (n_features × the variance of the standardised features).
    support_vectors_ : ndarray of shape (n_vectors, n_features)
        Standardised.
    dual_coef_ : ndarray of shape (n_vectors,)
    intercept_ : float
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on (n_trials, n_features)."""
        features = as_features(self, X, reset=True)
        n_trials = len(features)
        self.classes_, codes = encode_two_classes(self, y, n_trials)
        self.mean_, spread = features.mean(axis=0), features.std(axis=0)
        rounding = n_trials * np.finfo(float).eps * np.abs(self.mean_)
        self.scale_ = np.where(spread > rounding, spread, 1.0)
        standard = self._scaled(features)
        self.gamma_ = 1 / (self.n_features_in_ * float(standard.var()) or 1.0)
        self._solve(standard, codes, 1.0)
        return self

    def _scaled(self, features: Floats) -> Floats:
        return (features - self.mean_) / self.scale_
