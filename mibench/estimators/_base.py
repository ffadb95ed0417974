"""What the classifiers here share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin

from ._checks import Floats


class DecisionClassifier(ClassifierMixin, BaseEstimator):
    """A classifier that predicts the class with the highest decision value."""

    classes_: NDArray[Any]

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each trial's likeliest class; the first in sorted order on a tie."""
        decision = self.decision_function(X)
        best = (decision > 0).astype(int) if decision.ndim == 1 else decision.argmax(axis=1)
        return self.classes_[best]


def decision_values(classifier: Any, X: Any) -> Floats:
    """Return any fitted classifier's decision values: 1-D for two classes, else one per class."""
    if hasattr(classifier, "decision_function"):
        return np.asarray(classifier.decision_function(X), dtype=np.float64)
    if hasattr(classifier, "predict_proba"):
        scores = np.asarray(classifier.predict_proba(X), dtype=np.float64)
    else:
        scores = np.equal.outer(classifier.predict(X), classifier.classes_).astype(np.float64)
    return as_decision(scores)


def as_decision(scores: Floats) -> Floats:
    """Reduce (n_trials, 2) to the second class's lead, as scikit-learn expects."""
    return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores
