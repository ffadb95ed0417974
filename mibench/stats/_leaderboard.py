"""Pipelines ranked under each condition, on the same subjects and sessions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.stats import norm

from mibench._keys import METRICS
from mibench._labels import natural_key
from mibench.stats import _scores
from mibench.stats._chance import (
    chance_levels,
    chance_tolerance,
    excess_over_chance,
    guessing_variance,
)
from mibench.stats._max_t import above_zero_p, could_be_best
from mibench.stats._scheme_traits import folds_share_subjects, inflation
from mibench.stats._scores import KIND, VALUE, SubjectSession
from mibench.stats._shown_leaderboard import Leaderboard
from mibench.stats._tests import ALPHA, holm, mean_interval, rounding_of

_AVERAGED = ("accuracy", "balanced_accuracy", "chance_level", "chance_threshold", "time")
_COLUMNS = (
    *("rank", "pipeline", "mean", "ci_low", "ci_high", "n", "tied_with_best", *_AVERAGED),
    *("status", "n_skipped", "n_failed", "reason"),
    *("above_chance", "p_chance", "ci_low_plain", "ci_high_plain", "own_band"),
)
_STATUS_ORDER = ("ok", "incomplete", "failed", "skipped")
_MOST_REASONS = 2
_CHANCE, _EXCESS, _VARIANCE = "_chance", "_excess", "_variance"
_FLOORS = {"score": 0, "accuracy": 0, "balanced_accuracy": 0, "roc_auc": 0, "kappa": -1}
_OTHER_FOLDS = "Not ranked: it was tested on other trials or folds than the ranked pipelines."

Name = TypeVar("Name")
Part = TypeVar("Part")


@dataclass(frozen=True)
class Ranking:
    """The pipelines of one condition.

    ``table`` has a row per pipeline. ``by_subject`` has a row per subject and a column per
    pipeline with a score, and holds what the means are taken over. ``chance`` is what guessing
    scores on the metric, or NaN.
    """

    condition: dict[str, object]
    metric: str
    simulated: bool
    adaptive: bool
    table: pd.DataFrame
    by_subject: pd.DataFrame
    note: str
    chance: float
    shares_subjects: bool
    noun: str = "pipeline"  # what its rows are
    means: pd.DataFrame = field(default_factory=pd.DataFrame)  # each pipeline's, on each metric

    @property
    def ranked(self) -> pd.DataFrame:
        """The rows of the pipelines that have a rank, best first."""
        return self.table[self.table["status"] == "ok"]

    @property
    def has_own_bands(self) -> bool:
        """Whether some pipeline got another band than the condition's."""
        return bool(self.table["own_band"].ne("").any())

    @property
    def rivals(self) -> list[str]:
        """The pipelines below the first rank that could be the best."""
        behind = self.ranked[self.ranked["rank"] > 1]
        return list(behind.loc[behind["tied_with_best"].fillna(True), "pipeline"])


def leaderboard(scores: pd.DataFrame) -> pd.DataFrame:
    """Rank the pipelines of each condition by their mean score over subjects.

    Ranked pipelines are averaged over the same subjects and sessions. Simulated results,
    adaptive pipelines and different metrics each get rankings of their own.

    Parameters
    ----------
    scores : DataFrame
        A row per cell.

    Returns
    -------
    DataFrame
        A row per condition and pipeline: ``rank``, ``mean`` with its 95% interval (``ci_low``,
        ``ci_high``), ``n`` subjects, and the means of accuracy, chance and fit ``time``.
        ``p_chance`` tests the mean against the metric's chance level, one-sided and corrected
        for all the pipelines ranked, and ``above_chance`` is true where it is below 0.05.
        ``tied_with_best`` marks those that could be the best: the set holds the true best 95% of
        the time. All three are NA where there is no test. Where folds share subjects, they and
        the interval are corrected, and ``ci_low_plain`` to ``ci_high_plain`` is the plain one.
        ``status`` is ``ok``, or for a pipeline with no rank ``incomplete`` (it lacks too many
        cells, or had other folds), ``failed`` or ``skipped``, with a ``reason``. ``own_band`` is
        the band that a pipeline got in place of the condition's.

    References
    ----------
    .. [1] Westfall, Young (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"subject": [1, 2, 1, 2], "pipeline": list("aabb")})
    >>> leaderboard(scores.assign(score=[0.6, 0.7, 0.8, 0.9]))["pipeline"].tolist()
    ['b', 'a']
    """
    marks = ("metric", "simulated", "adaptive")
    parts = (
        ranking.condition
        | {name: getattr(ranking, name) for name in marks}
        | dict(ranking.table.items())
        | {"note": ranking.note}
        for ranking in rankings(scores)
    )
    return Leaderboard(_scores.as_one_table(parts, [*marks, *_COLUMNS, "note"]))


def rankings(scores: pd.DataFrame, with_tests: bool = True) -> list[Ranking]:
    """Give the leaderboard one ranking at a time, real recordings first."""
    if scores.empty:
        return []
    cells = _scores.tidy(scores)
    _scores.require_column(cells, "pipeline")
    cells = _scores.with_metric(cells, None)
    conditions = _scores.condition_columns(cells, "pipeline")
    keys = [cells["simulated"], *(_scores.identities(cells, name) for name in conditions)]
    groups = [rows for _, rows in cells.groupby(keys, sort=False)]
    found = []
    for rows in sorted(groups, key=lambda rows: bool(rows["simulated"].iloc[0])):
        condition = {name: _scores.shown(name, rows[name].iloc[0]) for name in conditions}
        # A cell without a result may not know its metric, or that its pipeline is adaptive.
        kinds = rows[KIND].where(rows[VALUE].notna())
        own_kind = kinds.groupby(rows["pipeline"]).transform("first")
        usual = next(iter(kinds.dropna()), rows[KIND].iloc[0])
        kinds = kinds.where(kinds.notna(), own_kind.where(own_kind.notna(), usual))
        adaptive = rows.groupby("pipeline")["adaptive"].transform("any")
        for (reads_test, metric), part in rows.groupby([adaptive, kinds]):
            found.append(_rank(part, condition, str(metric), bool(reads_test), with_tests))
    return found


def _rank(
    rows: pd.DataFrame, condition: dict[str, object], metric: str, adaptive: bool, with_tests: bool
) -> Ranking:
    scored = rows[rows[VALUE].notna()]
    have = {name: set(_keys(own)) for name, own in scored.groupby("pipeline")}
    alike = on_same_folds(scored)
    common = common_parts({name: have[name] for name in have if name in alike})
    ranked = {name for name in alike if have[name] >= common}
    outside = [session not in common for session in _keys(scored)]
    used = scored[~(scored["pipeline"].isin(ranked) & pd.Series(outside, scored.index, bool))]
    shared = folds_share_subjects(rows)
    means = _subject_means(used)
    entries = []
    for name, own in rows.groupby("pipeline"):
        entry = _status(own, len(common - have.get(name, set())) if name in have else None)
        if name in have and name not in alike:
            entry |= {"status": "incomplete", "reason": f"{_OTHER_FOLDS} {entry['reason']}".strip()}
        if name in have:
            subjects = means.loc[name]
            low, high = bounded_interval(
                subjects[VALUE], metric, shared, subjects["n_trials"].mean()
            )
            entry |= subjects.mean().rename({VALUE: "mean"}).to_dict()
            entry |= {"ci_low": low, "ci_high": high, "n": len(subjects)}
            if shared:
                low, high = bounded_interval(subjects[VALUE], metric)
                entry |= {"ci_low_plain": low, "ci_high_plain": high}
        entries.append({"pipeline": name, "n": 0, "own_band": own["own_band"].max()} | entry)
    table = pd.DataFrame(entries).reindex(columns=_COLUMNS)
    eligible = table["mean"].where(table["status"] == "ok").round(12)
    table["rank"] = eligible.rank(method="min", ascending=False).astype("Int64")
    table = table.assign(order=table["status"].map(_STATUS_ORDER.index))
    table = table.sort_values(["order", "rank", "pipeline"], ignore_index=True)[list(_COLUMNS)]
    by_subject = means[VALUE].unstack("pipeline") if have else pd.DataFrame()
    by_subject = by_subject.reindex(
        index=sorted(by_subject.index, key=natural_key),
        columns=[name for name in table["pipeline"] if name in have],
    )
    in_order = [name for name in by_subject if name in ranked and with_tests]
    tests = _tests(means, in_order, shared).reindex(table["pipeline"])
    table["tied_with_best"] = tests["tied_with_best"].astype("boolean").array
    table["p_chance"] = p = tests["p_chance"].to_numpy(float)
    table["above_chance"] = pd.Series(p < ALPHA, dtype="boolean").mask(np.isnan(p))
    chance = float(means.loc[by_subject.columns[0], _CHANCE].mean()) if have else np.nan
    note = ""
    if dropped := set().union(*(have[name] for name in ranked)) - common:
        affected = sorted({subject for subject, _ in dropped}, key=natural_key)
        note = (
            f"Ranked on the {len(common)} of {len(common) + len(dropped)} sessions that all ranked "
            f"pipelines have. Subjects with a session left out: {', '.join(affected)}."
        )
    simulated = bool(rows["simulated"].iloc[0])
    every = means[list(METRICS)].assign(**{metric: means[VALUE]})
    every = every.groupby(level="pipeline").agg(lambda own: own.mean(skipna=False))
    found = condition, metric, simulated, adaptive, table, by_subject, note, chance, shared
    return Ranking(*found, means=every)


