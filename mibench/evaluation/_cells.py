"""A cell as the results show it: its row of scores, and its predictions."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench.evaluation._pool import Pool
from mibench.evaluation._schemes import Split
from mibench.evaluation._scoring import fold_scores
from mibench.stats._chance import chance_threshold


@dataclass
class Cell:
    """``row`` has the cell's key, status and scores; ``trials`` a value per tested trial."""

    key: dict[str, Any]
    row: dict[str, Any]
    trials: dict[str, NDArray[Any]] | None = None
    computed: bool = False  # in this run, rather than found in the store
    traceback: str | None = None
    habits: Collection[str] = ()  # that the probe found


def unscored(key: dict[str, Any], status: str, reason: str, traceback: str | None = None) -> Cell:
    """A cell that was ``skipped`` or has ``failed``."""
    return Cell(key, key | {"status": status, "reason": reason}, traceback=traceback)


def scored(key: dict[str, Any], pool: Pool, split: Split, stored: dict[str, Any]) -> Cell:
    """Derive a cell from its stored predictions."""
    folds, table = split.folds, pool.table
    tested = np.concatenate([fold.test for fold in folds])
    number = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    true, predicted = pool.labels[tested], np.array(stored["predicted"])
    decision = np.array(stored["decision"], dtype=float)
    per_fold = fold_scores(true, predicted, decision, number)
    defined = {metric: values[~np.isnan(values)] for metric, values in per_fold.items()}
    means = {metric: values.mean() if values.size else np.nan for metric, values in defined.items()}
    metric, notes = key["metric"], [*split.notes, *stored["notes"]]
    if undefined := len(folds) - len(defined[metric]):
        notes.append(
            f"{undefined} of {len(folds)} folds test one class only, so they have no {metric} "
            "and are not in its mean. Accuracy covers all folds."
        )
    # Slices of one trial are not independent draws, so they count once.
    distinct = np.unique(np.column_stack([table["cue"].to_numpy()[tested], true]), axis=0)
    majority = float(np.bincount(pool.labels[np.unique(tested)]).max() / len(np.unique(tested)))
    used = [len(fold.train) + len(fold.test) for fold in folds]
    within = table["session"].iloc[folds[0].train].eq(split.session).all() and len(folds) > 1
    within = within and key["scheme"] != "learning-curve"  # its points are training sizes
    row = key | means
    row |= {
        "score": means[metric],
        "sd": defined[metric].std(ddof=1) if len(defined[metric]) > 1 else np.nan,
        "time": stored["time"],
        "samples": max(used) if within else len(folds[0].train),
        "samples_test": len(tested) // len(folds),
        "channels": len(pool.layout.channels),
        "n_trials": len(distinct),
        "trial_seconds": _cue_spacing(table, split),
        "chance_level": majority,
        "chance_threshold": chance_threshold(len(distinct), majority),
        "status": "ok" if defined[metric].size else "skipped",
        "reason": " ".join(notes),
    }
    names = np.array(pool.classes, dtype=object)
    trials = {column: table[column].to_numpy()[tested] for column in ("run", "trial", "onset")}
    trials |= {
        "repeat": np.array([fold.repeat for fold in folds])[number],
        "fold": np.array([fold.fold for fold in folds])[number],
        "true": names[true],
        "predicted": names[predicted],
        "decision": decision,
    }
    return Cell(key, row, trials)


def _cue_spacing(table: pd.DataFrame, split: Split) -> float:
    """The median time from one of the session's cues to the next in its run."""
    own = np.flatnonzero((table["subject"] == split.subject) & (table["session"] == split.session))
    run = pd.factorize(table["run"].iloc[own])[0]
    cue, onset = table["cue"].to_numpy()[own], table["onset"].to_numpy()[own]
    first = np.sort(np.unique(np.column_stack([run, cue]), axis=0, return_index=True)[1])
    gaps = np.diff(onset[first])[np.diff(run[first]) == 0]
    return float(np.median(gaps[gaps > 0]).round(6)) if (gaps > 0).any() else np.nan
