"""All leaderboards side by side: a row for each pipeline, and a column for each condition."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mibench._keys import METRICS
from mibench.report._places import HEADING, label, shared_and_own
from mibench.report.sections._leaderboards import Board
from mibench.results import _wording as wording


@dataclass(frozen=True)
class Standing:
    """A pipeline on one leaderboard."""

    board: Board
    row: dict[Any, Any]

    @property
    def text(self) -> str:
        """Its mean, in brackets if it has no rank."""
        if not self.row["n"]:
            return wording.STATUS[self.row["status"]]
        mean = wording.number(self.row["mean"])
        return mean if self.row["status"] == "ok" else f"({mean})"

    @property
    def leads(self) -> bool:
        return self.row["status"] == "ok" and self.row["rank"] == 1 and len(self.board.ranked) > 1

    @property
    def marks(self) -> str:
        """See ``MARKS``. A test that could not be made leaves none."""
        tied, above = self.row["tied_with_best"], self.row["above_chance"]
        return "*" * bool(pd.notna(tied) and tied) + "°" * bool(pd.notna(above) and not above)

    def means(self) -> dict[str, str]:
        """On each metric that it has, over the same subjects and sessions."""
        every, name = self.board.ranking.means, self.row["pipeline"]
        own = every.loc[name].dropna() if name in every.index else pd.Series(dtype=float)
        return {str(metric): repr(round(float(mean), 9)) for metric, mean in own.items()}


MARKS = "* could be the best. ° is not shown to be above chance."


@dataclass
class Column:
    """A condition. Its adaptive pipelines have a leaderboard of their own."""

    condition: dict[str, object]
    metric: str
    simulated: bool
    boards: list[Board] = field(default_factory=list)
    standings: dict[str, Standing] = field(default_factory=dict)
    title: str = ""


class Overview:
    """``shared`` says what all columns have in common. The pipelines are in order of mean rank."""

    def __init__(self, boards: Sequence[Board]) -> None:
        columns: dict[str, Column] = {}
        for board in boards:
            about = board.ranking.condition, board.ranking.metric, board.ranking.simulated
            column = columns.setdefault(repr(about), Column(*about))
            column.boards.append(board)
            for row in board.ranking.table.to_dict("records"):
                column.standings[row["pipeline"]] = Standing(board, row)
        self.columns = list(columns.values())
        self.shared, own = shared_and_own([column.condition for column in self.columns])
        for column, title in zip(self.columns, own, strict=True):
            column.title = title
        every = [own for column in self.columns for own in column.standings.values()]
        self.adaptive = {own.row["pipeline"] for own in every if own.board.ranking.adaptive}
        ranks = pd.DataFrame([own.row for own in every], columns=["pipeline", "rank"])
        means = ranks["rank"].astype(float).groupby(ranks["pipeline"]).mean()
        self.pipelines = sorted(
            means.sort_values(kind="stable").index, key=self.adaptive.__contains__
        )
        known = {metric for own in every for metric in own.means()}
        self.metrics = [metric for metric in METRICS if metric in known]

    def choices(self) -> dict[str, list[str]]:
        """The values that the columns can be filtered by."""
        found = {key: [label({key: c.condition.get(key)}) for c in self.columns] for key in HEADING}
        return {key: list(dict.fromkeys(own)) for key, own in found.items() if len(set(own)) > 1}
