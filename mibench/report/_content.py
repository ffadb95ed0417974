"""All that a report says, worked out once for the page and for the exports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mibench._keys import CONDITION_COLUMNS
from mibench._labels import natural_key
from mibench.report import _comparisons as comparisons
from mibench.report._across import across
from mibench.report._board import Board, Confusion
from mibench.report._cautions import Cautions
from mibench.report._curves import Chart, charts
from mibench.report._doubts import Doubt, audit_tables, audit_verdicts, doubts, unaudited
from mibench.report._table import Table, slug
from mibench.results._results import Results
from mibench.stats._cells import describe, identity, in_curve, shown
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._subjects import per_subject

_HEADING = ("dataset", "contrast", "scheme")
_OF_SUBJECT = (
    *("pipeline", "subject", "n_trials", "accuracy", "chance_threshold", "above_threshold"),
    *("usable", "kappa", "bits_per_trial", "bits_per_minute"),
)


@dataclass(frozen=True)
class Content:
    """``left_out`` says, for a section of the page, why some of its tests are missing."""

    scored: pd.DataFrame
    boards: list[Board]
    charts: list[Chart]
    ranks: list[Table]
    pooled: list[Table]
    planned: list[comparisons.Tests]
    contrasts: list[comparisons.Tests]
    schemes: list[comparisons.Tests]
    audit: list[Table]
    verdicts: list[tuple[str, str]]
    outdated_audit: bool
    unaudited: list[str]
    doubts: list[Doubt]
    cautions: Cautions
    left_out: dict[str, list[str]]

    @classmethod
    def of(
        cls, results: Results, audit: Sequence[Mapping[str, Any]], faults: Sequence[str] = ()
    ) -> Self:
        """Analyse the results. ``faults`` are further warnings, about the whole folder."""
        boards = _boards(results)
        left_out: dict[str, list[str]] = {"planned": [], "paradigms": [], "schemes": []}
        planned = comparisons.planned(results, left_out["planned"])
        general = [Doubt("", [], message) for message in (*faults, *left_out["planned"])]
        scored = results.scores[results.scores["status"] == "ok"]
        found = doubts(results, audit)
        return cls(
            scored,
            boards,
            charts(results.scores),
            *across(results, boards),
            planned=planned,
            contrasts=comparisons.unplanned(results, "contrast", left_out["paradigms"]),
            schemes=comparisons.unplanned(results, "scheme", left_out["schemes"]),
            audit=audit_tables(audit),
            verdicts=audit_verdicts(audit),
            outdated_audit=any(row.get("stale") for row in audit),
            unaudited=unaudited(scored, audit),
            doubts=found + general,
            cautions=Cautions(results.scores, found),
            left_out=left_out,
        )

    @property
    def adaptive(self) -> list[str]:
        """The pipelines that read the unlabelled test trials."""
        return list(self.scored.loc[self.scored["adaptive"], "pipeline"].unique())

    @property
    def drawn_charts(self) -> list[Chart]:
        """The learning curves that have a point."""
        return [chart for chart in self.charts if not chart.curves.table.empty]

    @property
    def drawn_tests(self) -> list[comparisons.Tested]:
        """The comparisons that have a figure."""
        tables = (*self.planned, *self.contrasts, *self.schemes)
        return [tested for table in tables for tested in table.drawn]

    def doubted(self, part: Board | Chart) -> bool:
        """Whether a warning or a flag concerns the part's own scores."""
        places = part.places if isinstance(part, Board) else [part.curves.condition]
        return self.cautions.any_about(places)

    def tables(self) -> Iterator[Table]:
        """Every table that is exported. Away from the page, each needs its own cautions."""
        tables = [table for board in self.boards for table in board.tables()]
        tables += [chart.points() for chart in self.drawn_charts]
        tables += [*self.ranks, *self.pooled, *self.planned, *self.contrasts, *self.schemes]
        for table in tables:
            own = self.cautions.about(table.places)
            yield replace(table, note=" ".join([table.note, *own]).strip())
        yield from self.audit


def _boards(results: Results) -> list[Board]:
    found = rankings(results.scores[~in_curve(results.scores)])
    if not found:
        return []
    subjects = per_subject(
        results.scores, results.predictions if len(results.predictions) else None
    )
    subjects = subjects.sort_values("subject", key=lambda names: names.map(natural_key))
    subjects_of, counts_of = _by_condition(subjects), _by_condition(_counts(results.predictions))
    boards = []
    for number, (ranking, title) in enumerate(zip(found, _titles(found), strict=True), 1):
        key, names = _key(ranking.condition), list(ranking.by_subject.columns)
        own = subjects_of.get(key, subjects[:0])
        own = own[own["pipeline"].isin(names)].sort_values("pipeline", kind="stable")
        confusions = _confusions(counts_of[key], names) if key in counts_of else []
        name = slug(number, *(ranking.condition.get(column, "") for column in _HEADING))
        boards.append(Board(name, title, ranking, confusions, own[list(_OF_SUBJECT)]))
    return boards


def _titles(found: Sequence[Ranking]) -> list[str]:
    """Dataset, contrast and scheme, and whatever else it takes to tell leaderboards apart."""
    labels = [ranking.condition | {"metric": ranking.metric} for ranking in found]
    headings = [describe({name: own.get(name) for name in _HEADING}) for own in labels]
    titles = []
    for ranking, own, heading in zip(found, labels, headings, strict=True):
        alike = [other for other, text in zip(labels, headings, strict=True) if text == heading]
        varying = {name: own[name] for name in own if any(o[name] != own[name] for o in alike)}
        parts = (heading.replace(",", " vs "), describe(varying), "adaptive" * ranking.adaptive)
        titles.append(" · ".join(filter(None, parts)))
    return titles


def _key(condition: Mapping[Any, Any]) -> tuple[str, ...]:
    return tuple(identity(name, shown(name, condition.get(name))) for name in CONDITION_COLUMNS)


def _by_condition(table: pd.DataFrame) -> dict[tuple[str, ...], pd.DataFrame]:
    if table.empty:
        return {}
    groups = table.groupby(list(CONDITION_COLUMNS), dropna=False, sort=False)
    return {_key(rows.iloc[0].to_dict()): rows for _, rows in groups}


def _counts(predictions: pd.DataFrame) -> pd.DataFrame:
    if predictions.empty:
        return predictions
    columns = [*CONDITION_COLUMNS, "pipeline", "subject", "true", "predicted"]
    return predictions.groupby(columns, dropna=False, sort=False).size().reset_index(name="count")


def _confusions(counts: pd.DataFrame, pipelines: Sequence[str]) -> list[Confusion]:
    classes = sorted({*counts["true"], *counts["predicted"]})
    place = {name: index for index, name in enumerate(classes)}
    found = {}
    for name, rows in counts.groupby("pipeline"):
        matrix = np.zeros((len(classes), len(classes)), np.int64)
        cells = tuple([place[label] for label in rows[side]] for side in ("true", "predicted"))
        np.add.at(matrix, cells, rows["count"].to_numpy())
        found[name] = Confusion(str(name), classes, matrix, rows["subject"].nunique())
    return [found[name] for name in pipelines if name in found]
