"""Pipelines ranked under each condition, on the same subjects and sessions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mibench._labels import natural_key
from mibench.stats import _cells
from mibench.stats._cells import KIND, VALUE
from mibench.stats._tests import mean_interval

_AVERAGED = ("accuracy", "balanced_accuracy", "chance_level", "chance_threshold", "time")
_COLUMNS = (
    *("rank", "pipeline", "mean", "ci_low", "ci_high", "n", *_AVERAGED),
    *("status", "n_skipped", "n_failed", "reason"),
)
_STATUS_ORDER = ("ok", "incomplete", "failed", "skipped")
_MOST_REASONS = 2

Cell = tuple[str, str]


@dataclass(frozen=True)
class Ranking:
    """The pipelines of one condition.

    ``table`` has a row per pipeline. ``by_subject`` has a row per subject and a column per
    pipeline with a score, and holds what the means are taken over.
    """

    condition: dict[str, object]
    metric: str
    simulated: bool
    adaptive: bool
    table: pd.DataFrame
    by_subject: pd.DataFrame
    note: str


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
        ``status`` is ``ok``, or for a pipeline with no rank ``incomplete`` (it lacks too many
        cells), ``failed`` or ``skipped``, with a ``reason``.
    """
    marks = ("metric", "simulated", "adaptive")
    tables = [
        pd.DataFrame(
            ranking.condition
            | {name: getattr(ranking, name) for name in marks}
            | dict(ranking.table.items())
            | {"note": ranking.note}
        )
        for ranking in rankings(scores)
    ]
    if not tables:
        return pd.DataFrame(columns=[*marks, *_COLUMNS, "note"])
    return pd.concat(tables, ignore_index=True)


def rankings(scores: pd.DataFrame) -> list[Ranking]:
    """Give the leaderboard one ranking at a time, real recordings first."""
    if scores.empty:
        return []
    cells = _cells.tidy(scores)
    _cells.require_column(cells, "pipeline")
    cells = _cells.with_metric(cells, None)
    conditions = _cells.condition_columns(cells, "pipeline")
    keys = [cells["simulated"], *(_cells.identities(cells, name) for name in conditions)]
    groups = [rows for _, rows in cells.groupby(keys, sort=False)]
    found = []
    for rows in sorted(groups, key=lambda rows: bool(rows["simulated"].iloc[0])):
        condition = {name: _cells.shown(name, rows[name].iloc[0]) for name in conditions}
        # A cell without a result may not know its metric, or that its pipeline is adaptive.
        kinds = rows[KIND].where(rows[VALUE].notna())
        own_kind = kinds.groupby(rows["pipeline"]).transform("first")
        usual = next(iter(kinds.dropna()), rows[KIND].iloc[0])
        kinds = kinds.where(kinds.notna(), own_kind.where(own_kind.notna(), usual))
        adaptive = rows.groupby("pipeline")["adaptive"].transform("any")
        for (reads_test, metric), part in rows.groupby([adaptive, kinds]):
            found.append(_rank(part, condition, str(metric), bool(reads_test)))
    return found


def _rank(rows: pd.DataFrame, condition: dict[str, object], metric: str, adaptive: bool) -> Ranking:
    scored = rows[rows[VALUE].notna()]
    have = {name: set(_keys(own)) for name, own in scored.groupby("pipeline")}
    common = _common_cells(have)
    ranked = {name for name, own in have.items() if own >= common}
    outside = [cell not in common for cell in _keys(scored)]
    used = scored[~(scored["pipeline"].isin(ranked) & pd.Series(outside, scored.index, bool))]
    means = (
        used.reindex(columns=[VALUE, *_AVERAGED])
        .astype(float)
        .groupby([used["pipeline"], used["subject"], used["session"]])
        .mean()
        .groupby(level=["pipeline", "subject"])
        .mean()
    )
    entries = []
    for name, own in rows.groupby("pipeline"):
        entry = _outcome(own, len(common - have.get(name, set())) if name in have else None)
        if name in have:
            subjects = means.loc[name]
            low, high = mean_interval(subjects[VALUE].to_numpy())
            entry |= subjects.mean().rename({VALUE: "mean"}).to_dict()
            entry |= {"ci_low": low, "ci_high": high, "n": len(subjects)}
        entries.append({"pipeline": name, "n": 0} | entry)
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
    note = ""
    if dropped := set().union(*(have[name] for name in ranked)) - common:
        affected = sorted({subject for subject, _ in dropped}, key=natural_key)
        note = (
            f"Ranked on the {len(common)} of {len(common) + len(dropped)} sessions that all ranked "
            f"pipelines have. Subjects with a session left out: {', '.join(affected)}."
        )
    simulated = bool(rows["simulated"].iloc[0])
    return Ranking(condition, metric, simulated, adaptive, table, by_subject, note)


def _keys(rows: pd.DataFrame) -> list[Cell]:
    return list(zip(rows["subject"], rows["session"], strict=True))


def _common_cells(have: Mapping[str, set[Cell]]) -> set[Cell]:
    """Choose the cells to rank on, so that as many results as possible take part.

    A pipeline that lacks a few cells narrows the set for all. One that lacks many is left out.
    """
    fullest_first = sorted(have.values(), key=len, reverse=True)
    narrowing = [set.intersection(*fullest_first[: index + 1]) for index in range(len(have))]
    return max(
        [*narrowing, *fullest_first],
        key=lambda cells: (len(cells) * sum(own >= cells for own in fullest_first), len(cells)),
        default=set(),
    )


def _outcome(rows: pd.DataFrame, n_lacking: int | None) -> dict[str, Any]:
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
    gravest_first = rows.sort_values("status", key=lambda s: s.map({"failed": 0, "skipped": 1}))
    reasons = list(dict.fromkeys(filter(None, gravest_first["reason"])))
    parts.append("; ".join(reasons[:_MOST_REASONS]))
    if len(reasons) > _MOST_REASONS:
        parts.append(f"(and {len(reasons) - _MOST_REASONS} more in the scores)")
    reason = " ".join(parts).strip()
    return {"status": status, "n_skipped": skipped, "n_failed": failed, "reason": reason}
