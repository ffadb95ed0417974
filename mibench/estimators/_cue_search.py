"""MOABB's grid search, with folds that keep the epochs of one cue together."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import GridSearchCV
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ._context import KEYS, fit_with
from ._splitter import CueKFold


def _wrapped_has(method: str) -> Any:
    return available_if(
        lambda self: hasattr(getattr(self, "best_estimator_", self.estimator), method)
    )


class CueGridSearch(ClassifierMixin, BaseEstimator):
    """Search a grid on shuffled folds of the training trials, and refit the best on all.

    As in MOABB's imagery paradigms, two classes are scored by ROC-AUC and more by accuracy.

    Parameters
    ----------
    estimator : classifier
    param_grid : dict or list of dict
        As for ``GridSearchCV``.
    n_folds : int, default=3
    random_state : int, optional
        Shuffles the folds.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(KEYS)

    def __init__(
        self, estimator: Any, param_grid: Any, n_folds: int = 3, random_state: int | None = None
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.n_folds = n_folds
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None, **context: Any) -> Self:
        """Search and refit. Trials with the same value in ``groups`` share a fold."""
        self.classes_ = np.unique(y)
        search = GridSearchCV(
            self.estimator,
            self.param_grid,
            scoring="roc_auc" if len(self.classes_) == 2 else "accuracy",
            cv=CueKFold(self.n_folds, shuffle=True, random_state=self.random_state),
        )
        fit_with(
            search, X, y, context | {"groups": np.arange(len(X)) if groups is None else groups}
        )
        self.best_estimator_, self.best_params_ = search.best_estimator_, search.best_params_
        self.best_score_ = search.best_score_
        return self

    def predict(self, X: Any) -> Any:
        """Return the best estimator's labels."""
        check_is_fitted(self, "best_estimator_")
        return self.best_estimator_.predict(X)

    @_wrapped_has("decision_function")
    def decision_function(self, X: Any) -> Any:
        """Return the best estimator's decision values."""
        check_is_fitted(self, "best_estimator_")
        return self.best_estimator_.decision_function(X)

    @_wrapped_has("predict_proba")
    def predict_proba(self, X: Any) -> Any:
        """Return the best estimator's probabilities."""
        check_is_fitted(self, "best_estimator_")
        return self.best_estimator_.predict_proba(X)
