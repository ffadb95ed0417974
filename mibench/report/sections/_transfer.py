"""Accuracy against calibration trials, with and without the other subjects."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from mibench._english import sentences
from mibench.report._places import titles
from mibench.report._references import References
from mibench.report._table import Table, slug
from mibench.report.sections._section import Plot, Section
from mibench.results._curve_sentences import (
    GAINS,
    gains_for_a_reader,
    how_to_read,
    savings,
    transfer_overview,
)
from mibench.stats._scheme_traits import in_transfer, on_leaderboards
from mibench.stats._scores import describe
from mibench.stats._transfer import Transfer, transfers

_OF_POINT = ("pipeline", "size", "accuracy", "ci_low", "ci_high", "n", "adaptive")


@dataclass(frozen=True)
class TransferChart:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    transfer: Transfer

    @property
    def places(self) -> list[dict[str, object]]:
        return [own.condition for own in self.transfer.curves.values()]

    @property
    def note(self) -> str:
        """What was left out."""
        own = self.transfer.curves.items()
        return sentences(*(f"In {scheme}: {each.note}" for scheme, each in own if each.note))

    def answer(self) -> str:
        return savings(self.transfer)

    def tables(self) -> dict[str, Table]:
        """The overview, each point and the gains, of those that have any rows."""
        found = self.transfer
        if (overview := transfer_overview(found)).empty:
            return {}
        points = pd.concat(
            {scheme: own.table[list(_OF_POINT)] for scheme, own in found.curves.items()},
            names=["scheme"],
        ).reset_index("scheme")
        read = sentences(how_to_read(found), self.note)
        parts = {
            "overview": ("Accuracy against calibration trials", overview, read),
            "points": ("Each point, with its interval", points, read),
            "saved": ("Trials saved", gains_for_a_reader(found), GAINS),
        }
        where = describe(found.condition)
        return {
            key: Table(
                f"{self.name}-{key}", f"{title}: {where}", frame, found.simulated, note, self.places
            )
            for key, (title, frame, note) in parts.items()
            if not frame.empty
        }


class Transfers(Section):
    is_optional = True

    @cached_property
    def charts(self) -> list[TransferChart]:
        found, heading = transfers(self.results.scores), ("dataset", "contrast")
        named = zip(found, titles([each.condition for each in found], heading), strict=True)
        return [
            TransferChart(slug("transfer", number, *map(each.condition.get, heading)), title, each)
            for number, (each, title) in enumerate(named, 1)
        ]

    def navigation(self) -> dict[str, str]:
        return {"transfer": "Transfer"} if self.charts else {}

    def tables(self) -> list[Table]:
        return [table for chart in self.charts for table in chart.tables().values()]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._transfer_plot import transfer_figure

        for chart in self.charts:
            if any(not own.table.empty for own in chart.transfer.curves.values()):
                draw = partial(
                    transfer_figure, chart.transfer, chart.title, self.content.own_pipelines
                )
                yield Plot(chart.name, chart.transfer.simulated, draw, places=chart.places)

    def methods(self, references: References) -> Iterator[str]:
        scored = self.content.scored
        if len(ranked := scored[in_transfer(scored) & on_leaderboards(scored)]):
            metrics = " or ".join(ranked["metric"].unique())
            yield f"At the largest size of transfer, pipelines were ranked by {metrics}."
        if any(not chart.transfer.gains.empty for chart in self.charts):
            yield (
                "At each number of calibration trials, transfer was set against the best pipeline "
                "without other subjects, by paired t-tests with Holm's correction. The trials "
                "saved were read off the curve without other subjects, on a log scale. A saving "
                "counted as shown up to the largest size whose baseline was beaten, in a fixed "
                "sequence of such tests with Bonferroni's correction over the points."
            )
