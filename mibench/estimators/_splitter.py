"""Folds that keep the epochs of one cue together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold


class CueKFold(StratifiedGroupKFold):
    """Stratified folds in which the epochs of one cue stay together.

    Where each epoch has a cue of its own, the folds are ``StratifiedKFold``'s, and so MOABB's.
    In MOABB, pass ``cv_class=CueKFold, groups="group"`` to ``WithinSessionEvaluation``.

    Parameters
    ----------
    n_splits, shuffle, random_state : optional
        As in scikit-learn's ``StratifiedKFold``.

    Examples
    --------
    >>> labels, cues = ["a", "a", "b", "b"] * 2, [1, 1, 2, 2, 3, 3, 4, 4]
    >>> [test.tolist() for _, test in CueKFold(2).split(np.zeros(8), labels, cues)]
    [[0, 1, 6, 7], [2, 3, 4, 5]]
    """

    def split(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """Yield the training and test indices of each fold."""
        if groups is None:
            raise ValueError("CueKFold needs groups. In MOABB, pass groups='group'.")
        # Numbered by first appearance, so that the folds do not depend on the groups' names.
        seen: dict[Any, int] = {}
        cues = np.array([seen.setdefault(group, len(seen)) for group in np.asarray(groups)])
        if len(seen) < len(cues):
            return super().split(X, y, cues)
        plain = StratifiedKFold(self.n_splits, shuffle=self.shuffle, random_state=self.random_state)
        return plain.split(X, y)
