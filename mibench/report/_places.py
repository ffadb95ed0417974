"""Which scores a table holds or a warning concerns, and how to name them to a reader."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from mibench._keys import CONDITION_COLUMNS, INTEGER_COLUMNS, Contrast
from mibench.stats._scheme_traits import scheme_class
from mibench.stats._scores import describe, identity, without_the_usual

#: Columns of the scores, with a value each. A column that is left out can have any value.
Place = Mapping[Any, Any]

COLUMNS = (*CONDITION_COLUMNS, "pipeline")
#: What every leaderboard's title has.
HEADING = ("dataset", "contrast", "scheme")


class Places:
    """Numbers the conditions and pipelines that were run, so that a place is a set of numbers."""

    def __init__(self, scores: pd.DataFrame) -> None:
        table = scores.reindex(columns=[*COLUMNS, "status"]).astype(object).fillna("")
        self.rows = table.drop_duplicates().to_dict("records")
        self.scored = {number for number, row in enumerate(self.rows) if row["status"] == "ok"}
        self._having: dict[tuple[str, str], set[int]] = {}
        for number, row in enumerate(self.rows):
            for column in COLUMNS:
                self._having.setdefault((column, identity(column, row[column])), set()).add(number)

    def concerned(self, place: Place) -> set[int]:
        """The rows that a warning is about: none, if it is about something that was not run.

        A flag from folds, repeats or a seed that the run did not use still bears on its scheme.
        """
        terms = _terms(place)
        return self._with(terms) or self._with([t for t in terms if t[0] not in INTEGER_COLUMNS])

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


def telling_apart(places: Collection[Place], columns: Iterable[str]) -> list[str]:
    """Those of the columns that vary. Folds, repeats and seed must vary within a scheme."""
    schemes = {place.get("scheme") for place in places}
    found = []
    for column in columns:
        if column in INTEGER_COLUMNS:
            settings = {(place.get("scheme"), place.get(column)) for place in places}
            varies = len(settings) > len(schemes)
        else:
            varies = len({place.get(column) for place in places}) > 1
        if varies:
            found.append(column)
    return found


def label(place: Place) -> str:
    """Write a place for a reader."""
    if place.get("contrast"):
        place = {**place, "contrast": Contrast.parse(place["contrast"]).title}
    return describe(place)


def titles(places: Sequence[Place], heading: Sequence[str] = HEADING) -> list[str]:
    """Name each place by its ``heading``, and by what tells it from others that have the same."""
    headings = [[place.get(name) for name in heading] for place in places]
    found = []
    for place, own in zip(places, headings, strict=True):
        alike = [other for other, its in zip(places, headings, strict=True) if its == own]
        varying = [name for name in place if any(other[name] != place[name] for other in alike)]
        found.append(label({name: place.get(name) for name in (*heading, *varying)}))
    return found


def shared_and_own(places: Sequence[Place]) -> tuple[str, list[str]]:
    """Write what all places share, and what each has of its own. Defaults go unsaid."""
    places = without_the_usual(places)
    names = list(dict.fromkeys(name for place in places for name in place))
    varying = telling_apart(places, names)
    shared = {
        name: next((place[name] for place in places if describe({name: place.get(name)})), "")
        for name in names
        if name not in varying
    }
    return label(shared), [label({name: place.get(name) for name in varying}) for place in places]


def with_size(place: Place, columns: Collection[str]) -> dict[str, Any]:
    """Some of a place's columns, with the size of a learning curve in its scheme's name."""
    if "train" in columns and scheme_class(place.get("scheme")).is_point_of_curve:
        place = {**place, "scheme": f"{place['scheme']}, {place['train']}", "train": ""}
        columns = [*columns, "scheme"]
    return {column: place.get(column) for column in COLUMNS if column in columns}


def _terms(place: Place) -> list[tuple[str, str]]:
    given = (column for column in COLUMNS if pd.notna(place.get(column)))
    return [(column, identity(column, place[column])) for column in given]
