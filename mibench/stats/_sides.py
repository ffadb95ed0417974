"""One comparison: two sets of rows, brought to one score per subject and tested."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mibench._labels import KEY_COLUMNS
from mibench.stats import _cells, _remarks
from mibench.stats._cells import KIND, VALUE, Cell
from mibench.stats._tests import Scores, paired_test, welch_test

OTHER_FOLDS = "were not tested on the same trials and folds"
MOST_FOR_NO_EXACT_TEST = 5
#: Holds the two arrays that a comparison tested, a score for each subject.
TESTED = "_tested"
_ON_ONE_SCALE = ("kappa", "bits_per_trial")


class NotComparable(Exception):
    """Two sides match, and still cannot be tested."""


class Side:
    """The rows of one condition, read once however many comparisons they enter."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.labels = rows.iloc[0].to_dict()
        self.kinds = set(rows[KIND])
        self.adaptive = bool(rows["adaptive"].any())
        self.class_counts = {int(count) for count in _cells.class_counts(rows).dropna().unique()}
        self.hashes = _cells.split_hashes(rows)
        means = rows.groupby(["subject", "session"])[VALUE].mean()
        self.values: dict[Cell, float] = dict(zip(means.index, means, strict=True))
        self.subjects = {subject for subject, _ in self.values}
        noted = rows.loc[rows["reason"] != "", ["subject", "session", "reason", KIND]]
        self._remarked = [
            ((subject, session), _remarks.bearing_on(reason, kind))
            for subject, session, reason, kind in noted.to_numpy()
        ]

    @cached_property
    def by_accuracy(self) -> "Side | None":
        """The same rows scored by accuracy, if all have one."""
        if "accuracy" not in self.rows or self.rows["accuracy"].isna().any():
            return None
        return Side(_cells.with_metric(self.rows, "accuracy"))

    def remarks(self, cells: Collection[Cell]) -> str:
        """What the scores of ``cells`` say of themselves, as far as it concerns the metric."""
        return _remarks.summary(text for cell, text in self._remarked if cell in cells)

    def per_subject(self, cells: Collection[Cell]) -> Scores:
        """Average each subject's sessions among ``cells``, in the order of the subjects' names."""
        sessions: dict[str, list[float]] = {}
        for cell in sorted(cells):
            sessions.setdefault(cell[0], []).append(self.values[cell])
        return np.array([sum(values) / len(values) for values in sessions.values()])


def compare_sides(
    a: Side,
    b: Side,
    by: str,
    conditions: Sequence[str],
    *,
    cohorts: Mapping[str, str | None],
    may_change_metric: bool,
    higher_first: bool,
    margin: float | None,
) -> dict[str, Any]:
    """Test side ``a`` against side ``b``, and word the caveats."""
    notes: list[str] = []
    if by == "pipeline" and (cell := _cells.first_clash(a.hashes, b.hashes)):
        raise NotComparable(f"{OTHER_FOLDS} (subject {cell[0]}). Run both again, together.")
    a, b = _on_one_metric(a, b, may_change_metric, notes)
    first, second = (side.labels.get("dataset", "") for side in (a, b))
    paired = first == second or (
        cohorts.get(first) is not None and cohorts.get(first) == cohorts.get(second)
    )
    if by not in KEY_COLUMNS and a.subjects.isdisjoint(b.subjects):
        paired = False  # the column sorts people into groups
    if paired:
        cells_a, cells_b = _shared(a, b, by, first == second and by != "session", notes)
    else:
        cells_a, cells_b = set(a.values), set(b.values)
        notes.append("Unpaired (Welch's test): the subjects are not known to be the same people.")
    x, y = a.per_subject(cells_a), b.per_subject(cells_b)
    if higher_first and x.mean() < y.mean():
        a, b, x, y, cells_a, cells_b = b, a, y, x, cells_b, cells_a
    outcome = (paired_test if paired else welch_test)(x, y, margin)
    if paired and 1 < len(x) <= MOST_FOR_NO_EXACT_TEST:
        notes.append(f"With {len(x)} subjects, an exact two-sided test cannot reach 0.05.")
    elif not paired and 1 < min(len(x), len(y)) <= MOST_FOR_NO_EXACT_TEST:
        notes.append("A side has five subjects or fewer: the test relies on normal scores.")
    names = (a.labels[by], b.labels[by])
    notes += _remarks.of_sides(names, (a.remarks(cells_a), b.remarks(cells_b)))
    row = vars(outcome) | {
        "a": str(a.labels[by]),
        "b": str(b.labels[by]),
        "n": len(x) if paired else len(x) + len(y),
        "n_a": len(x),
        "n_b": len(y),
        "mean_a": x.mean(),
        "mean_b": y.mean(),
        "difference": x.mean() - y.mean(),
        "margin": np.nan if margin is None else margin,
        "paired": paired,
        "by": by,
        "metric": a.labels[KIND],
        "simulated": bool(a.labels["simulated"]),
        "note": " ".join(filter(None, [outcome.note, *notes, *_cautions(a, b)])),
        TESTED: (x, y),
    }
    return _with_condition(row, a, b, conditions)


