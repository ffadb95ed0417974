"""A hierarchy of tasks found in the training data."""

from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import linkage
from scipy.linalg import eigvalsh
from sklearn.base import BaseEstimator

from ._base import DecisionClassifier
from ._checks import Floats, as_covariances, check_finite, check_fitted, encode_labels
from ._context import PER_TRIAL
from ._tree import TaskTree
from ._trials import ThreeDInput

_RIDGE = 1e-6  # of the mean power, so that flat or dependent channels count for nothing


class LearnedTree(ThreeDInput, DecisionClassifier):
    """A :class:`TaskTree` that joins the most alike tasks first, and so parts them last.

    The classes' mean covariances are clustered by Riemannian distance, with average linkage.

    Parameters
    ----------
    classifier : classifier
        Cloned for each node. It is given covariances.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    tree_ : nested tuples
        The hierarchy of the labels, as ``TaskTree`` takes it.
    model_ : TaskTree

    Examples
    --------
    >>> covariances = [np.diag([2, 1]), np.diag([1, 2]), np.diag([30, 30])]
    >>> LearnedTree(MultiCSP()).fit(covariances, ["left", "right", "speech"]).tree_
    ('speech', ('left', 'right'))
    """

    _hands_on = PER_TRIAL
    __metadata_request__fit: ClassVar = dict.fromkeys(PER_TRIAL)

    def __init__(self, classifier: BaseEstimator) -> None:
        self.classifier = classifier

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None, **context: ArrayLike
    ) -> Self:
        """Find the tree and fit its nodes, on (n_trials, n_channels, n_channels)."""
        covariances = check_finite(as_covariances(X))
        self.classes_, codes = encode_labels(y, len(covariances))
        means = np.stack([covariances[codes == code].mean(axis=0) for code in np.unique(codes)])
        means += _RIDGE * np.einsum("kii->ki", means).mean() * np.eye(means.shape[1])
        distances = [np.linalg.norm(np.log(eigvalsh(a, b))) for a, b in combinations(means, 2)]
        branches = self.classes_.tolist()
        for first, second in linkage(distances, "average")[:, :2].astype(int):
            branches.append((branches[first], branches[second]))
        self.tree_ = branches[-1]
        self.model_ = TaskTree(self.tree_, self.classifier).fit(covariances, y, groups, **context)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the decision values of the fitted :class:`TaskTree`."""
        check_fitted(self, "model_")
        return self.model_.decision_function(as_covariances(X))
