"""A fixed hierarchy of classifiers (Gürkök, Poel and Zwiers, 2010)."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._base import ClassifierOfSubsets, context_of, decision_values, fitted_clone
from ._checks import Floats, check_fitted
from ._trials import TrialsLike, as_array

#: A task's label, or a tuple or list of trees.
Tree: TypeAlias = "Hashable | Sequence[Tree]"


def leaves(tree: Tree) -> list[Any]:
    """List the tasks of a nesting of tuples or lists, left to right."""
    if not isinstance(tree, tuple | list):
        return [tree]
    return [leaf for branch in tree for leaf in leaves(branch)]


class TaskTree(ClassifierOfSubsets):
    """A tree of classifiers. Each node learns its own branches, with their tasks pooled.

    Leaves without training trials are pruned. Any two classes make a single node, whatever
    their names; more must all be leaves.

    Parameters
    ----------
    tree : nested tuples
        The tasks, as in ``(("left", "right"), "speech")``. A node may have any number of branches.
    classifier : classifier
        Cloned for each node. Its decision values choose the branch; failing those its
        probabilities, and failing those its predictions.
    tasks : sequence of str, optional
        Class names for integer labels: label i is the i-th name in sorted order.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    nodes_ : list of (list of list of int, classifier)
        Root first: each branch's positions in ``classes_``, and the classifier that picks one.

    References
    ----------
    .. [1] Gürkök, Poel, Zwiers (2010). Classifying motor imagery in presence of speech.

    Examples
    --------
    >>> features, labels = [[0], [1], [4], [5], [8], [9]], np.repeat(["left", "right", "speech"], 2)
    >>> tree = TaskTree((("left", "right"), "speech"), GramLDA()).fit(features, labels)
    >>> tree.predict([[3], [10]]).tolist()
    ['right', 'speech']
    """

    def __init__(
        self, tree: Tree, classifier: BaseEstimator, *, tasks: Sequence[str] | None = None
    ) -> None:
        self.tree = tree
        self.classifier = classifier
        self.tasks = tasks

    def fit(
        self, X: TrialsLike, y: ArrayLike, groups: ArrayLike | None = None, **context: ArrayLike
    ) -> Self:
        """Fit each node on the trials below it, with what it asks to know of them."""
        X, codes = self._read(X, y)
        splits = [[[0], [1]]] if len(self.classes_) == 2 else _splits(self.tree, self._positions())
        self.nodes_ = []
        for branches in splits:
            branch_of_class = np.full(len(self.classes_), -1)
            for index, members in enumerate(branches):
                branch_of_class[members] = index
            branch = branch_of_class[codes]
            rows = slice(None) if branch.min() >= 0 else branch >= 0
            known = context_of(rows, groups=groups, **context)
            node = fitted_clone(self.classifier, X[rows], branch[rows], **known)
            self.nodes_.append((branches, node))
        return self

    def decision_function(self, X: TrialsLike) -> Floats:
        """Return each class's smallest lead over a rival branch on its way from the root.

        Only the leaf that the trial reaches leads everywhere, so it alone is positive.
        Two classes give their single node's decision values.
        """
        check_fitted(self, "nodes_")
        X = as_array(X)
        if len(self.classes_) == 2:
            return decision_values(self.nodes_[0][1], X)
        leads = np.full((len(X), len(self.classes_)), np.inf)
        for branches, classifier in self.nodes_:
            scores = decision_values(classifier, X)
            if scores.ndim == 1:
                scores = np.column_stack([-scores, scores])
            winner = scores.argmax(axis=1)
            for index, members in enumerate(branches):
                lead = scores[:, index] - np.delete(scores, index, axis=1).max(axis=1)
                # A branch that loses on a tie must still fall below the winner.
                lead[(lead == 0) & (winner != index)] = -np.finfo(float).tiny
                leads[:, members] = np.minimum(leads[:, members], lead[:, None])
        return leads

    def _positions(self) -> dict[Any, int]:
        """Map each class's leaf to its position in ``classes_``."""
        names, known = self._class_names(), leaves(self.tree)
        if len(set(known)) < len(known):
            raise ValueError(f"A task may appear only once in tree, got {self.tree!r}.")
        if missing := [name for name in names if name not in known]:
            raise ValueError(
                f"The classes {missing} are not among the tree's leaves {known}. "
                "Add them to tree or correct its spelling, or name integer labels with tasks."
            )
        return {name: position for position, name in enumerate(names)}

    def _class_names(self) -> list[Any]:
        labels = self.classes_.tolist()
        if self.tasks is None or isinstance(labels[0], str):
            return labels
        names = sorted(self.tasks)
        if not set(labels) <= set(range(len(names))):
            raise ValueError(
                f"Integer labels must count from 0 through the sorted tasks {names}, got {labels}."
            )
        if len(labels) < len(names) and labels[-1] == len(labels) - 1:
            warnings.warn(
                f"Only {len(labels)} of {len(names)} tasks have training trials; they are taken "
                f"to be {names[: len(labels)]}. If the labels were renumbered, the tree is wrong.",
                UserWarning,
                stacklevel=4,
            )
        return [names[int(label)] for label in labels]


def _splits(tree: Tree, positions: dict[Any, int]) -> list[list[list[int]]]:
    """List the nodes that still have a choice to make, each as its branches' classes."""
    if not isinstance(tree, tuple | list):
        return []
    pools = ([positions[leaf] for leaf in leaves(branch) if leaf in positions] for branch in tree)
    branches = [pool for pool in pools if pool]
    below = [split for branch in tree for split in _splits(branch, positions)]
    return [branches, *below] if len(branches) > 1 else below
