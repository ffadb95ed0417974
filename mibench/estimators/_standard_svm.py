"""An RBF SVM with scikit-learn's defaults, on standardised features."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin

from ._checks import Floats, as_features, check_fitted, encode_two_classes
from ._grid_svm import fit_rbf, squared_distances


class StandardSVM(ClassifierMixin, BaseEstimator):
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
        features = as_features(X)
        n_trials, self.n_features_in_ = features.shape
        self.classes_, codes = encode_two_classes(self, y, n_trials)
        self.mean_, spread = features.mean(axis=0), features.std(axis=0)
        rounding = n_trials * np.finfo(float).eps * np.abs(self.mean_)
        self.scale_ = np.where(spread > rounding, spread, 1.0)
        standard = (features - self.mean_) / self.scale_
        self.gamma_ = 1 / (self.n_features_in_ * float(standard.var()) or 1.0)
        weights, self.intercept_ = fit_rbf(standard, codes, 1.0, self.gamma_)
        self.support_vectors_, self.dual_coef_ = standard[weights != 0], weights[weights != 0]
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return one value per trial; positive favours the second class."""
        check_fitted(self, "dual_coef_")
        standard = (as_features(X, self.n_features_in_) - self.mean_) / self.scale_
        distances = squared_distances(standard, self.support_vectors_)
        return np.exp(-self.gamma_ * distances) @ self.dual_coef_ + self.intercept_

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return each trial's class; the second on a tie, as ``SVC`` does."""
        is_second = self.decision_function(X) >= 0
        return self.classes_[is_second.astype(int)]
