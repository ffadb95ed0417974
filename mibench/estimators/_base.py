"""What the classifiers here share."""

from copy import copy
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags

from ._checks import Floats, Indices, encode_labels
from ._context import PER_TRIAL, fit_steps, fit_with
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

    _hands_on = PER_TRIAL
    __metadata_request__fit: ClassVar = dict.fromkeys(PER_TRIAL)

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


def fitted_clone(estimator: Any, X: Any, y: Any, **context: Any) -> Any:
    """Return ``clone(estimator).fit(X, y)``, with ``context`` for the steps that ask for it.

    A pipeline of our own steps skips its bookkeeping.
    """
    if not _is_own_pipeline(estimator):
        return fit_with(_clone(estimator), X, y, context)
    steps = [(name, _clone(step)) for name, step in estimator.steps]
    fit_steps([step for _, step in steps], X, y, context)
    return Pipeline(steps)


def context_of(rows: Any, **context: ArrayLike | None) -> dict[str, Any]:
    """The context of some of the trials, for :func:`fitted_clone`."""
    for key in context.keys() - set(PER_TRIAL):  # it would be dropped without a word
        raise TypeError(f"fit got an unexpected keyword argument '{key}'.")
    return {key: np.asarray(values)[rows] for key, values in context.items() if values is not None}


def _clone(estimator: Any) -> Any:
    """Cloning reads signatures. One of ours that holds only constants needs just a copy."""
    is_ours = type(estimator).__module__.startswith(f"{__package__}.")
    if is_ours and all(
        _is_constant(value) and not name.endswith("_") and name[0] != "_"
        for name, value in vars(estimator).items()
    ):
        return copy(estimator)
    return clone(estimator)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | None)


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
