"""Is A better than B? Tests over subjects, between the values of any column."""

import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench._keys import INTEGER_COLUMNS
from mibench._labels import natural_key
from mibench.stats import _remarks, _scores
from mibench.stats._matching import matched_sides
from mibench.stats._one_comparison import NotComparable, compare_sides
from mibench.stats._scores import KIND, VALUE, Label
from mibench.stats._scores_csv import SCORE_COLUMNS
from mibench.stats._tests import holm

#: The columns of a comparison. Any others say under which condition it was made.
RESULT_COLUMNS = (
    *("a", "b", "n", "mean_a", "mean_b", "difference", "ci", "t", "df", "p", "p_adjusted"),
    *("dz", "p_permutation", "p_wilcoxon", "margin", "p_equivalence"),
    *("paired", "n_a", "n_b", "by", "metric", "simulated", "note"),
    *("chance_differs", "in_place_of", "ci_plain", "t_plain", "p_plain"),
    *("scale_differs", "adaptive_differs", "dataset_a", "dataset_b", "scores_a", "scores_b"),
    "ci_equivalence",
)

_NOT_COMPARED = {
    "subject": "the subject is the unit of every test",
    "simulated": "real and simulated results are never compared",
    "metric": "one metric is never compared with another",
    **dict.fromkeys(SCORE_COLUMNS, "it is a metric"),
}


def compare(
    scores: pd.DataFrame,
    by: str,
    a: Label | None = None,
    b: Label | None = None,
    *,
    where: Mapping[str, object] | None = None,
    metric: str | None = None,
    margin: float | None = None,
    cohorts: Mapping[str, str | None] | None = None,
) -> pd.DataFrame:
    """Test A − B over subjects, under each condition that the two share.

    Parameters
    ----------
    scores : DataFrame
        A row per cell, with a ``subject`` column. A subject's sessions are averaged first.
    by : str
        The column whose values are compared.
    a, b : str, number or sequence, optional
        Two of its values. With one, it is set against every other. With neither, every pair is
        tested, the higher mean first.
    where : mapping, optional
        Column to value: only such rows are used.
    metric : str, optional
        The column compared; by default ``score``, else ``accuracy``. ``bits_per_trial`` is
        derived from the accuracy and the number of classes. Where chance differs between the
        sides, ``balanced_accuracy`` is tested in place of accuracy, or ``kappa`` if their numbers
        of classes differ. A metric that was named here keeps its row, without a test.
    margin : float, optional
        Also test whether A − B lies within ± this much, in the metric's units (TOST).
    cohorts : mapping, optional
        Dataset to cohort. Two datasets are paired only if they have the same one.

    Returns
    -------
    DataFrame
        A row per comparison: the two-tailed t-test (``ci`` at 95%, ``t``, ``df``, ``p``, ``dz``),
        the sign-flip ``p_permutation``, ``p_wilcoxon``, ``p_equivalence`` with its 90% interval
        ``ci_equivalence``, Holm's ``p_adjusted``
        over all rows, then the condition.
        ``n`` counts people. Where a figure is missing, ``note`` says why. It also repeats the
        remarks (``reason``) of the scores compared. ``chance_differs`` marks a row that has no
        test for that reason, and ``in_place_of`` names the metric that a row replaces.
        Where folds share subjects, as under ``cross-subject``, the t-test is corrected, and
        ``ci_plain``, ``t_plain`` and ``p_plain`` are the uncorrected figures.
        ``scores_a`` and ``scores_b`` are the subjects' scores that were tested.

    Warns
    -----
    MibenchWarning
        If something could not be compared, and was left out, or if chance differs.

    References
    ----------
    .. [1] Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian
       Journal of Statistics 6(2), 65-70.
    .. [2] Wilcoxon (1945). Individual comparisons by ranking methods. Biometrics Bulletin 1, 80-83.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"subject": [1, 2, 3] * 2, "pipeline": list("aaabbb")})
    >>> scores["accuracy"] = [0.8, 0.7, 0.9, 0.7, 0.65, 0.75]
    >>> compare(scores, "pipeline")[["a", "b", "difference", "p"]].round(3)
       a  b  difference      p
    0  a  b         0.1  0.074
    """
    cells = _scores.tidy(scores)
    _scores.require_column(cells, by)
    if by in _NOT_COMPARED:
        raise InputError(f"Cannot compare by '{by}': {_NOT_COMPARED[by]}. Try 'pipeline'.")
    cells = _scores.select(cells, where or {})
    pairs = pairs_asked(cells, by, a, b)
    cells = _scores.with_metric(cells, metric)
    scored = cells[cells[VALUE].notna()]
    check_margin(margin, math.inf if metric == "bits_per_trial" else scored[VALUE].abs().max())
    conditions = _scores.condition_columns(scored, by)

    rows, left_out, unequal, matched = [], [], [], set()
    for side_a, side_b in matched_sides(scored, by, pairs, conditions):
        names = [side.labels[by] for side in (side_a, side_b)]
        matched |= {_scores.identity(by, name) for name in names}
        try:
            compared = compare_sides(
                side_a,
                side_b,
                by,
                conditions,
                cohorts=cohorts or {},
                may_change_metric=metric is None,
                higher_first=a is None and b is None,
                margin=margin,
            )
        except NotComparable as reason:
            left_out.append(f"'{names[0]}' and '{names[1]}' {reason}")
            continue
        rows += compared.rows
        if compared.warning:
            unequal.append(compared.warning)
    if unequal:
        warnings.warn(_remarks.summary(unequal, "in the notes"), MibenchWarning, stacklevel=2)
    asked = dict.fromkeys(level for pair in pairs for level in pair)
    left_out += _unmatched(cells, by, [name for name in asked if name not in matched], conditions)
    return tabulate(rows, left_out, by, conditions)