def _subject_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Average the figures of each pipeline and subject, over sessions that weigh alike."""
    figures = rows.reindex(columns=list(dict.fromkeys([VALUE, *_AVERAGED, *METRICS, "n_trials"])))
    figures = figures.astype(float)
    figures[_CHANCE] = chance_levels(rows)
    figures[_EXCESS] = excess_over_chance(rows)
    figures[_VARIANCE] = guessing_variance(rows)
    sessions = figures.groupby([rows["pipeline"], rows["subject"], rows["session"]]).mean()
    subjects = sessions.groupby(level=["pipeline", "subject"])
    means = subjects.mean()
    means[_VARIANCE] /= subjects.size()
    return means


def bounded_interval(
    values: pd.Series, metric: str, shared: bool = False, n_trials: float = np.nan
) -> tuple[float, float]:
    """Give the 95% interval of a mean over subjects, cut to what the metric can reach.

    Subjects who all score the same, as when the larger class is always named, prove no certainty.
    Given the ``n_trials`` of a session, their interval is as wide as if one trial had differed.
    """
    scores = values.to_numpy()
    low, high = mean_interval(scores, inflation(len(scores), shared))
    if n_trials > 0 and np.ptp(scores) <= rounding_of(scores, scores):
        one_differs = np.r_[1 / n_trials, np.zeros(len(scores) - 1)]
        half = np.ptp(mean_interval(one_differs, inflation(len(scores), shared))) / 2
        low, high = low - half, high + half
    if metric not in _FLOORS or values.min() < _FLOORS[metric]:
        return low, high
    ceiling = 1 if values.max() <= 1 else np.inf if metric == "score" else 100  # percentages
    floor = _FLOORS[metric] * min(ceiling, 100)
    return float(np.maximum(low, floor)), float(np.minimum(high, ceiling))


def _tests(means: pd.DataFrame, ranked: list[str], shared: bool) -> pd.DataFrame:
    """Test the ranked pipelines against chance and against the best, where that is possible."""
    found = pd.DataFrame(index=ranked, columns=["tied_with_best", "p_chance"])
    if not ranked:
        return found
    wide = means[[VALUE, _EXCESS, _VARIANCE]].unstack("pipeline")
    scores = wide[VALUE][ranked].dropna()
    if len(scores) < 2:
        return found
    factor = inflation(len(scores), shared)
    if len(ranked) > 1:
        found["tied_with_best"] = could_be_best(scores.to_numpy(), factor)
    excess = wide[_EXCESS].loc[scores.index, ranked].dropna(axis="columns")
    if not excess.empty:
        over_subjects = above_zero_p(excess.to_numpy(), factor)
        # A few subjects can agree closely by luck, and t is then large. So the mean must also
        # exceed what guessing reaches on this many trials.
        variance = wide[_VARIANCE].loc[excess.index, excess.columns].mean() * factor / len(excess)
        over_trials = holm(norm.sf(excess.mean() / np.sqrt(variance)))
        found["p_chance"] = pd.Series(np.fmax(over_subjects, over_trials), excess.columns)
    return found


def on_same_folds(scored: pd.DataFrame) -> set[str]:
    """Choose pipelines that agree on each cell's trials and folds, the majority's if any."""
    hashes = {str(name): _scores.split_hashes(own) for name, own in scored.groupby("pipeline")}
    clashes = _other_chance(scored)
    for name, own in hashes.items():
        clashes[name] |= {other for other in hashes if _scores.first_clash(own, hashes[other])}
    chosen: set[str] = set()
    for name in sorted(hashes, key=lambda name: (len(clashes[name]), -len(hashes[name]))):
        if not clashes[name] & chosen:
            chosen.add(name)
    return chosen


def _other_chance(scored: pd.DataFrame) -> dict[str, set[str]]:
    """For each pipeline, name those that had other trials, as their chance in a cell shows."""
    chance = chance_levels(scored)
    if chance.nunique() < 2:
        return {name: set() for name in scored["pipeline"].unique()}
    cells = [scored[name] for name in ("subject", "session", "pipeline")]
    levels = chance.groupby(cells).mean().unstack("pipeline")
    slack = chance_tolerance(scored).groupby(cells[:2]).max().reindex(levels.index)
    values = levels.to_numpy()
    gaps = np.abs(values[:, :, None] - values[:, None, :])
    apart = (gaps > slack.to_numpy()[:, None, None]).any(axis=0)
    return {name: set(levels.columns[row]) for name, row in zip(levels.columns, apart, strict=True)}


def _keys(rows: pd.DataFrame) -> list[SubjectSession]:
    return list(zip(rows["subject"].tolist(), rows["session"].tolist(), strict=True))


def common_parts(have: Mapping[Name, set[Part]], fewest: int = 1) -> set[Part]:
    """Choose the sessions or datasets to rank on, so that as many results as possible take part.

    A pipeline that lacks a few narrows the set for all. One that lacks many is left out.
    At least ``fewest`` pipelines have all that are chosen.
    """
    fullest_first = sorted(have.values(), key=len, reverse=True)
    narrowing = [set.intersection(*fullest_first[: index + 1]) for index in range(len(have))]
    entered = [
        (parts, sum(own >= parts for own in fullest_first))
        for parts in (*narrowing, *fullest_first)
    ]
    allowed = [(parts, count) for parts, count in entered if count >= fewest]
    best = max(allowed, key=lambda pair: (len(pair[0]) * pair[1], len(pair[0])), default=None)
    return best[0] if best else set()


def _status(rows: pd.DataFrame, n_lacking: int | None) -> dict[str, Any]:
    """Say what became of a pipeline. ``n_lacking`` is None if it has no score at all."""
    failed, skipped = (int(rows["status"].eq(status).sum()) for status in ("failed", "skipped"))
    parts = []
    if n_lacking is None:
        status = "failed" if failed else "skipped"
    else:
        status = "incomplete" if n_lacking else "ok"
        if n_lacking:
            parts.append(f"Not ranked: it lacks {n_lacking} of the sessions that are ranked.")
        parts += [
            f"{word} on {count} of {len(rows)} sessions."
            for word, count in (("Failed", failed), ("Not applicable", skipped))
            if count
        ]
    gravity = {"failed": 0, "skipped": 1}
    said = zip(rows["status"].tolist(), rows["reason"].tolist(), strict=True)
    gravest_first = sorted(said, key=lambda each: gravity.get(each[0], len(gravity)))
    reasons = list(dict.fromkeys(reason for _, reason in gravest_first if reason))
    parts.append("; ".join(reasons[:_MOST_REASONS]))
    if len(reasons) > _MOST_REASONS:
        parts.append(f"(and {len(reasons) - _MOST_REASONS} more in the scores)")
    reason = " ".join(parts).strip()
    return {"status": status, "n_skipped": skipped, "n_failed": failed, "reason": reason}
