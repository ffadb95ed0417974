"""A pipeline's score against the values of a swept parameter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._scheme_traits import on_leaderboards
from mibench.stats._scores import as_one_table

_FIGURES = ("pipeline", "mean", "ci_low", "ci_high", "n")


@dataclass(frozen=True)
class Sweep:
    """``table`` has a row per ranked point, in the plan's order, and a ``param_`` for each key."""

    name: str
    keys: list[str]
    ranking: Ranking
    table: pd.DataFrame
    #: The mean score when each subject gets the point that is best for the others.
    held_out: float


def sweep_table(scores: pd.DataFrame, definitions: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Give all the sweeps as one table, at every size of a curve."""
    parts = (
        found.ranking.condition
        | {"sweep": found.name, "metric": found.ranking.metric}
        | dict(found.table.items())
        | {"held_out": found.held_out, "simulated": found.ranking.simulated}
        for found in _sweeps(scores, definitions)
    )
    return as_one_table(parts, ["sweep", "metric", *_FIGURES, "best", "held_out", "simulated"])


def sweeps(scores: pd.DataFrame, definitions: Iterable[Mapping[str, Any]]) -> list[Sweep]:
    """Give one for each sweep and leaderboard. ``definitions`` are the manifest's pipelines."""
    return _sweeps(scores[on_leaderboards(scores)], definitions)


def _sweeps(scores: pd.DataFrame, definitions: Iterable[Mapping[str, Any]]) -> list[Sweep]:
    points: dict[tuple[Any, ...], dict[str, Mapping[str, Any]]] = {}
    for entry in definitions:
        if "sweep" in entry and "version_of" not in entry:
            own = points.setdefault((entry["dataset"], entry["sweep"], *entry["swept"]), {})
            own[entry["name"]] = {f"param_{key}": entry["params"][key] for key in entry["swept"]}
    found = []
    for (dataset, name, *keys), values in points.items():
        rows = scores[scores["dataset"].eq(dataset) & scores["pipeline"].isin(values)]
        for ranking in (each for each in rankings(rows) if not each.ranked.empty):
            swept = [{"pipeline": point, **own} for point, own in values.items()]
            table = _as_typed(swept).merge(ranking.ranked[[*_FIGURES, "rank"]], on="pipeline")
            table["best"] = table.pop("rank").eq(1).astype(bool)
            held_out = _held_out(ranking.by_subject[table["pipeline"]].dropna().to_numpy(float))
            found.append(Sweep(name, keys, ranking, table, held_out))
    return found


def _as_typed(points: list[dict[str, Any]]) -> pd.DataFrame:
    """None is a value here, and must not become NaN."""
    table = pd.DataFrame(points, dtype=object)
    return table.apply(lambda column: column if column.isna().any() else column.infer_objects())


def _held_out(scores: Any) -> float:
    """``scores`` has a row per subject. Points that tie for the others count alike."""
    if len(scores) < 2:
        return np.nan
    others = (scores.sum(axis=0) - scores).round(12)
    is_best = others == others.max(axis=1, keepdims=True)
    return float(np.mean((scores * is_best).sum(axis=1) / is_best.sum(axis=1)))
