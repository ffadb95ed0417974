"""The baseline that ignores the signal."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, check_fitted, encode_labels


class MajorityClass(DecisionClassifier):
    """Always predict the commonest training class: ``DummyClassifier`` with decision values.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    priors_ : ndarray of shape (n_classes,)
        Each class's share of the training trials.
    """

    finds_nothing = True  # so `mibench check` plants no signal for it

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Count the classes."""
        self.classes_, codes = encode_labels(y, len(X))
        self.priors_ = np.bincount(codes) / len(codes)
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Return the priors for every trial."""
        check_fitted(self, "priors_")
        return np.tile(self.priors_, (len(X), 1))

    def decision_function(self, X: Any) -> Floats:
        """Return the priors for every trial; for two classes, their difference."""
        return as_decision(self.predict_proba(X))
