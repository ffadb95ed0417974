"""A pipeline's score against the values of a swept parameter, or against windows and bands."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mibench._keys import CONDITION_COLUMNS, RECIPE_COLUMNS
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._scheme_traits import on_leaderboards
from mibench.stats._scores import as_one_table

_FIGURES = ("pipeline", "mean", "ci_low", "ci_high", "n")
_ALONG_THE_AXIS = ("window", "band", "channel_set", "pipeline")  # the first of them that varies
_UNITS = {"window": " s", "band": " Hz"}
_MOST_TESTED = 60  # points; comparing each with all others grows slow


@dataclass(frozen=True)
class Sweep:
    """``table`` has a row per ranked point, in the plan's order, and a ``param_`` for each key."""

    name: str
    keys: list[str]
    ranking: Ranking
    table: pd.DataFrame
    #: The mean score when each subject gets the point that is best for the others.
    held_out: float
    of_recipes: bool = False  # its points are windows, bands or channel sets

    def stands_for(self, ranking: Ranking) -> bool:
        """Whether that is the leaderboard of one of its points, and has no other row."""
        own = self.ranking
        return (
            self.of_recipes
            and "pipeline" not in self.keys
            and len(ranking.table) == 1
            and own.condition.items() <= ranking.condition.items()
        )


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
            found.append(Sweep(name, keys, ranking, *_table_and_held_out(swept, ranking)))
    return [*found, *_of_recipes(scores)]


def _of_recipes(scores: pd.DataFrame) -> Iterator[Sweep]:
    """Rank as one the conditions that differ only in how their trials were cut."""
    if not {*CONDITION_COLUMNS, "pipeline"} <= set(scores):
        return
    fixed = [column for column in CONDITION_COLUMNS if column not in RECIPE_COLUMNS]
    for _, rows in scores.groupby(fixed, sort=False, dropna=False):
        points = rows[list(_ALONG_THE_AXIS)].drop_duplicates()
        if points["pipeline"].is_unique:
            continue
        keys = [key for key in _ALONG_THE_AXIS if points[key].nunique() > 1]
        names = [" · ".join(map(_in_words, keys, point)) for point in points[keys].to_numpy()]
        swept = points[keys].add_prefix("param_").assign(pipeline=names).to_dict("records")
        cut = [key for key in keys if key != "pipeline"]
        renamed = rows.merge(points.assign(point=names)).assign(pipeline=lambda own: own["point"])
        renamed = renamed.drop(columns=[*cut, "point", "split_hash"], errors="ignore")
        whose = "pipelines" if "pipeline" in keys else rows["pipeline"].iloc[0]
        name = f"{whose} by {' and '.join(cut)}".replace("channel_set", "channels")
        for ranking in rankings(renamed, with_tests=len(names) <= _MOST_TESTED):
            if not ranking.ranked.empty:
                figures = _table_and_held_out(swept, ranking)
                yield Sweep(name, keys, replace(ranking, noun="point"), *figures, True)


def _in_words(key: str, value: str) -> str:
    if value in ("whole", "broad", "all") and key != "pipeline":
        return f"{value} {key.replace('channel_set', 'channels')}"
    return f"{value}{_UNITS.get(key, '')}"


def _table_and_held_out(points: list[Any], ranking: Ranking) -> tuple[pd.DataFrame, float]:
    table = _as_typed(points).merge(ranking.ranked[[*_FIGURES, "rank"]], on="pipeline")
    table["best"] = table.pop("rank").eq(1).astype(bool)
    return table, _held_out(ranking.by_subject[table["pipeline"]].dropna().to_numpy(float))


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