def check_margin(margin: float | None, highest_score: float) -> None:
    """Refuse a margin that no difference, or every difference, lies within."""
    if margin is not None and not 0 < margin < (1 if highest_score <= 1 else math.inf):
        raise InputError(
            f"The margin is {margin:g}. Give a positive one in the units of the scores: "
            "where they are fractions, five points are 0.05."
        )


def tabulate(
    rows: Sequence[Mapping[str, Any]], left_out: Sequence[str], by: str, more_columns: Sequence[str]
) -> pd.DataFrame:
    """Make one family of the comparisons, and report those that could not be made."""
    problems = " ".join(list(dict.fromkeys(left_out))[:10])
    if not rows:
        raise InputError(f"Nothing can be compared by '{by}'. {problems}")
    if problems:
        warnings.warn(f"Left out of the comparison: {problems}", MibenchWarning, stacklevel=3)
    table = pd.DataFrame(rows)
    for name in table.columns.intersection(INTEGER_COLUMNS):
        table[name] = pd.Series([row[name] for row in rows], dtype=object)
    table["p_adjusted"] = holm(table["p"].to_numpy(float))
    return table[list(dict.fromkeys([*RESULT_COLUMNS, *more_columns]))]


def pairs_asked(cells: pd.DataFrame, by: str, a: object, b: object) -> list[tuple[str, str]]:
    """List the pairs of values that ``a`` and ``b`` stand for."""
    levels = sorted(set(_scores.identities(cells, by)) - {""}, key=natural_key)
    first, second = (None if x is None else _scores.require_value(cells, by, x) for x in (a, b))
    if len(levels) < 2:
        raise InputError(
            f"Comparing by '{by}' needs two of its values, and the scores have "
            f"{f'only {levels[0]!r}' if levels else 'none'}. Compare by a column that varies."
        )
    if first is None and second is None:
        return list(combinations(levels, 2))
    if first == second:
        raise InputError(f"'{a}' and '{b}' are the same {by}. Name two different ones.")
    side_a, side_b = (levels if level is None else [level] for level in (first, second))
    return [(x, y) for x in side_a for y in side_b if x != y]


def _unmatched(
    cells: pd.DataFrame, by: str, levels: Sequence[str], conditions: Sequence[str]
) -> list[str]:
    present = _scores.identities(cells, by)
    scored = cells[VALUE].notna()
    problems = []
    for level in levels:
        if not (present.eq(level) & scored).any():
            reason = next(filter(None, cells.loc[present.eq(level), "reason"]), "")
            why = f" ({reason.rstrip('.')})" if reason else ""
            problems.append(f"'{level}' has no {cells[KIND].iloc[0]}{why}.")
    if alone := [level for level in levels if (present.eq(level) & scored).any()]:
        others = cells[scored]
        varying = [name for name in conditions if _scores.identities(others, name).nunique() > 1]
        message = f"Nothing was scored under the same conditions as {', '.join(map(repr, alone))}"
        message += f" (kept apart: {', '.join(varying)})." if varying else "."
        if others["simulated"].nunique() > 1:
            message += " Real and simulated results are never compared."
        problems.append(message)
    return problems
