"""Which scores a table holds, or a warning concerns."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from mibench.stats._cells import describe, identity, in_curve

#: Columns of the scores, with a value each. A column that is left out can have any value.
Place = Mapping[Any, Any]

#: ``scheme_title`` is the audit's name for a scheme: for a learning curve, it has the size.
COLUMNS = (
    *("dataset", "contrast", "band", "window", "channel_set"),
    *("scheme", "scheme_title", "train", "test", "pipeline"),
)


class Scopes:
    """Numbers the conditions and pipelines that were run, so that a scope is a set of numbers."""

    def __init__(self, scores: pd.DataFrame) -> None:
        table = scores.reindex(columns=[*COLUMNS, "status"]).astype(object).fillna("")
        sized = table["scheme"] + ", " + table["train"]
        table["scheme_title"] = table["scheme"].mask(in_curve(scores), sized)
        self.rows = table.drop_duplicates().to_dict("records")
        self.scored = {number for number, row in enumerate(self.rows) if row["status"] == "ok"}
        self._having: dict[tuple[str, str], set[int]] = {}
        for number, row in enumerate(self.rows):
            for column in COLUMNS:
                self._having.setdefault((column, identity(column, row[column])), set()).add(number)

    def concerned(self, place: Place) -> set[int]:
        """The rows that a warning is about: none, if it is about something that was not run."""
        return self._with(_terms(place))

    def held(self, places: Iterable[Place]) -> set[int]:
        """The rows behind a table.

        Where a comparison's sides differ in a column, it shows both values at once. That matches
        no row, and the other columns then pick each side.
        """
        found: set[int] = set()
        for place in places:
            found |= self._with([term for term in _terms(place) if term in self._having])
        return found

    def _with(self, terms: list[tuple[str, str]]) -> set[int]:
        sets = sorted((self._having.get(term, set()) for term in terms), key=len)
        return set.intersection(*sets) if sets else set(range(len(self.rows)))


def where(labels: Place) -> str:
    """Write a place for a reader."""
    shown = dict(labels)
    if "contrast" in shown:
        shown["contrast"] = shown["contrast"].replace(",", " vs ")
    if title := shown.pop("scheme_title", None):
        shown["scheme"] = title
        if shown.get("train", "") in title:  # a learning curve's title has its size already
            shown.pop("train", None)
    return describe({column: shown[column] for column in COLUMNS if column in shown})


def _terms(place: Place) -> list[tuple[str, str]]:
    given = (column for column in COLUMNS if pd.notna(place.get(column)))
    return [(column, identity(column, place[column])) for column in given]
