"""What the classifiers here share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline

from ._checks import Floats


class DecisionClassifier(ClassifierMixin, BaseEstimator):
    """A classifier that predicts the class with the highest decision value."""

    classes_: NDArray[Any]

    def predict(self, X: Any) -> NDArray[Any]:
        """Return each trial's likeliest class; the first in sorted order on a tie."""
        decision = self.decision_function(X)
        best = (decision > 0).astype(int) if decision.ndim == 1 else decision.argmax(axis=1)
        return self.classes_[best]


def fitted_clone(estimator: Any, X: Any, y: Any) -> Any:
    """Return ``clone(estimator).fit(X, y)``. A pipeline of our own steps skips its bookkeeping."""
    if not _is_own_pipeline(estimator):
        model = clone(estimator)
        model.fit(X, y)
        return model
    steps = [(name, clone(step)) for name, step in estimator.steps]
    for _, step in steps[:-1]:
        X = step.fit_transform(X, y)
    steps[-1][1].fit(X, y)
    return Pipeline(steps)


def _is_own_pipeline(estimator: Any) -> bool:
    return (
        type(estimator) is Pipeline
        and not (estimator.memory or estimator.verbose)
        and all(type(step).__module__.startswith(f"{__package__}.") for _, step in estimator.steps)
    )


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