def _on_one_metric(a: Side, b: Side, may_change: bool, notes: list[str]) -> tuple[Side, Side]:
    kinds = a.kinds | b.kinds
    if kinds == {"score"} and "n_classes" in a.labels:  # MOABB's score follows the class count
        counts = a.class_counts | b.class_counts
        kinds = {"roc_auc" if count == 2 else "accuracy" for count in counts}
    if len(kinds) <= 1:
        return a, b
    named = " and ".join(sorted(kinds))
    if not (may_change and a.by_accuracy and b.by_accuracy):
        raise NotComparable(f"are scored by different metrics ({named}). Name one that both have.")
    notes.append(f"The scores are {named}, so accuracy is compared.")
    return a.by_accuracy, b.by_accuracy


def _shared(
    a: Side, b: Side, by: str, same_sessions: bool, notes: list[str]
) -> tuple[set[Cell], set[Cell]]:
    both = a.values.keys() & b.values.keys()
    if same_sessions and (both or by == "pipeline"):
        cells_a = cells_b = both
        kept = {subject for subject, _ in both}
        if any(subject in kept for subject, _ in a.values.keys() ^ b.values.keys()):
            notes.append("Only the sessions that both sides have are used.")
    else:
        kept = a.subjects & b.subjects
        cells_a, cells_b = ({cell for cell in side.values if cell[0] in kept} for side in (a, b))
        if same_sessions:
            notes.append("The two sides come from different sessions.")
    if not kept:
        raise NotComparable("share no subject and session. Run both on the same subjects.")
    if len(kept) < (total := len(a.subjects | b.subjects)):
        notes.append(f"Compared on the {len(kept)} of {total} subjects that both sides have.")
    return cells_a, cells_b


def _cautions(a: Side, b: Side) -> list[str]:
    notes = []
    counts = sorted(a.class_counts | b.class_counts)
    if len(counts) > 1 and a.labels[KIND] not in _ON_ONE_SCALE:
        notes.append(
            f"The numbers of classes differ ({' and '.join(map(str, counts))}), so these scores "
            f"are not on one scale: compare the metric {' or '.join(_ON_ONE_SCALE)} instead."
        )
    if a.adaptive != b.adaptive:
        notes.append(_cells.ONE_ADAPTIVE)
    if any(len(side.rows) > len(side.values) for side in (a, b)):
        notes.append("Several rows of one subject and session were averaged.")
    return notes


def _with_condition(
    row: dict[str, Any], a: Side, b: Side, conditions: Sequence[str]
) -> dict[str, Any]:
    condition, differing = {}, []
    for name in conditions:
        first, second = (_cells.shown(name, side.labels[name]) for side in (a, b))
        condition[name] = first
        if first != second and _cells.identity(name, first) != _cells.identity(name, second):
            texts = ("none" if value in (None, "") else str(value) for value in (first, second))
            condition[name] = " vs ".join(texts)
            differing.append(name)
    if row["by"] != "scheme" and differing:
        row["note"] = f"{row['note']} The sides also differ in {', '.join(differing)}.".strip()
    return condition | row
