"""Scores over the sessions: does practice raise them?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mibench._labels import natural_key
from mibench.data._chronology import names_show_time
from mibench.schemes._scheme import Scheme, Scope
from mibench.stats import _scores
from mibench.stats._scheme_traits import in_curve, scheme_class
from mibench.stats._scores import KIND, VALUE
from mibench.stats._tests import holm, paired_t

FEWEST_SESSIONS = 3
_COLUMNS = ("pipeline", "slope", "ci_low", "ci_high", "n", "t", "p", "p_adjusted")


@dataclass(frozen=True)
class Trend:
    """``points`` has each ``pipeline``'s ``score`` for each ``subject`` on its ``day``, from 1."""

    condition: dict[str, object]
    metric: str
    simulated: bool
    points: pd.DataFrame
    table: pd.DataFrame


def trend_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Give the tests of all conditions as one table."""
    parts = (
        found.condition
        | {"metric": found.metric}
        | dict(found.table.items())
        | {"simulated": found.simulated}
        for found in trends(scores)
    )
    return _scores.as_one_table(parts, _COLUMNS)


def trends(scores: pd.DataFrame) -> list[Trend]:
    """Only where each session has its own training: otherwise a day's score reflects the others."""
    sessions = scores.groupby(["dataset", "subject"])["session"].transform("nunique")
    kinds = scores["scheme"].map(scheme_class)
    within = kinds.map(lambda kind: kind is not Scheme and kind.scope is Scope.SESSION).astype(bool)
    if not (chosen := within & sessions.ge(FEWEST_SESSIONS) & ~in_curve(scores)).any():
        return []
    cells = _scores.with_metric(_scores.tidy(scores[chosen]), None)
    # A session without a score is a day of practice all the same.
    cells["day"] = cells.groupby(["dataset", "subject"])["session"].transform(_days).astype(float)
    cells = cells[cells[VALUE].notna() & cells["day"].notna()]
    conditions, found = _scores.condition_columns(cells, "pipeline"), []
    for (simulated, metric, *_), rows in cells.groupby(["simulated", KIND, *conditions]):
        days = rows.groupby(["pipeline", "subject"])["day"].transform("size")
        points = rows.loc[days >= FEWEST_SESSIONS, ["pipeline", "subject", "day", VALUE]]
        if not points.empty:
            points = points.rename(columns={VALUE: "score"})
            condition = {name: _scores.shown(name, rows[name].iloc[0]) for name in conditions}
            found.append(Trend(condition, str(metric), bool(simulated), points, _tests(points)))
    return found


def _days(sessions: pd.Series) -> pd.Series:
    """Each session's place in time; NaN if their names do not show it."""
    names = sorted(set(sessions), key=natural_key)
    places = {name: n for n, name in enumerate(names, 1)} if names_show_time(names) else {}
    return sessions.map(places)


def _tests(points: pd.DataFrame) -> pd.DataFrame:
    """The subject is the unit: each gives one slope."""
    rows = []
    best_first = points.groupby("pipeline")["score"].mean().sort_values(ascending=False).index
    for name in best_first:
        subjects = points[points["pipeline"] == name].groupby("subject")
        slopes = np.array([np.polyfit(own["day"], own["score"], 1)[0] for _, own in subjects])
        test = paired_t(slopes.round(12), np.zeros(len(slopes)))
        interval = test.ci or (np.nan, np.nan)
        rows.append((name, slopes.mean(), *interval, len(slopes), test.t, test.p, np.nan))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))
