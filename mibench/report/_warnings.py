"""Reasons to doubt the scores: warnings, failed cells, and the audit."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mibench._english import listed, plural
from mibench._keys import KEY_COLUMNS, SPLIT_COLUMNS, TRIAL_COLUMNS
from mibench._labels import natural_key
from mibench._notes import Note, read_warnings
from mibench.analyses.audit._out_of_date import with_uneven_channels
from mibench.analyses.audit._registry import CHECKS
from mibench.analyses.audit._standing import clears, is_cleared, tests_in
from mibench.report._places import COLUMNS, Place, telling_apart, with_size
from mibench.results._merge import unequal_splits
from mibench.results._results import Results
from mibench.stats._scores import describe

_MOST_NAMED = 12


def warnings_about(results: Results, audit: Sequence[Mapping[str, Any]]) -> list[Note]:
    """List them, the gravest first."""
    found = [*_current_flags(results, audit), *_stale(audit)]
    scores = results.scores
    if {*KEY_COLUMNS, "split_hash"} <= set(scores):
        for name, rows in unequal_splits(scores).groupby("dataset"):
            message = (
                "Not all pipelines were tested on the same trials and folds, so some are not "
                "ranked. Run them again together."
            )
            subjects = list(rows["subject"].unique())
            found.append(Note("unequal-splits", message, str(name), subjects, _places_of(rows)))
    for name, rows in scores[scores["status"] == "failed"].groupby("dataset"):
        message = f"Failed cells: {len(rows)}. The reasons are under each table."
        found.append(Note("failed", message, str(name), concerns=_places_of(rows)))
    return found + _joined(read_warnings(results.manifest))


def _current_flags(results: Results, audit: Sequence[Mapping[str, Any]]) -> Iterator[Note]:
    """The audit has only the channels that all sessions have, so its scores can be others."""
    uneven = with_uneven_channels(results)

    def is_on_fewer(row: Mapping[str, Any]) -> bool:
        return row["check"] == "permutation" and (row["dataset"], row["subject"]) in uneven

    rows = [row for row in audit if not row.get("stale")]
    yield from _flags([row for row in rows if not is_on_fewer(row)])
    for note in _flags([row for row in rows if is_on_fewer(row)]):
        yield replace(note, brief=f"on only the channels that all sessions have, {note.brief}")


def flag_sentences(audit: Sequence[Mapping[str, Any]]) -> list[str]:
    """One for each dataset and check that is flagged."""
    return [
        f"{note.dataset}, {named('subject', note.subjects)}: by the audit, {note.brief}."
        for note in _flags(audit)
    ]


def _places_of(cells: pd.DataFrame) -> list[Place]:
    return list(cells[cells.columns.intersection(COLUMNS)].drop_duplicates().to_dict("records"))


def _joined(notes: Iterable[Note]) -> list[Note]:
    """Runs that were appended or merged can give one warning, each about its own scores."""
    alike: dict[tuple[Any, ...], Note] = {}
    for note in notes:
        key = (note.dataset, tuple(note.subjects), note.message)
        earlier = alike[key].concerns if key in alike else ()
        own = note.concerns or [{"subjects": note.subjects}]
        alike[key] = replace(note, concerns=[*earlier, *own])
    return list(alike.values())


def named(noun: str, labels: Collection[str]) -> str:
    """List some labels after their noun, and count the rest."""
    return f"{plural(noun, len(labels))} {listed(sorted(labels, key=natural_key), _MOST_NAMED)}"


def _stale(audit: Sequence[Mapping[str, Any]]) -> Iterator[Note]:
    stale = [row for row in audit if row.get("stale")]
    for name in dict.fromkeys(row["dataset"] for row in stale):
        rows = [row for row in stale if row["dataset"] == name]
        message = (
            "An audit is out of date: it was made on other trials, or of another pipeline. "
            f"Findings not shown: {len(rows)}, of which "
            f"{sum(bool(row['flagged']) for row in rows)} flagged. "
            "Repeat the run and the audit with the same files and settings."
        )
        subjects = sorted({row["subject"] for row in rows}, key=natural_key)
        yield Note("stale-audit", message, name, subjects, list(map(audited_place, rows)))


def audited_place(row: Mapping[str, Any]) -> Place:
    """The scores that an audit's row is about. Only a pipeline's test has a split."""
    place = {key: row[key] for key in (*TRIAL_COLUMNS, "check") if key in row}
    if row.get("pipeline"):
        place |= {key: row[key] for key in ("pipeline", *SPLIT_COLUMNS) if key in row}
        if "scheme_name" in row:
            place["scheme"] = row["scheme_name"]
        elif "scheme" in row:  # older rows have only a title, with any size of a curve after it
            place["scheme"], _, size = row["scheme"].partition(", ")
            if size:
                place["train"] = size
    return place | {"subjects": [row["subject"]]}


def split_columns(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """What tells apart the splits that an audit's rows tested."""
    return telling_apart([audited_place(row) for row in rows if row.get("pipeline")], SPLIT_COLUMNS)


def _flags(audit: Sequence[Mapping[str, Any]]) -> Iterator[Note]:
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for row in audit:
        if row["flagged"]:
            groups.setdefault((row["dataset"], row["check"]), []).append(row)
    for (dataset, check), rows in groups.items():
        first, subjects = rows[0], sorted({row["subject"] for row in rows}, key=natural_key)
        places = [{**audited_place(row), "cleared": _cleared(row)} for row in rows]
        split = split_columns(row for row in audit if row["dataset"] == dataset)
        where = describe(
            {key: first.get(key) for key in ("contrast", "pipeline")} | with_size(places[0], split)
        )
        if len(rows) > 1:
            where = f"The first of {len(rows)} flags, subject {first['subject']}, {where}"
        message = f"{first['message']} ({where.rstrip(', ')})" if where else first["message"]
        if all(map(is_cleared, rows)):
            message = f"Present, but the audited scores stand without it. {message}"
        yield Note("flag", message, dataset, subjects, places, brief=_in_words(check))


def _cleared(row: Mapping[str, Any]) -> list[Place]:
    """The scores that stand without the row's artefact."""
    return [audited_place({**row, **test}) for test in tests_in(row) if clears(test)]


def _in_words(check: str) -> str:
    if check == "permutation":
        return "the score cannot be told from chance"
    trouble = CHECKS[check].trouble if check in CHECKS else f"The audit flags '{check}'"
    return trouble[:1].lower() + trouble[1:]
