"""The learning curves of one condition, as the report shows them."""

from dataclasses import dataclass

import pandas as pd

from mibench.report._table import Table, slug
from mibench.stats import _wording as wording
from mibench.stats._cells import describe
from mibench.stats._curve import Curves, curves

_HEADING = ("dataset", "contrast")


@dataclass(frozen=True)
class Chart:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    curves: Curves

    def overview(self) -> Table:
        """Accuracy, with a row per pipeline and a column per size."""
        frame = self.curves.wide().rename(columns=str).reset_index(drop=True)
        frame.insert(0, "pipeline", self.curves.labels())
        if self.curves.two_classes:
            frame["70% at"] = self.curves.first_usable()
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


def charts(scores: pd.DataFrame) -> list[Chart]:
    """Name each condition's curves by what it takes to tell them apart."""
    found, named = curves(scores), []
    for number, each in enumerate(found, 1):
        own = each.condition
        heading = {name: own.get(name) for name in _HEADING}
        alike = [o.condition for o in found if heading.items() <= o.condition.items()]
        varying = {name: own[name] for name in own if any(o[name] != own[name] for o in alike)}
        title = " · ".join(
            filter(None, [describe(heading).replace(",", " vs "), describe(varying)])
        )
        named.append(Chart(slug("learning-curve", number, *heading.values()), title, each))
    return named
