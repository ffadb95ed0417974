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

    Examples
    --------
    >>> OverallScaler().fit_transform([[1, -7], [-1, 7]]).tolist()
    [[0.2, -1.4], [-0.2, 1.4]]
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Measure the SD of (n_trials, n_features)."""
        self.scale_ = float(as_features(self, X, reset=True).std()) or 1.0
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Divide by the training SD."""
        check_fitted(self, "scale_")
        return as_features(self, X) / self.scale_
