"""Each sweep, as one curve of score against the value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from mibench.report._places import HEADING, titles
from mibench.report._references import References
from mibench.report._table import Table, slug
from mibench.report.sections._leaderboards import Board
from mibench.report.sections._section import Plot, Section
from mibench.results._curve_sentences import best_point
from mibench.stats._scores import describe
from mibench.stats._sweeps import Sweep, sweeps


@dataclass(frozen=True)
class SweepChart:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    sweep: Sweep

    def table(self) -> Table:
        found, ranking = self.sweep, self.sweep.ranking
        values = [f"param_{key}" for key in found.keys]
        frame = found.table.astype(dict.fromkeys(values, str)).drop(columns="pipeline")
        frame = frame.rename(columns={"mean": ranking.metric, "best": "best (optimistic)"})
        places = [ranking.condition | {"pipeline": name} for name in found.table["pipeline"]]
        if found.of_recipes:
            places = [ranking.condition]
        title = f"Sweep of {found.name}: {describe(ranking.condition)}"
        return Table(self.name, title, frame, ranking.simulated, best_point(found), places)


class Sweeps(Section):
    is_optional = True

    @cached_property
    def charts(self) -> list[SweepChart]:
        found = sweeps(self.results.scores, self.results.manifest.get("pipelines", ()))
        places = [{"pipeline": each.name} | each.ranking.condition for each in found]
        named = zip(found, titles(places, ("pipeline", *HEADING)), strict=True)
        return [
            SweepChart(slug("sweep", number, each.name), title, each)
            for number, (each, title) in enumerate(named, 1)
        ]

    @property
    def of_recipes(self) -> list[SweepChart]:
        """Those of bands, windows or channels."""
        return [chart for chart in self.charts if chart.sweep.of_recipes]

    def unswept(self, boards: Iterable[Board]) -> list[Board]:
        """The leaderboards that are no point of such a sweep."""
        sweeps = [chart.sweep for chart in self.of_recipes]
        return [b for b in boards if not any(sweep.stands_for(b.ranking) for sweep in sweeps)]

    def navigation(self) -> dict[str, str]:
        return {"sweeps": "Sweeps"} if self.charts else {}

    def tables(self) -> list[Table]:
        return [chart.table() for chart in self.charts]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._sweep_plot import sweep_figure

        for chart in self.charts:
            draw = partial(sweep_figure, chart.sweep, chart.title)
            yield Plot(chart.name, chart.sweep.ranking.simulated, draw, places=chart.table().places)

    def methods(self, references: References) -> Iterator[str]:
        if swept := ", ".join(dict.fromkeys(chart.sweep.name for chart in self.charts)):
            yield (
                f"Every point of a sweep ({swept}) was scored on the test trials, so the score of "
                "its best point is optimistic."
            )
