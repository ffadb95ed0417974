"""One comparison: the choice of its subjects and its metric, its test, and its caveats."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mibench._keys import KEY_COLUMNS
from mibench.stats import _cells, _remarks
from mibench.stats._cells import Cell
from mibench.stats._pair import Pair, Side
from mibench.stats._tests import MOST_FOR_NO_EXACT_TEST, Outcome
from mibench.stats._unequal_chance import Gap, chance_gap

OTHER_FOLDS = "were not tested on the same trials and folds"
#: Holds the two arrays that a comparison tested, a score for each subject.
TESTED = "_tested"
_ON_ONE_SCALE = ("kappa", "bits_per_trial")
_CORRECTED = (
    "The folds share subjects, so the t-test and its interval are corrected. The figures marked "
    "plain, and any sign-flip or Wilcoxon p, are not, and overstate the evidence."
)


class NotComparable(Exception):
    """Two sides match, and still cannot be tested."""


class Compared(NamedTuple):
    """The rows of one comparison, and what its caller must be warned of, if anything."""

    rows: list[dict[str, Any]]
    warning: str = ""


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
) -> Compared:
    """Test side ``a`` against side ``b``, on a metric for which their chance is the same."""
    if by == "pipeline" and (cell := _cells.first_clash(a.hashes, b.hashes)):
        raise NotComparable(f"{OTHER_FOLDS} (subject {cell[0]}). Run both again, together.")
    notes: list[str] = []
    a, b, changed = _on_one_metric(a, b, may_change_metric)
    pair = _pair(a, b, by, cohorts, notes)
    gap = chance_gap(pair)
    fair = pair.by_metric(gap.fair_metric) if gap else None
    x, y = (fair or pair).scores
    if higher_first and x.mean() < y.mean():
        pair, fair = pair.swapped(), fair.swapped() if fair else None
        gap = chance_gap(pair) if gap else None  # its words follow the order of the sides

    def row(own: Pair, remark: str, tested: bool) -> dict[str, Any]:
        found = _row(own, by, margin, [remark, *notes], tested)
        return _with_condition(found, own.a, own.b, conditions)

    if gap is None:
        return Compared([row(pair, changed, tested=True)])
    verdict = _instead(gap, pair.metric, fair is not None)
    warning = f"'{pair.a.labels[by]}' against '{pair.b.labels[by]}': {verdict}"
    rows = []
    if fair is None or not may_change_metric:
        rows.append(row(pair, verdict, tested=False))
    if fair is not None:
        means = " against ".join(f"{scores.mean():.3f}" for scores in pair.scores)
        replacing = row(fair, f"{verdict} In {pair.metric}, it is {means}.", tested=True)
        rows.append(replacing | {"in_place_of": pair.metric})
    return Compared(rows, warning)


def _instead(gap: Gap, metric: str, available: bool) -> str:
    withheld = f"{gap.cause}, so no winner is declared on {metric}"
    if available:
        return f"{withheld}: {gap.fair_metric} is compared."
    advice = "Add that column."
    if gap.fair_metric == "kappa":
        advice = f"Compare the metric {' or '.join(_ON_ONE_SCALE)}."
    return f"{withheld}, and not all of these scores have a {gap.fair_metric}. {advice}"


def _row(
    pair: Pair, by: str, margin: float | None, notes: Sequence[str], tested: bool
) -> dict[str, Any]:
    a, b, (x, y) = pair.a, pair.b, pair.scores
    outcome = pair.test(x, y, margin) if tested else Outcome()
    names = (a.labels[by], b.labels[by])
    caveats = [
        outcome.note,
        *notes,
        *(_of_test(pair, outcome) if tested else ()),
        *_remarks.of_sides(names, (a.remarks(pair.cells_a), b.remarks(pair.cells_b))),
        *_cautions(a, b),
    ]
    return vars(outcome) | {
        "a": str(names[0]),
        "b": str(names[1]),
        "n": len(x) if pair.paired else len(x) + len(y),
        "n_a": len(x),
        "n_b": len(y),
        "mean_a": x.mean(),
        "mean_b": y.mean(),
        "difference": x.mean() - y.mean(),
        "margin": np.nan if margin is None else margin,
        "paired": pair.paired,
        "chance_differs": not tested,
        "in_place_of": "",
        "by": by,
        "metric": pair.metric,
        "simulated": bool(a.labels["simulated"]),
        "note": " ".join(filter(None, caveats)),
        TESTED: (x, y),
    }


def _on_one_metric(a: Side, b: Side, may_change: bool) -> tuple[Side, Side, str]:
    """Give both sides by one metric, with a note if that is not their own."""
    kinds = a.kinds | b.kinds
    if kinds == {"score"} and "n_classes" in a.labels:  # MOABB's score follows the class count
        counts = a.class_counts | b.class_counts
        kinds = {"roc_auc" if count == 2 else "accuracy" for count in counts}
    if len(kinds) <= 1:
        return a, b, ""
    named = " and ".join(sorted(kinds))
    first, second = a.by_metric("accuracy"), b.by_metric("accuracy")
    if (
        may_change
        and first
        and second
        and len(first.rows) + len(second.rows) == len(a.rows) + len(b.rows)
    ):
        return first, second, f"The scores are {named}, so accuracy is compared."
    raise NotComparable(f"are scored by different metrics ({named}). Name one that both have.")


def _pair(a: Side, b: Side, by: str, cohorts: Mapping[str, str | None], notes: list[str]) -> Pair:
    first, second = (side.labels.get("dataset", "") for side in (a, b))
    paired = first == second or (
        cohorts.get(first) is not None and cohorts.get(first) == cohorts.get(second)
    )
    if (by not in KEY_COLUMNS or first != second) and a.subjects.isdisjoint(b.subjects):
        paired = False  # the column sorts people into groups, or a cohort's datasets share no one
    if paired:
        return Pair(a, b, *_shared(a, b, by, first == second and by != "session", notes), True)
    notes.append("Unpaired (Welch's test): the subjects are not known to be the same people.")
    return Pair(a, b, set(a.values), set(b.values), False)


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


def _of_test(pair: Pair, outcome: Outcome) -> list[str]:
    notes, fewest = [], min(map(len, pair.scores))
    if outcome.ci_plain:
        notes.append(_CORRECTED)
    if 1 < fewest <= MOST_FOR_NO_EXACT_TEST:
        if pair.paired:
            notes.append(f"With {fewest} subjects, an exact two-sided test cannot reach 0.05.")
        else:
            notes.append("A side has five subjects or fewer: the test relies on normal scores.")
    counts = sorted(pair.a.class_counts | pair.b.class_counts)
    if len(counts) > 1 and pair.metric not in _ON_ONE_SCALE:
        listed = " and ".join(map(str, counts))
        notes.append(f"The numbers of classes differ ({listed}). {_cells.NOT_ON_ONE_SCALE}")
    return notes


def _cautions(a: Side, b: Side) -> list[str]:
    notes = []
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
