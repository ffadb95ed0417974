"""Planned comparisons, and those of paradigms and of schemes. Simulated results stand apart."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from typing import Any, NamedTuple

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench._keys import CONDITION_COLUMNS, TRIAL_COLUMNS
from mibench.report._content import Content
from mibench.report._methods import span
from mibench.report._places import HEADING, Place, label
from mibench.report._references import WORKS, References
from mibench.report._table import Table, slug
from mibench.report.sections._section import Plot, Section
from mibench.results._results import Results, cohorts_of
from mibench.stats._compare import compare
from mibench.stats._scheme_traits import in_curve
from mibench.stats._scores import describe, without_the_usual

#: A page is written after every run, so a wide sweep leaves its tests to ``mibench compare``.
_MOST_TESTS = 80
_MOST_UNPLANNED_FIGURES = 6  # of a table
_BASELINE = "within-session"  # where it was run, the other schemes are set against it alone
_FIGURES = ("difference", "ci_low", "ci_high", "p_adjusted", "n", "mean_a", "mean_b")
_TESTS = ("t", "df", "dz", "p", "p_permutation", "p_wilcoxon", "paired")


class DrawnComparison(NamedTuple):
    """One comparison, for its figure. ``name`` is the stem of its exported files."""

    name: str
    title: str
    row: dict[Any, Any]

    @property
    def where(self) -> str:
        """What its two sides share, in short."""
        named = [c for c in (*HEADING, "pipeline") if c != self.row["by"]]
        main = label({c: self.row[c] for c in named if pd.notna(self.row.get(c))})
        return " · ".join(filter(None, [main, self.row["settings"]]))

    @property
    def places(self) -> list[Place]:
        """The scores of its two sides."""
        return _sides(self.row)

    def plot(self, on_page: bool = True) -> Plot:
        alt = "Each subject's {metric} for {a} and for {b}, and the difference".format_map(self.row)
        return Plot(self.name, bool(self.row["simulated"]), self._draw, alt, on_page, self.places)

    def _draw(self) -> Any:
        from mibench.report._comparison_plot import comparison_figure

        return comparison_figure(self)


@dataclass(frozen=True)
class ComparisonTable(Table):
    """A table of comparisons, each of which can be drawn."""

    drawn: list[DrawnComparison] = field(default_factory=list)
    unequal_chance: bool = False


class Comparisons(Section):
    def __init__(self, content: Content) -> None:
        super().__init__(content)
        #: For each anchor, why some of its tests are missing.
        self.left_out: dict[str, list[str]] = {"planned": [], "paradigms": [], "schemes": []}
        self.planned = _planned(self.results, self.left_out["planned"])

    @cached_property
    def contrasts(self) -> list[ComparisonTable]:
        return _unplanned(self.results, "contrast", self.left_out["paradigms"])

    @cached_property
    def schemes(self) -> list[ComparisonTable]:
        return _unplanned(self.results, "scheme", self.left_out["schemes"])

    def navigation(self) -> dict[str, str]:
        parts = {"planned": self.planned, "paradigms": self.contrasts, "schemes": self.schemes}
        return {anchor: anchor.capitalize() for anchor, tables in parts.items() if tables}

    def tables(self) -> list[ComparisonTable]:
        return [*self.planned, *self.contrasts, *self.schemes]

    def figures(self) -> Iterator[Plot]:
        for table in self.tables():
            is_planned = any(table is planned for planned in self.planned)
            if is_planned or len(table.drawn) <= _MOST_UNPLANNED_FIGURES:
                yield from (drawn.plot(on_page=is_planned) for drawn in table.drawn)

    def methods(self, references: References) -> Iterator[str]:
        if tables := self.tables():
            kinds = {
                "the planned comparisons": self.planned,
                "unplanned comparisons between sets of classes": self.contrasts,
                "unplanned comparisons between ways of splitting the trials": self.schemes,
            }
            welch = ""
            if not all(table.frame["paired"].all() for table in tables):
                welch = ", or Welch’s test where the subjects were different people"
            yield (
                f"For {' and '.join(kind for kind, made in kinds.items() if made)}, we used "
                "two-tailed paired t-tests, beside sign-flip and Wilcoxon signed-rank tests"
                f"{references.cite(WORKS['wilcoxon'])}{welch}. Holm's correction"
                f"{references.cite(WORKS['holm'])} covered the family named at each table."
            )
        if any(table.unequal_chance for table in tables):
            yield (
                "Where chance differed between two sides, accuracy was not tested: balanced "
                "accuracy took its place, or kappa if the numbers of classes differed."
            )
        if not self.planned:
            return
        planned = pd.concat(table.frame for table in self.planned)
        yield f"Subjects in each planned comparison: {span(planned['n'])}."
        if "margin" in planned:
            within = " or ".join(f"±{margin:g}" for margin in planned["margin"].dropna().unique())
            yield (
                f"Equivalence within a margin of {within}, in the units of the score compared, was "
                "tested by two one-sided tests, uncorrected."
            )


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Put on the page, in place of the terminal, why something was left out."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MibenchWarning)
        try:
            yield
        except InputError as error:
            notes.append(str(error))
    notes += [str(each.message) for each in caught if issubclass(each.category, MibenchWarning)]


def _planned(results: Results, notes: list[str]) -> list[ComparisonTable]:
    """The plan's comparisons, corrected together."""
    found = pd.DataFrame()
    if (results.manifest.get("plan") or {}).get("comparisons"):
        with _noting(notes):
            found = results.planned_comparisons()
    if found.empty:
        return []
    family = f"Holm's correction covers all the planned tests ({found['p'].notna().sum()})."
    return [
        _table("planned-comparisons", "Planned comparisons", rows, family)
        for _, rows in found.groupby("simulated")
    ]


