"""What the classifiers here share."""

from collections.abc import Mapping
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags

from ._checks import Floats, Indices, encode_labels
from ._trials import TrialsLike, as_array


class DecisionClassifier(ClassifierMixin, BaseEstimator):
    """A classifier that predicts the class with the highest decision value."""

    classes_: NDArray[Any]

    def predict(self, X: TrialsLike) -> NDArray[Any]:
        """Return each trial's likeliest class; the first in sorted order on a tie."""
        decision = self.decision_function(X)
        best = (decision > 0).astype(int) if decision.ndim == 1 else decision.argmax(axis=1)
        return self.classes_[best]


class ClassifierOfSubsets(DecisionClassifier):
    """Fits clones of ``classifier`` to subsets of the trials, and leaves the checks of X to it."""

    def _read(self, X: TrialsLike, y: ArrayLike) -> tuple[NDArray[Any], Indices]:
        if issparse(X):
            raise TypeError("X is sparse. Make it dense, with X.toarray().")
        trials = as_array(X)
        self.classes_, codes = encode_labels(y, len(trials))
        if trials.ndim > 1:  # TrialViews gives records
            self.n_features_in_ = trials.shape[1]
        return trials, codes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def context_for(estimator: Any, context: Mapping[str, Any]) -> dict[str, Any]:
    """The part of ``context`` that the last step's ``fit`` names, as keywords for the whole."""
    if not context:
        return {}
    prefix = ""
    while type(estimator) is Pipeline:
        name, estimator = estimator.steps[-1]
        prefix += f"{name}__"
    named = signature(estimator.fit).parameters
    return {prefix + key: values for key, values in context.items() if key in named}


def fitted_clone(estimator: Any, X: Any, y: Any, **context: Any) -> Any:
    """Return ``clone(estimator).fit(X, y)``, with what of ``context`` its last step names.

    A pipeline of our own steps skips its bookkeeping.
    """
    if not _is_own_pipeline(estimator):
        model = clone(estimator)
        model.fit(X, y, **context_for(model, context))
        return model
    *leading, (last_name, last) = estimator.steps
    steps = [(name, clone(step)) for name, step in leading]
    for _, step in steps:
        X = step.fit_transform(X, y)
    return Pipeline([*steps, (last_name, fitted_clone(last, X, y, **context))])


def groups_of(groups: ArrayLike | None, rows: Any) -> dict[str, Any]:
    """The context of some of the trials, for :func:`fitted_clone`."""
    return {} if groups is None else {"groups": np.asarray(groups)[rows]}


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
