"""Scores over the sessions, with a test of trend."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from mibench.report._places import HEADING, titles
from mibench.report._references import References
from mibench.report._table import Table, slug
from mibench.report.sections._section import Plot, Section
from mibench.results._wording import interval, p_value
from mibench.stats._scores import describe
from mibench.stats._tests import ALPHA
from mibench.stats._trend import FEWEST_SESSIONS, Trend, trends

_HOW = (
    f"Each subject with {FEWEST_SESSIONS} sessions or more gives a slope, the change per session. "
    "Two-tailed t-tests over subjects, with Holm's correction over this table."
)


@dataclass(frozen=True)
class TrendChart:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    trend: Trend

    def table(self) -> Table:
        found = self.trend
        title = f"Trend in {found.metric} over sessions: {describe(found.condition)}"
        return Table(self.name, title, found.table, found.simulated, _HOW, [found.condition])

    def answer(self) -> str:
        """Say it of the pipeline that is drawn: the one with the highest mean."""
        best = self.trend.table.iloc[0]
        change = f"{best['slope']:+.3f} per session"
        if best["n"] < 2:
            return f"{best['pipeline']} changes by {change}, in one subject: no test is possible."
        verdict = "shows no significant trend"
        if best["p_adjusted"] < ALPHA:
            verdict = "rises" if best["slope"] > 0 else "falls"
        return (
            f"Over the sessions, {best['pipeline']} {verdict}: {change} (95% interval "
            f"{interval(best['ci_low'], best['ci_high'])}, Holm p {p_value(best['p_adjusted'])}, "
            f"{best['n']} subjects). A trend can come from practice, or from any change in how "
            "the sessions were run."
        )


class Sessions(Section):
    is_optional = True

    @cached_property
    def charts(self) -> list[TrendChart]:
        found = trends(self.results.scores)
        named = zip(found, titles([each.condition for each in found]), strict=True)
        return [
            TrendChart(slug("sessions", number, *map(each.condition.get, HEADING)), title, each)
            for number, (each, title) in enumerate(named, 1)
        ]

    def navigation(self) -> dict[str, str]:
        return {"sessions": "Sessions"} if self.charts else {}

    def tables(self) -> list[Table]:
        return [chart.table() for chart in self.charts]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._trend_plot import trend_figure

        for chart in self.charts:
            draw = partial(trend_figure, chart.trend, chart.title)
            yield Plot(chart.name, chart.trend.simulated, draw, places=chart.table().places)

    def methods(self, references: References) -> Iterator[str]:
        if any(chart.trend.table["p"].notna().any() for chart in self.charts):
            yield (
                "A trend over sessions was tested by a two-tailed t-test of the subjects' "
                "least-squares slopes, with Holm's correction over the pipelines."
            )
