"""The baseline that ignores the signal."""

from collections.abc import Sized
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, check_fitted, encode_labels
from ._trials import TrialsLike


class MajorityClass(DecisionClassifier):
    """Always predict the commonest training class: ``DummyClassifier`` with decision values.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    priors_ : ndarray of shape (n_classes,)
        Each class's share of the training trials.

    Examples
    --------
    >>> MajorityClass().fit(np.zeros((3, 1)), ["rest", "left", "rest"]).predict([[7]]).tolist()
    ['rest']
    """

    finds_nothing = True  # so `mibench check` plants no signal for it

    def fit(self, X: TrialsLike, y: ArrayLike) -> Self:
        """Count the classes."""
        self.classes_, codes = encode_labels(y, _n_trials(X))
        self.priors_ = np.bincount(codes) / len(codes)
        return self

    def predict_proba(self, X: TrialsLike) -> Floats:
        """Return the priors for every trial."""
        check_fitted(self, "priors_")
        return np.tile(self.priors_, (_n_trials(X), 1))

    def decision_function(self, X: TrialsLike) -> Floats:
        """Return the priors for every trial; for two classes, their difference."""
        return as_decision(self.predict_proba(X))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.no_validation = True  # it only counts the trials
        tags.input_tags.three_d_array = tags.input_tags.sparse = True
        tags.classifier_tags.poor_score = True
        return tags


def _n_trials(X: Any) -> int:
    if hasattr(X, "shape"):
        return X.shape[0]
    return len(X if isinstance(X, Sized) else np.asarray(X))
