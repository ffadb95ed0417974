"""One-vs-one voting for input of any shape."""

from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator

from ._base import ClassifierOfSubsets, context_of, decision_values, fitted_clone
from ._checks import Floats, check_fitted
from ._trials import TrialsLike, as_array


class OneVsOne(ClassifierOfSubsets):
    """Fit a two-class classifier to each pair of classes, and let the pairs vote.

    It votes as scikit-learn's ``OneVsOneClassifier`` does, which refuses trials and covariances.
    With two classes it is the classifier itself.

    Parameters
    ----------
    classifier : classifier
        Cloned for each pair; usually a pipeline that starts with CSP.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    classifiers_ : dict
        The fitted classifier of each pair (i, j) of positions in ``classes_``.

    Examples
    --------
    >>> features, labels = [[0], [1], [4], [5], [8], [9]], ["a", "a", "b", "b", "c", "c"]
    >>> OneVsOne(GramLDA()).fit(features, labels).predict([[3], [7]]).tolist()
    ['b', 'c']
    """

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(
        self, X: TrialsLike, y: ArrayLike, groups: ArrayLike | None = None, **context: ArrayLike
    ) -> Self:
        """Fit each pair's classifier on that pair's trials, with what it asks to know of them."""
        X, codes = self._read(X, y)
        self.classifiers_ = {}
        for i, j in combinations(range(len(self.classes_)), 2):
            rows = slice(None) if len(self.classes_) == 2 else (codes == i) | (codes == j)
            is_second = (codes[rows] == j).astype(int)
            self.classifiers_[i, j] = fitted_clone(
                self.classifier, X[rows], is_second, **context_of(rows, groups=groups, **context)
            )
        return self

    def decision_function(self, X: TrialsLike) -> Floats:
        """Return each class's votes, plus under a third of a vote for its summed confidence."""
        check_fitted(self, "classifiers_")
        X = as_array(X)
        if len(self.classes_) == 2:
            return decision_values(self.classifiers_[0, 1], X)
        votes, confidence = np.zeros((2, len(X), len(self.classes_)))
        for (i, j), classifier in self.classifiers_.items():
            decision = decision_values(classifier, X)
            votes[:, i] += decision < 0
            votes[:, j] += decision >= 0  # as in libsvm
            confidence[:, i] -= decision
            confidence[:, j] += decision
        return votes + confidence / (3 * (np.abs(confidence) + 1))

    def predict(self, X: TrialsLike) -> NDArray[Any]:
        """Return the class with the most votes."""
        check_fitted(self, "classifiers_")
        if len(self.classes_) > 2:
            return super().predict(X)
        X = as_array(X)
        return self.classes_[self.classifiers_[0, 1].predict(X)]
