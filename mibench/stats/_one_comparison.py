"""One comparison: the choice of its subjects and its metric, its test, and its caveats."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mibench._english import sentences
from mibench._keys import KEY_COLUMNS
from mibench.stats import _remarks, _scores
from mibench.stats._compared_sides import Pair, Side
from mibench.stats._scores import SubjectSession
from mibench.stats._tests import MOST_FOR_NO_EXACT_TEST, Inference, Scores
from mibench.stats._unequal_chance import Gap, chance_gap

OTHER_FOLDS = "were not tested on the same trials and folds"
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
    if by == "pipeline" and (session := _scores.first_clash(a.hashes, b.hashes)):
        raise NotComparable(f"{OTHER_FOLDS} (subject {session[0]}). Run both again, together.")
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
        condition, differing = shared_condition(own.a, own.b, conditions)
        if by != "scheme" and differing:
            said = f"The sides also differ in {', '.join(differing)}."
            found["note"] = sentences(found["note"], said)
        return condition | found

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


def comparison_row(
    labels: tuple[Mapping[Any, Any], Mapping[Any, Any]],
    scores: tuple[Scores, Scores],
    by: str,
    margin: float | None,
) -> dict[str, Any]:
    """Give the columns that any test of two sides has, as for a plain paired one."""
    (a, b), (x, y) = labels, scores
    return {
        "a": str(a[by]),
        "b": str(b[by]),
        "n": len(x),
        "n_a": len(x),
        "n_b": len(y),
        "mean_a": x.mean(),
        "mean_b": y.mean(),
        "scores_a": tuple(x.tolist()),
        "scores_b": tuple(y.tolist()),
        "dataset_a": a.get("dataset", ""),
        "dataset_b": b.get("dataset", ""),
        "difference": x.mean() - y.mean(),
        "margin": np.nan if margin is None else margin,
        "paired": True,
        "chance_differs": False,
        "scale_differs": False,
        "in_place_of": "",
        "by": by,
        "simulated": bool(a["simulated"]),
    }


def _row(
    pair: Pair, by: str, margin: float | None, notes: Sequence[str], tested: bool
) -> dict[str, Any]:
    a, b, (x, y) = pair.a, pair.b, pair.scores
    found = pair.test(x, y, margin) if tested else Inference()
    row = vars(found) | comparison_row((a.labels, b.labels), (x, y), by, margin)
    counts = sorted(a.class_counts | b.class_counts)
    row |= {
        "n": len(x) if pair.paired else len(x) + len(y),
        "paired": pair.paired,
        "chance_differs": not tested,
        "scale_differs": tested and len(counts) > 1 and pair.metric not in _ON_ONE_SCALE,
        "adaptive_differs": a.adaptive != b.adaptive,
        "metric": pair.metric,
    }
    caveats = [found.note, *notes, *(_of_test(pair, found) if tested else ())]
    if row["scale_differs"]:
        listed = " and ".join(map(str, counts))
        caveats.append(f"The numbers of classes differ ({listed}). {_scores.NOT_ON_ONE_SCALE}")
    remarks = a.remarks(pair.sessions_a), b.remarks(pair.sessions_b)
    caveats += _remarks.of_sides((row["a"], row["b"]), remarks)
    if row["adaptive_differs"]:
        caveats.append(_scores.ONE_ADAPTIVE)
    caveats += dict.fromkeys([*_scores.own_bands(a.rows), *_scores.own_bands(b.rows)])
    if any(len(side.rows) > len(side.values) for side in (a, b)):
        caveats.append("Several rows of one subject and session were averaged.")
    return row | {"note": sentences(*caveats)}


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
) -> tuple[set[SubjectSession], set[SubjectSession]]:
    both = a.values.keys() & b.values.keys()
    if same_sessions and (both or by == "pipeline"):
        sessions_a = sessions_b = both
        kept = {subject for subject, _ in both}
        if any(subject in kept for subject, _ in a.values.keys() ^ b.values.keys()):
            notes.append("Only the sessions that both sides have are used.")
    else:
        kept = a.subjects & b.subjects
        sessions_a, sessions_b = (
            {session for session in side.values if session[0] in kept} for side in (a, b)
        )
        if same_sessions:
            notes.append("The two sides come from different sessions.")
    if not kept:
        raise NotComparable("share no subject and session. Run both on the same subjects.")
    if len(kept) < (total := len(a.subjects | b.subjects)):
        notes.append(f"Compared on the {len(kept)} of {total} subjects that both sides have.")
    return sessions_a, sessions_b


def _of_test(pair: Pair, found: Inference) -> list[str]:
    notes, fewest = [], min(map(len, pair.scores))
    if found.ci_plain:
        notes.append(_CORRECTED)
    if 1 < fewest <= MOST_FOR_NO_EXACT_TEST:
        if pair.paired:
            notes.append(f"With {fewest} subjects, an exact two-sided test cannot reach 0.05.")
        else:
            notes.append("A side has five subjects or fewer: the test relies on normal scores.")
    return notes


def shared_condition(
    a: Side, b: Side, conditions: Sequence[str]
) -> tuple[dict[str, object], list[str]]:
    """Give the sides' condition, with both values where they differ, and name those columns."""
    condition, differing = {}, []
    for name in conditions:
        first, second = a.labels[name], b.labels[name]
        condition[name] = _scores.shown(name, first)
        if str(first) == str(second):
            continue
        first, second = _scores.shown(name, first), _scores.shown(name, second)
        if _scores.identity(name, first) != _scores.identity(name, second):
            texts = ("none" if value in (None, "") else str(value) for value in (first, second))
            condition[name] = " vs ".join(texts)
            differing.append(name)
    return condition, differing
