"""The report's tests beyond one leaderboard. Real and simulated results never share a table."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import comb
from typing import Any, NamedTuple

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench._keys import CONDITION_COLUMNS
from mibench.report._table import Table, slug
from mibench.results._results import Results, cohorts_of, planned_tests
from mibench.stats._cells import describe, in_curve
from mibench.stats._compare import compare_keeping_scores
from mibench.stats._sides import TESTED
from mibench.stats._tests import Scores

#: A page is written after every run, so a wide sweep leaves its tests to ``mibench compare``.
MOST_TESTS = 80
_MOST_UNPLANNED_FIGURES = 6  # of a table
_WITHIN = "within-session"
_FIGURES = ("difference", "ci_low", "ci_high", "p_adjusted", "n", "mean_a", "mean_b")
_TESTS = ("t", "df", "dz", "p", "p_permutation", "p_wilcoxon", "paired")


class Tested(NamedTuple):
    """One comparison, for its figure. ``name`` is the stem of its exported files."""

    name: str
    title: str
    row: dict[Any, Any]
    scores: tuple[Scores, Scores]


@dataclass(frozen=True)
class Tests(Table):
    """A table of comparisons, and those of them that get a figure."""

    drawn: list[Tested] = field(default_factory=list)
    unequal_chance: bool = False


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Put on the page, in place of the terminal, why something was left out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MibenchWarning)
        try:
            yield
        except InputError as error:
            notes.append(str(error))
    notes += [str(each.message) for each in caught if issubclass(each.category, MibenchWarning)]


def planned(results: Results, notes: list[str]) -> list[Tests]:
    """The plan's comparisons, corrected together."""
    found = pd.DataFrame()
    if (results.manifest.get("plan") or {}).get("comparisons"):
        with noting(notes):
            found = planned_tests(results)
    if found.empty:
        return []
    family = f"Holm's correction covers all the planned tests ({found['p'].notna().sum()})."
    return [
        _table("planned-comparisons", "Planned comparisons", rows, family, drawn=True)
        for _, rows in found.groupby("simulated")
    ]


def unplanned(results: Results, by: str, notes: list[str]) -> list[Tests]:
    """For each dataset, the values of ``by`` against each other, one pipeline at a time."""
    tables = []
    scored = results.scores[results.scores["status"].eq("ok") & ~in_curve(results.scores)]
    for number, (name, rows) in enumerate(scored.groupby("dataset", sort=False), 1):
        first = _WITHIN if by == "scheme" and rows[by].eq(_WITHIN).any() else None
        alike = [c for c in ("contrast", "scheme", "band", "channel_set", "pipeline") if c != by]
        levels = rows.groupby(alike)[by].nunique()
        count = sum(n - 1 if first else comb(n, 2) for n in levels)
        if count > MOST_TESTS:
            notes.append(
                f"{name} has {count} such tests, too many for this page. Choose among them with "
                f"mibench compare FOLDER --by {by}."
            )
        elif count:
            with noting(notes):
                found = compare_keeping_scores(rows, by, first, cohorts=cohorts_of(results))
                family = (
                    f"Not planned. Holm's correction covers this table's tests "
                    f"({found['p'].notna().sum()})."
                )
                drawn = len(found) <= _MOST_UNPLANNED_FIGURES
                tables.append(_table(slug(by, number, name), str(name), found, family, drawn))
    return tables


def _table(name: str, title: str, found: pd.DataFrame, family: str, drawn: bool) -> Tests:
    settings = [c for c in (*CONDITION_COLUMNS, "pipeline", "metric") if c in found]
    varying = [c for c in settings if found[c].astype(str).nunique(dropna=False) > 1]
    shared = describe({c: found[c].iloc[0] for c in settings if c not in varying})
    frame = found.assign(
        condition=[describe({c: row[c] for c in varying}) for row in found.to_dict("records")]
    )
    frame[["ci_low", "ci_high"]] = _bounds(found["ci"])
    frame[["ci_low_plain", "ci_high_plain"]] = _bounds(found["ci_plain"])
    columns = ["a", "b", *["condition"] * bool(varying), *_FIGURES, *_TESTS]
    if found["p_plain"].notna().any():
        columns += ["ci_low_plain", "ci_high_plain", "t_plain", "p_plain"]
    if found["chance_differs"].any():
        columns.append("chance_differs")
    if found["margin"].notna().any():
        columns += ["margin", "p_equivalence"]
        family += " The tests of equivalence are not corrected."
    places = [c for c in settings if c != "metric"]  # an axis names that
    figures = [
        Tested(f"{name}-{number}", describe({c: row[c] for c in places}), row, row[TESTED])
        for number, row in enumerate(frame.to_dict("records") if drawn else (), 1)
    ]
    frame = frame[[*columns, "note"]].reset_index(drop=True)
    note = f"{shared}. Two-tailed t-tests over subjects. {family}"
    sides = [row | {row["by"]: row[side]} for row in found.to_dict("records") for side in "ab"]
    return Tests(
        name,
        title,
        frame,
        bool(found["simulated"].iloc[0]),
        note,
        sides,
        drawn=figures,
        unequal_chance=bool(found["chance_differs"].any() or found["in_place_of"].ne("").any()),
    )


def _bounds(intervals: pd.Series) -> list[tuple[float, ...]]:
    return [ci if isinstance(ci, tuple) else (float("nan"),) * 2 for ci in intervals]