def _unplanned(results: Results, by: str, notes: list[str]) -> list[ComparisonTable]:
    """For each dataset, the values of ``by`` against each other, one pipeline at a time."""
    tables = []
    scored = results.scores[results.scores["status"].eq("ok") & ~in_curve(results.scores)]
    for number, (name, rows) in enumerate(scored.groupby("dataset", sort=False), 1):
        first = _BASELINE if by == "scheme" and rows[by].eq(_BASELINE).any() else None
        # A contrast may have a window of its own, and a scheme has its own settings.
        alike = [c for c in (*TRIAL_COLUMNS, "scheme", "pipeline") if c not in (by, "window")]
        levels = rows.groupby(alike)[by].nunique()
        count = sum(n - 1 if first else comb(n, 2) for n in levels)
        if count > _MOST_TESTS:
            notes.append(
                f"{name} has {count} such tests, too many for this page. Choose among them with "
                f"mibench compare FOLDER --by {by}."
            )
        elif count:
            with _noting(notes):
                found = compare(rows, by, first, cohorts=cohorts_of(results))
                family = (
                    f"Not planned. Holm's correction covers this table's tests "
                    f"({found['p'].notna().sum()})."
                )
                tables.append(_table(slug(by, number, name), str(name), found, family))
    return tables


def _table(name: str, title: str, found: pd.DataFrame, family: str) -> ComparisonTable:
    settings = [c for c in (*CONDITION_COLUMNS, "pipeline", "metric") if c in found]
    settings = list(without_the_usual(found[settings].to_dict("records"))[0])
    varying = [c for c in settings if found[c].astype(str).nunique(dropna=False) > 1]
    shared = describe({c: found[c].iloc[0] for c in settings if c not in varying})
    frame = found.assign(
        condition=[describe({c: row[c] for c in varying}) for row in found.to_dict("records")]
    )
    lesser = [c for c in varying if c not in (*HEADING, "pipeline", "metric")]
    frame["settings"] = [describe({c: row[c] for c in lesser}) for row in found.to_dict("records")]
    frame[["ci_low", "ci_high"]] = _bounds(found["ci"])
    frame[["ci_low_plain", "ci_high_plain"]] = _bounds(found["ci_plain"])
    columns = ["a", "b", "condition", *_FIGURES, *_TESTS]
    if not varying:
        columns.remove("condition")
    if found["p_plain"].notna().any():
        columns += ["ci_low_plain", "ci_high_plain", "t_plain", "p_plain"]
    if found["chance_differs"].any():
        columns.append("chance_differs")
    if found["margin"].notna().any():
        columns += ["margin", "p_equivalence", "ci_equivalence"]
        family += " The tests of equivalence are not corrected."
    places = [c for c in settings if c != "metric"]  # an axis names that
    figures = [
        DrawnComparison(f"{name}-{number}", describe({c: row[c] for c in places}), row)
        for number, row in enumerate(frame.to_dict("records"), 1)
    ]
    frame = frame[[*columns, "note"]].reset_index(drop=True)
    note = f"{shared}. Two-tailed t-tests over subjects. {family}"
    sides = [side for row in found.to_dict("records") for side in _sides(row)]
    return ComparisonTable(
        name,
        title,
        frame,
        bool(found["simulated"].iloc[0]),
        note,
        sides,
        drawn=figures,
        unequal_chance=bool(found["chance_differs"].any() or found["in_place_of"].ne("").any()),
    )


def _sides(row: dict[Any, Any]) -> list[Place]:
    return [row | {row["by"]: row[side]} for side in "ab"]


def _bounds(intervals: pd.Series) -> list[tuple[float, ...]]:
    return [ci if isinstance(ci, tuple) else (float("nan"),) * 2 for ci in intervals]
