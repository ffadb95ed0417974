"""The permutation test of a group: the mean score over subjects, against that of each shuffle.

It is worked out from the subjects' rows wherever they are gathered, so it always speaks for the
rows at hand. All subjects draw their shuffles from one seed, on purpose. Under cross-subject, the
n-th shuffle is then one relabelling of the whole dataset, which keeps the dependence between folds.
Subjects who were given one order of cues, or are copies, likewise stay as alike as they really are.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._keys import SPLIT_COLUMNS, TRIAL_COLUMNS
from mibench.analyses.audit._finding import SIGNIFICANCE
from mibench.analyses.audit._shuffles import p_value

Row = Mapping[str, Any]
Floats = NDArray[np.float64]

#: A scheme's settings. Older rows lack some.
SETTINGS = SPLIT_COLUMNS[1:]
#: The rows of one set of trials that agree in these form a group. All are corrected together.
TEST = ("pipeline", "scheme", *SETTINGS, "test_hash")
GROUP_COLUMNS = ("p_group", "p_group_adjusted", "n_group", "n_significant", "n_expected")


def key_of(row: Row, columns: Sequence[str]) -> tuple[Any, ...]:
    """Older rows lack some columns."""
    return tuple(row.get(column) for column in columns)


def with_group_tests(rows: Iterable[Row]) -> list[dict[str, Any]]:
    """Copy the rows, and fill in ``GROUP_COLUMNS`` for the permutation tests that are current."""
    copies = [{**row, **dict.fromkeys(GROUP_COLUMNS)} for row in rows]
    families: dict[Any, dict[Any, list[dict[str, Any]]]] = {}
    for row in copies:
        if row["check"] == "permutation" and row.get("applicable") and not row.get("stale"):
            groups = families.setdefault(key_of(row, TRIAL_COLUMNS), {})
            groups.setdefault(key_of(row, TEST), []).append(row)
    for groups in families.values():
        for group, figures in zip(groups.values(), _test(list(groups.values())), strict=True):
            for row in group:
                row.update(figures)
    return copies


def _test(groups: Sequence[Sequence[Row]]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    means = {}
    for number, group in enumerate(groups):
        # Merged folders can hold a subject twice.
        subjects = list({row["subject"]: row for row in group}.values())
        found.append(
            {
                "n_group": len(subjects),
                "n_significant": sum(not row["flagged"] for row in subjects),
                "n_expected": round(SIGNIFICANCE * len(subjects), 6),
            }
        )
        if all(row.get("shuffled") for row in subjects):  # older audits did not keep them
            means[number] = _mean_scores(subjects)
    if means:
        # Westfall and Young's max-T. Unlike Holm, it needs no more shuffles for more tests.
        size = min(map(len, means.values()))
        standard = {number: _standardised(own[:size]) for number, own in means.items()}
        best = np.max(list(standard.values()), axis=0)
        for number, own in means.items():
            p, adjusted = p_value(own[0], own[1:]), p_value(standard[number][0], best[1:])
            found[number] |= {"p_group": p, "p_group_adjusted": max(p, adjusted)}
    return found


def _mean_scores(rows: Sequence[Row]) -> Floats:
    """The mean over subjects: under the true labels, then under each shuffle that all have."""
    count = min(len(row["shuffled"]) for row in rows)
    scores = np.array([[row["score"], *row["shuffled"][:count]] for row in rows], dtype=float)
    return np.asarray(scores.mean(axis=0))


def _standardised(scores: Floats) -> Floats:
    """Put tests on one scale. The true score is among them, so that it is treated as a shuffle."""
    spread = np.nanstd(scores)
    if spread < 1e-12:  # a constant score, which is no rival to any other
        return np.full(len(scores), -np.inf)
    return np.asarray((scores - np.nanmean(scores)) / spread)
