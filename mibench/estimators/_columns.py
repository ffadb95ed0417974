"""Transform some features and pass the others on."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin

from ._base import fitted_clone
from ._checks import Floats, as_features, check_count, check_finite, check_fitted


class ExceptLastColumns(TransformerMixin, BaseEstimator):
    """Apply a transformer to all but the last columns, which follow its output unchanged.

    A ``ColumnTransformer`` does the same, at more than the cost of CSP itself in each fold.

    Parameters
    ----------
    transformer : transformer
        Cloned, and fitted on the leading columns.
    n_columns : int
        How many columns to pass on.

    Attributes
    ----------
    transformer_ : transformer
        The fitted clone.

    Examples
    --------
    >>> ExceptLastColumns(OverallScaler(), 1).fit_transform([[-5, 7], [5, 8]]).tolist()
    [[-1.0, 7.0], [1.0, 8.0]]
    """

    def __init__(self, transformer: BaseEstimator, n_columns: int) -> None:
        self.transformer = transformer
        self.n_columns = n_columns

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Fit the transformer on the leading columns of (n_trials, n_features)."""
        check_count("n_columns", self.n_columns)
        features = as_features(self, X, reset=True, finite=False)
        if self.n_columns >= self.n_features_in_:
            raise ValueError(f"n_columns must be below n_features={self.n_features_in_}.")
        self.transformer_ = fitted_clone(self.transformer, features[:, : -self.n_columns], y)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Join the transformer's output and the last columns."""
        check_fitted(self, "transformer_")
        features = as_features(self, X, finite=False)
        transformed = self.transformer_.transform(features[:, : -self.n_columns])
        return check_finite(np.hstack([transformed, features[:, -self.n_columns :]]))
