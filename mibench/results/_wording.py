"""How results are put into words, alike in the terminal, in a notebook and on the page."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mibench._english import counted
from mibench.stats._leaderboard import Ranking

_MOST_NAMED = 4

SIMULATED = "SIMULATED: these numbers test methods, and say nothing about people."
ADAPTIVE = "Adaptive pipelines read the unlabelled test trials, so they are ranked apart."
CHANCE = "Means are over subjects, sessions averaged first, with 95% intervals."
COULD_BE_BEST = (
    "could be the best. This set holds the true best 95% of the time (multiple comparisons with "
    "the best), which does not show its members to be equal."
)
AGAINST_CHANCE = "The p against chance is one-sided, and corrected for all the pipelines ranked."
CORRECTED = (
    "The folds share subjects, so intervals and tests take the variance of a mean as "
    "s² (1/n + 1/(n − 1))."
)
SHARED_SUBJECTS = f"{CORRECTED} Figures marked plain are not corrected, and overstate the evidence."
STATUS = {"skipped": "n/a", "failed": "failed", "incomplete": "unranked"}


def number(value: float | None, form: str = ".3f") -> str:
    """Write a figure, or a dash where there is none. The last bits of a sum decide no digit."""
    if pd.isna(value):
        return "–"
    return format(float(f"{value:.12g}") if isinstance(value, float) else value, form)


def p_value(p: float) -> str:
    """Write a p-value so that rounding takes it neither to 0 nor across 0.05."""
    if pd.isna(p):
        return "–"
    if p < 0.001:
        return "<0.001"
    return "<0.05" if 0.0495 <= p < 0.05 else f"{p:.3f}"


def interval(low: float, high: float) -> str:
    """Write an interval, or a dash where there is none."""
    return "–" if pd.isna(low) else f"{number(low)} to {number(high)}"


def seconds(value: float) -> str:
    """Write a fit time."""
    if pd.isna(value):
        return "–"
    return f"{value * 1000:.0f} ms" if value < 0.9995 else f"{value:.1f} s"


def beside(metric: str) -> list[str]:
    """Name the scores shown beside the one that is ranked."""
    return [name for name in ("accuracy", "balanced_accuracy") if name != metric]


def chance(ranking: Ranking) -> str:
    """State what guessing scores on the metric that is ranked."""
    return "" if pd.isna(ranking.chance) else f"Chance {ranking.metric} {number(ranking.chance)}."


def curve(table: pd.DataFrame, two_classes: bool) -> str:
    """Say how to read the table of a learning curve."""
    n, level = table["n"].iloc[0], table["chance_level"].mean()
    mark = " 70% at: the first size whose mean balanced accuracy reaches 70%, which is no test."
    said = (
        f"Accuracy by training trials per class: the mean of {counted(n, 'subject')}, on "
        f"the same test trials at every size. Chance {number(level)}."
    )
    return said + mark if two_classes else said


def equivalence(row: Mapping[Any, Any]) -> str:
    """Say whether a comparison shows equivalence, at the 0.05 level."""
    p, bounds = row["p_equivalence"], row["ci_equivalence"]
    own = f"90% interval {interval(*bounds)}; " if isinstance(bounds, tuple) else ""
    verdict = "is shown" if p < 0.05 else "is not shown"
    return f"equivalence within ±{row['margin']:g} {verdict} ({own}TOST p = {p:.4g}, not adjusted)."


def names(pipelines: Iterable[str]) -> str:
    """List a few names, and count the rest."""
    named = list(pipelines)
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def remarks(table: pd.DataFrame) -> list[tuple[str, str]]:
    """List a ranking's reasons, each once, with the pipelines that it concerns."""
    explained = table[table["reason"] != ""].groupby("reason", sort=False)["pipeline"]
    return [(", ".join(pipelines), reason) for reason, pipelines in explained]
