"""The learning curves: a chart for each condition."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from mibench.report._places import titles
from mibench.report._table import Table, slug
from mibench.report.sections._section import Plot, Section
from mibench.results import _wording as wording
from mibench.stats._learning_curve import Curves, curves
from mibench.stats._scheme_traits import in_transfer
from mibench.stats._scores import describe


@dataclass(frozen=True)
class Chart:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    curves: Curves

    def overview(self) -> Table:
        """Accuracy, with a row per pipeline and a column per size."""
        frame = self.curves.overview().rename(columns=str).reset_index(names="pipeline")
        return Table(self.name, self.title, frame, self.curves.simulated)

    def points(self) -> Table:
        """Each point with its interval. This is what is exported."""
        found = self.curves
        frame = found.table.drop(columns=[] if found.two_classes else ["first_usable"])
        note = f"{wording.curve(found.table, found.two_classes)} {found.note}".strip()
        title = f"Learning curve: {describe(found.condition)}"
        return Table(self.name, title, frame, found.simulated, note, [found.condition])

    def answer(self) -> str:
        """Say how many trials it takes."""
        table = self.curves.table
        if table.empty:
            return "No pipeline has a score."
        largest = table["size"].max()
        if not self.curves.two_classes:
            last = table.loc[table["size"] == largest, "accuracy"].max()
            return f"At {largest} training trials per class, the highest accuracy is {last:.3f}."
        if table["first_usable"].isna().all():
            return f"No pipeline's mean reaches 70% with up to {largest} training trials per class."
        fewest = table["first_usable"].min()
        soonest = table["first_usable"].eq(fewest).fillna(False).groupby(table["pipeline"]).any()
        labels = zip(self.curves.wide().index, self.curves.labels(), strict=True)
        names = wording.names([label for name, label in labels if soonest[name]])
        return f"The mean first reaches 70% at {fewest} training trials per class, with {names}."


class LearningCurves(Section):
    is_optional = True

    @cached_property
    def charts(self) -> list[Chart]:
        scores, heading = self.results.scores, ("dataset", "contrast")
        found = curves(scores[~in_transfer(scores)])
        named = zip(found, titles([each.condition for each in found], heading), strict=True)
        return [
            Chart(slug("learning-curve", number, *map(each.condition.get, heading)), title, each)
            for number, (each, title) in enumerate(named, 1)
        ]

    def navigation(self) -> dict[str, str]:
        return {"curves": "Learning curves"} if self.charts else {}

    def tables(self) -> list[Table]:
        return [chart.points() for chart in self.charts if not chart.curves.table.empty]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._curve_plot import curve_figure

        for chart in self.charts:
            if not chart.curves.table.empty:
                draw, found = partial(curve_figure, chart), chart.curves
                yield Plot(chart.name, found.simulated, draw, places=[found.condition])
