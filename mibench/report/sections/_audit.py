"""The audit's verdicts and findings, and what it did not cover."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from mibench._english import listed
from mibench._keys import INTEGER_COLUMNS, RECIPE_COLUMNS, SPLIT_COLUMNS, TRIAL_COLUMNS
from mibench._labels import natural_key
from mibench.analyses.audit._group import key_of, with_group_tests
from mibench.analyses.audit._registry import CHECKS
from mibench.analyses.audit._standing import tests_in
from mibench.analyses.audit._standing_wording import in_words
from mibench.analyses.audit._verdict import standings, verdicts
from mibench.report._methods import span
from mibench.report._places import Places, label, telling_apart, with_size
from mibench.report._references import References
from mibench.report._table import Table, slug
from mibench.report._warnings import audited_place, named, split_columns
from mibench.report.sections._section import Section
from mibench.stats._scores import describe

_NO_PROOF = "A flag is a reason for doubt. No flag is no proof that the score is sound."


class AuditFindings(Section):
    @cached_property
    def rows(self) -> list[Mapping[str, Any]]:
        """The findings that are not out of date."""
        return [row for row in self.content.audit if not row.get("stale")]

    def navigation(self) -> dict[str, str]:
        return {"audit": "Audit"}

    def verdicts(self) -> list[tuple[str, list[str]]]:
        """The title and the verdict of each set of trials, as ``mibench audit`` words them."""
        return [(title, text) for title, text, _ in self._verdicts]

    @cached_property
    def _verdicts(self) -> list[tuple[str, list[str], pd.DataFrame]]:
        rows = [{"applicable": True, **row} for row in with_group_tests(self.rows)]
        return verdicts(pd.DataFrame(rows)) if rows else []

    def tables(self) -> Iterator[Table]:
        for number, name in enumerate(dict.fromkeys(row["dataset"] for row in self.rows), 1):
            rows = [row for row in self.rows if row["dataset"] == name]
            frame = _findings(rows)
            counts = ", ".join(f"{n} {word}" for word, n in frame["outcome"].value_counts().items())
            title, simulated = f"Audit of {name}: {counts}", any(r.get("simulated") for r in rows)
            yield Table(slug("audit", number, name), title, frame, simulated, _NO_PROOF, places=())

            if entries := _standings(rows):
                title = f"Scores of {name} with and without the flagged artefacts"
                frame = pd.DataFrame(entries).astype({"score": float, "without": float})
                yield Table(slug("artefacts", number, name), title, frame, simulated, places=())

    def methods(self, references: References) -> Iterator[str]:
        made = [row for row in self.rows if row.get("applicable", True)]
        for dataset in dict.fromkeys(row["dataset"] for row in made):
            own = {row["check"] for row in made if row["dataset"] == dataset}
            but = listed(name for name in CHECKS if name not in own)
            checks = listed(name for name in CHECKS if name in own)
            yield f"An audit of {dataset} checked {checks}{f', but not {but}' * bool(but)}."
        if shuffles := [len(row["shuffled"]) for row in made if row.get("shuffled")]:
            yield (
                f"The permutation test had {span(pd.Series(shuffles))} shuffles of the labels, and "
                "speaks of these subjects only, unlike the tests over subjects."
            )
        if any(map(tests_in, self.rows)):
            yield (
                "Where it flagged an artefact, the sources were estimated on each training fold "
                "and subtracted from all trials, and the pipeline was fitted and scored again. "
                "That score, on the channels that all of a subject's sessions have, was tested "
                "against shuffles of the test labels."
            )

    def findings(self) -> Iterator[str]:
        for title, _, rows in self._verdicts if any(map(tests_in, self.rows)) else ():
            if said := " ".join(standings(rows)):
                yield f"Audit of {title}. {said}"

    @cached_property
    def gaps(self) -> list[str]:
        return unaudited(self.content.scored, self.rows) if self.rows else []


def unaudited(scored: pd.DataFrame, audit: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name the datasets, and the parts of each, that an audit lacks."""
    gaps = []
    for name, cells in scored.groupby("dataset", sort=False):
        rows = [row for row in audit if row["dataset"] == name]
        wanted = {"subject": cells["subject"], "pipeline": cells["pipeline"], "check": CHECKS}
        lacking = {key: set(own) - {r.get(key) for r in rows} for key, own in wanted.items()}
        parts = [named(key, labels) for key, labels in lacking.items() if labels]
        parts += _unaudited_conditions(cells, rows)
        if parts:
            gaps.append(f"some of {name} ({'; '.join(parts)})" if rows else str(name))
    return gaps


def _findings(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One dataset's rows, the flagged ones first."""
    rows = sorted(rows, key=lambda r: (not r["flagged"], r["check"], natural_key(r["subject"])))
    recipe, split = telling_apart(rows, RECIPE_COLUMNS), split_columns(rows)
    entries = []
    for row in rows:
        place = audited_place(row)
        tested = with_size(place, [*split, "scheme", "train", "test"])
        condition = {key: place.get(key) for key in ("contrast", "pipeline", "scheme", *recipe)}
        entries.append(
            {
                "check": row["check"],
                "subject": row["subject"],
                "outcome": _status(row),
                "condition": describe(condition | tested),
                **{key: row.get(key) for key in ("value", "p", "message")},
            }
        )
    return pd.DataFrame(entries).astype({"value": float, "p": float})


def _standings(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """One dataset's scores with and without its artefacts. Both flags of a subject share them."""
    tests = [{**row, **test} for row in rows for test in tests_in(row)]
    varying = [*telling_apart(rows, RECIPE_COLUMNS), *split_columns(tests)]
    entries = (
        {
            "subject": test["subject"],
            "condition": label(
                with_size(audited_place(test), ["contrast", "pipeline", "scheme", *varying])
            ),
            "removed": ", ".join(test["removed"]),
            "metric": test["metric"],
            "score": test["score"],
            "without": test["score_without"],
            "verdict": in_words(test),
            "reason": test["reason"],
        }
        for test in tests
    )
    return list({(entry["subject"], entry["condition"]): entry for entry in entries}.values())


def _status(row: Mapping[str, Any]) -> str:
    if row["flagged"]:
        return "FLAGGED"
    return "not flagged" if row.get("applicable", True) else "not applicable"


def _unaudited_conditions(cells: pd.DataFrame, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """A flag marks its own scores only, so the others must not look as if they had passed."""
    run, places, gaps = Places(cells), list(map(audited_place, rows)), []
    for columns in (TRIAL_COLUMNS[1:], SPLIT_COLUMNS):
        audited = {key_of(place, columns) for place in places if columns[0] in place}
        covered: set[int] = set()
        for values in audited:
            covered |= run.concerned(dict(zip(columns, values, strict=True)))
        shown = telling_apart(run.rows, columns) or set(columns) - set(INTEGER_COLUMNS)
        lacking = [row for number, row in enumerate(run.rows) if number not in covered]
        if audited:
            gaps += [label(with_size(row, shown)) for row in lacking]
    return list(dict.fromkeys(filter(None, gaps)))
