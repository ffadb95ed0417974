"""Ranks and pooled differences across datasets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from mibench.report._references import References
from mibench.report._table import Table, slug
from mibench.report.sections._leaderboards import Board, Leaderboards
from mibench.report.sections._section import Plot, Section
from mibench.results._results import Results, cohorts_of
from mibench.results._wording import p_value
from mibench.stats._across_datasets import mean_ranks, meta_analysis
from mibench.stats._compare import RESULT_COLUMNS

_POOLED = ("a", "b", "metric", "k", "estimate", "ci_low", "ci_high", "p", "p_adjusted", "i2")


@dataclass(frozen=True)
class RankTable(Table):
    """Mean ranks, with the test behind them."""

    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)


class AcrossDatasets(Section):
    is_optional = True

    methods_order = 1  # after the tests that are made within a dataset

    @cached_property
    def ranks_and_pooled(self) -> tuple[list[RankTable], list[Table]]:
        return _tables(self.results, self.content.section(Leaderboards).boards)

    def navigation(self) -> dict[str, str]:
        return {"across": "Across datasets"} if self.tables() else {}

    def tables(self) -> list[Table]:
        ranks, pooled = self.ranks_and_pooled
        return [*ranks, *pooled]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._critical_difference import critical_difference_figure

        for table in sorted(self.ranks_and_pooled[0], key=lambda table: table.simulated):
            draw = partial(critical_difference_figure, table.ranks, table.title)
            name, alt = (
                f"{table.name}-critical-difference",
                "The mean ranks, which follow as a table",
            )
            yield Plot(name, table.simulated, draw, alt, places=table.places)

    def methods(self, references: References) -> Iterator[str]:
        ranks, pooled = self.ranks_and_pooled
        if ranks:
            yield "Across datasets, pipelines got Friedman's mean ranks, and Nemenyi's test."
        if pooled:
            yield "Differences were pooled over datasets by a random-effects meta-analysis."


def _tables(results: Results, boards: Sequence[Board]) -> tuple[list[RankTable], list[Table]]:
    if results.scores["dataset"].nunique() < 2:
        return [], []
    cohorts = cohorts_of(results)
    found = mean_ranks([board.ranking for board in boards], cohorts)
    ranks, pooled = [], []
    for key, rows in found.groupby(["scheme", "simulated", "adaptive"], sort=False):
        first = rows.iloc[0]
        simulated = bool(first["simulated"])
        where = f"{first['scheme']}, adaptive" if first["adaptive"] else first["scheme"]
        test = "Friedman's test" if len(rows) > 2 else "The sign test"
        note = (
            f"Over {first['k']} datasets ({first['datasets']}); 1 is best. {test} of no "
            f"difference: p {p_value(first['p'])}. {first['note']}"
        )
        frame = rows[["pipeline", "mean_rank"]].reset_index(drop=True)
        places = [place for b in boards if _kind(b) == key for place in b.places]
        title = f"Mean ranks, {where}"
        ranks.append(RankTable(slug("ranks", where), title, frame, simulated, note, places, rows))
        pairs = [
            _as_compared(b, b.pairs) for b in boards if _kind(b) == key and b.pairs is not None
        ]
        effects = meta_analysis(pd.concat(pairs) if pairs else pd.DataFrame(), cohorts=cohorts)
        if not (effects := effects[effects["k"] > 1]).empty:
            note = (
                "Random-effects meta-analysis of A − B. Holm's correction covers this table's "
                f"tests ({len(effects)}). I² is the share of variance that is between datasets."
            )
            frame = effects[[*_POOLED, "note"]].reset_index(drop=True)
            title = f"Pooled differences, {where}"
            pooled.append(Table(slug("pooled", where), title, frame, simulated, note, places))
    return ranks, pooled


def _kind(board: Board) -> tuple[object, bool, bool]:
    return board.ranking.condition.get("scheme"), board.ranking.simulated, board.ranking.adaptive


def _as_compared(board: Board, pairs: pd.DataFrame) -> pd.DataFrame:
    """A leaderboard's pairwise tests, in the form that ``compare`` gives."""
    ranking = board.ranking
    table = pairs.assign(
        ci=list(zip(pairs["ci_low"], pairs["ci_high"], strict=True)),
        df=pairs["n"] - 1,
        dataset=str(ranking.condition["dataset"]),
        by="pipeline",
        metric=ranking.metric,
        simulated=ranking.simulated,
        note="",
    )
    return table.reindex(columns=[*RESULT_COLUMNS, "dataset"])
