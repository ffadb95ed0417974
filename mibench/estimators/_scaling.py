"""One scale for all features."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin

from ._checks import Floats, as_features, check_fitted


class OverallScaler(TransformerMixin, BaseEstimator):
    """Divide all features by their one overall training SD, which keeps a waveform's shape.

    Attributes
    ----------
    scale_ : float
        The population SD of all training values, or 1 if that is zero.
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Measure the SD of (n_trials, n_features)."""
        features = as_features(X)
        self.n_features_in_ = features.shape[1]
        self.scale_ = float(features.std()) or 1.0
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Divide by the training SD."""
        check_fitted(self, "scale_")
        return as_features(X, self.n_features_in_) / self.scale_
