"""Folds inside a training set, for choosing a setting."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ._checks import Indices, check_count

Splits = list[tuple[Indices, Indices]]


class PartialSearchWarning(UserWarning):
    """A search used only some trials. ``brief`` is the text without the advice at its end."""

    def __init__(self, brief: str) -> None:
        super().__init__(brief)
        self.brief = brief

    def __str__(self) -> str:
        return f"{self.brief} Set max_search_trials=None to search on all."


def inner_folds(
    codes: Indices, groups: ArrayLike | None, n_folds: int, max_trials: int | None
) -> tuple[Indices, Splits]:
    """Return the trials to search on, and stratified, unshuffled folds as positions among them.

    A group is never split. Where no fold is possible, the list is empty, with a warning.
    """
    check_count("n_folds", n_folds, 2)
    cues = np.arange(len(codes)) if groups is None else np.asarray(groups)
    if cues.shape != codes.shape:
        raise ValueError(f"groups must hold one value for each of {len(codes)} trials.")
    rows = _search_rows(codes, n_folds, max_trials)
    splits = stratified_splits(codes[rows], cues[rows], n_folds)
    if not splits:
        warnings.warn(
            "A class has too few training cues to search the grid, so default settings are used.",
            UserWarning,
            stacklevel=3,
        )
    return rows, splits


def stratified_splits(codes: Indices, cues: NDArray[Any], n_folds: int) -> Splits:
    """At most ``n_folds``, each with every class to train on, and with no cue on both sides."""
    classes = np.unique(codes)
    n_folds = min(n_folds, *(len(np.unique(cues[codes == code])) for code in classes))
    if n_folds < 2:
        return []
    if len(np.unique(cues)) == len(cues):
        made = StratifiedKFold(n_folds).split(codes, codes)
    else:
        made = StratifiedGroupKFold(n_folds).split(codes, codes, cues)
    return [(a, b) for a, b in made if len(b) and np.isin(classes, codes[a]).all()]


def _search_rows(codes: Indices, n_folds: int, limit: int | None) -> Indices:
    if limit is not None:
        check_count("max_search_trials", limit, 2 * n_folds)
    if limit is None or len(codes) <= limit:
        return np.arange(len(codes))
    brief = (
        f"The grid was searched on about {limit} evenly spaced training trials, not on all; "
        "the final model was fitted on all."
    )
    warnings.warn(PartialSearchWarning(brief), stacklevel=4)
    picks = []
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        count = min(len(rows), max(n_folds, limit * len(rows) // len(codes)))
        picks.append(rows[np.linspace(0, len(rows) - 1, count).round().astype(int)])
    return np.sort(np.concatenate(picks))
