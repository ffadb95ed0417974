"""A cell as the results show it: its row of scores, and its predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._failure import Failure
from mibench._keys import METRICS, CellKey
from mibench._notes import Note
from mibench.analyses._metrics import fold_scores
from mibench.analyses.probe._habits import ADAPTIVE, SENTENCES, Habit
from mibench.engine._pooled_trials import PooledTrials
from mibench.schemes._scheme import Scheme
from mibench.schemes._usable_folds import Split
from mibench.stats._chance import chance_threshold

_MEASURED = ("score", "sd", *METRICS)


@dataclass
class Cell:
    """``row`` has the cell's key, status and scores; ``tested`` a value per tested trial."""

    key: CellKey
    row: dict[str, Any]
    notes: list[Note]
    tested: dict[str, NDArray[Any]] | None = None
    fits: Sequence[tuple[Any, ...]] = ()  # each fold's repeat, number, seconds and choices
    parameters: Mapping[str, Any] = field(default_factory=dict)  # of a user's pipeline
    computed: bool = False  # in this run, rather than found in the store
    traceback: str = ""
    habits: set[str] = field(default_factory=set)  # that the probe found
    reads: Mapping[str, str] = field(default_factory=dict)  # hashes of a user's values and files

    @property
    def reason(self) -> str:
        return " ".join(note.message for note in self.notes)


def unscored(key: CellKey, row: Mapping[str, Any], failure: Failure) -> Cell:
    """A cell that was ``skipped`` or has ``failed``."""
    known = {name: value for name, value in row.items() if name not in _MEASURED}
    notes = [Note(failure.status, failure.reason)]
    return Cell(key, known | {"status": failure.status}, notes, traceback=failure.traceback)


def with_habits(cells: Sequence[Cell]) -> list[Cell]:
    """Let what the probe saw in one of a pipeline's cells count for all of them."""
    seen: dict[str, set[str]] = {}
    for cell in cells:
        seen.setdefault(cell.key.pipeline, set()).update(cell.habits)
    return [_marked(cell, seen[cell.key.pipeline]) for cell in cells]


def _marked(cell: Cell, habits: set[str]) -> Cell:
    if cell.tested is None:
        return cell
    if Habit.REMEMBERS in habits:
        return unscored(cell.key, cell.row, Failure("failed", SENTENCES[Habit.REMEMBERS]))
    cell.notes[:0] = [
        Note(habit.value, text) for habit, text in SENTENCES.items() if habit in habits
    ]
    cell.row["adaptive"] = cell.row["adaptive"] or not ADAPTIVE.isdisjoint(habits)
    return cell


def scored(
    key: CellKey, row: dict[str, Any], pool: PooledTrials, scheme: Scheme, split: Split, stored: Any
) -> Cell:
    """Derive a cell from its stored predictions."""
    folds = split.folds
    tested = np.concatenate([fold.test for fold in folds])
    number = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    true, predicted = pool.labels[tested], np.array(stored["predicted"])
    decision = np.array(stored["decision"], dtype=float)
    per_fold = fold_scores(true, predicted, decision, number)
    defined = {metric: values[~np.isnan(values)] for metric, values in per_fold.items()}
    means = {metric: values.mean() if values.size else np.nan for metric, values in defined.items()}
    metric = row["metric"]
    notes = [
        *(Note("folds", text) for text in split.remarks),
        *map(Note.from_json, stored["notes"]),
    ]
    if undefined := len(folds) - len(defined[metric]):
        message = (
            f"{undefined} of {len(folds)} folds test one class only, so they have no {metric} "
            "and are not in its mean. Accuracy covers all folds."
        )
        notes.append(Note("one-class-folds", message, metrics=METRICS[1:]))
    # Slices of one trial are not independent draws, so they count once.
    distinct = np.unique(pool.column("cue")[tested] * len(pool.classes) + true)
    majority = float(np.bincount(pool.labels[np.unique(tested)]).max() / len(np.unique(tested)))
    used = [len(fold.train) + len(fold.test) for fold in folds]
    within = (pool.column("session")[folds[0].train] == split.session).all() and len(folds) > 1
    within = within and not scheme.is_point_of_curve  # its points are training sizes
    row = row | means
    row |= {
        "score": means[metric],
        "sd": defined[metric].std(ddof=1) if len(defined[metric]) > 1 else np.nan,
        "time": stored["time"],
        "samples": max(used) if within else len(folds[0].train),
        "samples_test": len(tested) // len(folds),
        "channels": len(pool.layout.channels),
        "n_trials": len(distinct),
        "trial_seconds": _cue_spacing(pool, tested[0]),
        "chance_level": majority,
        "chance_threshold": chance_threshold(len(distinct), majority),
        "shares_subjects": pool.trains_on_others(folds),
        "status": "ok" if defined[metric].size else "skipped",
    }
    names = np.array(pool.classes, dtype=object)
    trials = {column: pool.column(column)[tested] for column in ("run", "trial", "onset")}
    trials |= {
        "repeat": np.array([fold.repeat for fold in folds])[number],
        "fold": np.array([fold.fold for fold in folds])[number],
        "true": names[true],
        "predicted": names[predicted],
        "decision": decision,
    }
    fits = [(f.repeat, f.fold, *fit) for f, fit in zip(folds, stored["fits"], strict=True)]
    return Cell(key, row, notes, trials, fits)


def _cue_spacing(pool: PooledTrials, row: int) -> float:
    """The median time from one cue to the next in its run, in this trial's session."""
    own = np.flatnonzero(pool.context["sessions"] == pool.context["sessions"][row])
    run, cue, onset = pool.context["runs"][own], pool.column("cue")[own], pool.column("onset")[own]
    first = np.sort(np.unique(run * (cue.max() + 1) + cue, return_index=True)[1])
    gaps = np.diff(onset[first])[np.diff(run[first]) == 0]
    return float(np.median(gaps[gaps > 0]).round(6)) if (gaps > 0).any() else np.nan
