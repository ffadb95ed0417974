"""A cell's scores, derived from its predictions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._keys import METRICS, Contrast


def default_metric(contrast: Contrast) -> str:
    """MOABB's choice."""
    return "roc_auc" if len(contrast.classes) == 2 else "accuracy"


def fold_scores(
    true: NDArray[Any], predicted: NDArray[Any], decision: NDArray[Any], fold: NDArray[Any]
) -> dict[str, NDArray[np.float64]]:
    """Give each metric's value in each fold, and NaN where a fold's classes leave it undefined.

    ``fold`` numbers the folds from 0. These are scikit-learn's metrics (ROC-AUC: one against the
    rest, unweighted), computed for all folds at once.
    """
    n_folds, n_classes = fold.max() + 1, decision.shape[1]
    confusion = np.zeros((n_folds, n_classes, n_classes))
    np.add.at(confusion, (fold, true, predicted), 1)
    support, hits = confusion.sum(axis=2), np.einsum("fcc->fc", confusion)
    size, present = support.sum(axis=1), support > 0
    several = present.sum(axis=1) > 1

    def mean_over_classes(values: NDArray[np.float64]) -> NDArray[np.float64]:
        means = np.where(present, values, 0).sum(axis=1) / present.sum(axis=1)
        return np.where(several, means, np.nan)

    with np.errstate(divide="ignore", invalid="ignore"):
        accuracy = hits.sum(axis=1) / size
        by_luck = (support * confusion.sum(axis=1)).sum(axis=1) / size**2
        wins = [_wins(decision[:, c], true == c, fold) for c in range(n_classes)]
        auc = np.column_stack(wins) / (support * (size[:, None] - support))
        values = (
            accuracy,
            mean_over_classes(hits / support),
            auc[:, 1] if n_classes == 2 else mean_over_classes(auc),
            np.where(several, (accuracy - by_luck) / (1 - by_luck), np.nan),
        )
    return dict(zip(METRICS, values, strict=True))


def _wins(values: NDArray[Any], positive: NDArray[Any], fold: NDArray[Any]) -> NDArray[Any]:
    """Count in each fold the pairs in which the positive trial scores higher; a tie is a half."""
    levels, rank = np.unique(values, return_inverse=True)
    place = fold * len(levels) + rank
    negatives = np.sort(place[~positive])
    own, own_fold = place[positive], fold[positive]
    below = (np.searchsorted(negatives, own, "left") + np.searchsorted(negatives, own, "right")) / 2
    in_earlier_folds = np.searchsorted(negatives, own_fold * len(levels))
    return np.bincount(own_fold, weights=below - in_earlier_folds, minlength=fold.max() + 1)
