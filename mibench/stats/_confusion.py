"""Predictions counted into confusion matrices, and the scores that follow from those."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import InputError
from mibench._keys import KEY_COLUMNS
from mibench.stats import _scores

COUNTED_METRICS = ("accuracy", "balanced_accuracy", "kappa")


def key_columns(predictions: pd.DataFrame, needed: Sequence[str] = ()) -> list[str]:
    """Name the columns that tell cells apart, and refuse a table that is not of predictions."""
    if lacking := [c for c in ("subject", "true", "predicted", *needed) if c not in predictions]:
        raise InputError(
            f"The predictions have no column {', '.join(map(repr, lacking))}. "
            "Give a table with a row per tested trial, such as results.predictions."
        )
    return [name for name in KEY_COLUMNS if name in predictions]


def grouped(table: pd.DataFrame, columns: Sequence[str]) -> tuple[NDArray[Any], pd.DataFrame]:
    """Number each row's group in order of appearance, and give each group's labels."""
    number = table.groupby(list(columns), sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(number, return_index=True)[1]
    return number, table[list(columns)].iloc[first].reset_index(drop=True)


def cell_keys(table: pd.DataFrame, columns: Sequence[str]) -> list[tuple[str, ...]]:
    """Spell each row's key so that scores and predictions can be joined on it."""
    return list(zip(*(_scores.identities(table, name) for name in columns), strict=True))


def confusions(predictions: pd.DataFrame, group: NDArray[Any]) -> tuple[NDArray[Any], pd.Index]:
    """Count the trials of each ``(group, true class, predicted class)``, and name the classes."""
    codes, classes = pd.factorize(
        pd.concat([predictions["true"], predictions["predicted"]]), sort=True
    )
    if (codes < 0).any():
        raise InputError("Some predictions have no 'true' or 'predicted' class. Remove those rows.")
    shape = (group.max(initial=-1) + 1, len(classes), len(classes))
    counts = np.zeros(shape, dtype=np.int32)
    np.add.at(counts, (group, codes[: len(group)], codes[len(group) :]), 1)
    return counts, classes


def counted_scores(counts: NDArray[Any]) -> pd.DataFrame:
    """Score each confusion matrix. With one true class, only accuracy is defined."""
    support, hits = counts.sum(axis=2), np.einsum("gcc->gc", counts)
    size, n_classes = support.sum(axis=1), (support > 0).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        accuracy = hits.sum(axis=1) / size
        balanced = np.nansum(hits / support, axis=1) / n_classes
        by_luck = (support * counts.sum(axis=1)).sum(axis=1) / size**2
        kappa = (accuracy - by_luck) / (1 - by_luck)
    return pd.DataFrame(
        {
            "accuracy": accuracy,
            "balanced_accuracy": np.where(n_classes > 1, balanced, np.nan),
            "kappa": np.where(n_classes > 1, kappa, np.nan),
            "size": size,
        }
    )
