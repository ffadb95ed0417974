"""Reasons to doubt the scores: warnings, failed cells, and the audit."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mibench._keys import KEY_COLUMNS, TRIAL_COLUMNS
from mibench._labels import natural_key
from mibench.analyses.audit._group import key_of, with_group_tests
from mibench.analyses.audit._order import IN_ORDER
from mibench.analyses.audit._registry import CHECKS
from mibench.analyses.audit._verdict import verdicts
from mibench.report._scope import COLUMNS, Place, Scopes, where
from mibench.report._table import Table, slug
from mibench.results._merge import unequal_splits
from mibench.results._results import Results
from mibench.stats._cells import describe

_MOST_NAMED = 12
SIDES = ("train", "test")
_PREPROCESSING = ("band", "window", "channel_set")


class Doubt(NamedTuple):
    """No ``dataset`` means all of them. ``check`` names the audit's check, if one raised it.

    ``places`` say which of the dataset's scores it concerns, each with its own ``subjects``.
    Without any, it concerns them all.
    """

    dataset: str
    subjects: Sequence[str]
    message: str
    check: str = ""
    places: Sequence[Place] = ()
    in_order: bool = False  # a run's warning that class follows recording order


def doubts(results: Results, audit: Sequence[Mapping[str, Any]]) -> list[Doubt]:
    """List them, the gravest first."""
    found = [*_flags(_current(audit)), *_stale(audit)]
    scores = results.scores
    if {*KEY_COLUMNS, "split_hash"} <= set(scores):
        for name, rows in unequal_splits(scores).groupby("dataset"):
            message = (
                "Not all pipelines were tested on the same trials and folds, so some are not "
                "ranked. Run them again together."
            )
            subjects = list(rows["subject"].unique())
            found.append(Doubt(str(name), subjects, message, places=_places_of(rows)))
    for name, rows in scores[scores["status"] == "failed"].groupby("dataset"):
        message = f"Failed cells: {len(rows)}. The reasons are under each table."
        found.append(Doubt(str(name), [], message, places=_places_of(rows)))
    return found + _warned(results.manifest.get("warnings") or ())


def _places_of(cells: pd.DataFrame) -> list[Place]:
    return list(cells[cells.columns.intersection(COLUMNS)].drop_duplicates().to_dict("records"))


def _warned(warnings: Iterable[Mapping[str, Any]]) -> list[Doubt]:
    """Runs that were appended or merged can give one warning, each about its own scores."""
    alike: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for each in warnings:
        alike.setdefault((each["dataset"], tuple(each["subjects"]), each["message"]), []).append(
            each
        )
    found = []
    for (dataset, subjects, message), entries in alike.items():
        everywhere = [{"subjects": subjects}]
        places = [place for each in entries for place in each.get("concerns") or everywhere]
        # Older folders have only the text to know this warning by.
        in_order = any(each.get("code") == "order" for each in entries)
        in_order |= message.startswith(IN_ORDER)
        found.append(Doubt(dataset, subjects, message, places=places, in_order=in_order))
    return found


def named(noun: str, labels: Collection[str]) -> str:
    """List some labels after their noun, and count the rest."""
    listed = ", ".join(sorted(labels, key=natural_key)[:_MOST_NAMED])
    more = f" and {len(labels) - _MOST_NAMED} more" * (len(labels) > _MOST_NAMED)
    return f"{noun}{'s' * (len(labels) > 1)} {listed}{more}"


def unaudited(scored: pd.DataFrame, audit: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name the datasets, and the parts of each, that an audit lacks."""
    gaps, audit = [], _current(audit)
    for name, cells in scored.groupby("dataset", sort=False):
        rows = [row for row in audit if row["dataset"] == name]
        wanted = {"subject": cells["subject"], "pipeline": cells["pipeline"], "check": CHECKS}
        lacking = {key: set(all_) - {row.get(key) for row in rows} for key, all_ in wanted.items()}
        parts = [named(key, labels) for key, labels in lacking.items() if labels]
        parts += _unaudited_conditions(cells, rows)
        if parts:
            gaps.append(f"{name} ({'; '.join(parts)})" if rows else str(name))
    return gaps


def _unaudited_conditions(cells: pd.DataFrame, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """A flag marks its own scores only, so the others must not look as if they had passed."""
    scopes = Scopes(cells)
    places = [_place_of(row) for row in rows]
    gaps = []
    for columns in (TRIAL_COLUMNS[1:], ("scheme_title",)):
        audited = {key_of(place, columns) for place in places if columns[0] in place}
        covered: set[int] = set()
        for values in audited:
            covered |= scopes.concerned(dict(zip(columns, values, strict=True)))
        varying = [c for c in columns if len({row[c] for row in scopes.rows}) > 1]
        lacking = [row for number, row in enumerate(scopes.rows) if number not in covered]
        if audited:
            gaps += [where({c: row[c] for c in varying or columns}) for row in lacking]
    return list(dict.fromkeys(filter(None, gaps)))


def audit_verdicts(audit: Sequence[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """The title and the verdict of each set of trials, as ``mibench audit`` words them."""
    rows = [{"applicable": True, **row} for row in with_group_tests(_current(audit))]
    return [(title, text) for title, text, _ in verdicts(pd.DataFrame(rows))] if rows else []


def audit_tables(audit: Sequence[Mapping[str, Any]]) -> list[Table]:
    """A table for each dataset, flagged rows first."""
    tables, audit = [], _current(audit)
    for number, name in enumerate(dict.fromkeys(row["dataset"] for row in audit), 1):
        rows = [row for row in audit if row["dataset"] == name]
        rows.sort(key=lambda row: (not row["flagged"], row["check"], natural_key(row["subject"])))
        shown = ["contrast", "pipeline", "scheme"]
        shown += [key for key in _PREPROCESSING if len({row.get(key) for row in rows}) > 1]
        shown += SIDES
        frame = pd.DataFrame(
            {
                "check": row["check"],
                "subject": row["subject"],
                "outcome": _outcome(row),
                "condition": describe({key: row.get(key) for key in shown}),
                **{key: row.get(key) for key in ("value", "p", "message")},
            }
            for row in rows
        ).astype({"value": float, "p": float})
        counts = frame["outcome"].value_counts()
        title = f"Audit of {name}: {', '.join(f'{n} {word}' for word, n in counts.items())}"
        note = "A flag is a reason for doubt. No flag is no proof that the score is sound."
        simulated = any(row.get("simulated") for row in rows)
        tables.append(Table(slug("audit", number, name), title, frame, simulated, note))
    return tables


def _current(audit: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    return [row for row in audit if not row.get("stale")]


def _stale(audit: Sequence[Mapping[str, Any]]) -> Iterator[Doubt]:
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
        yield Doubt(name, subjects, message, places=list(map(_place_of, rows)))


def _place_of(row: Mapping[str, Any]) -> Place:
    """Only the permutation test is about one pipeline and scheme."""
    place = {key: row[key] for key in TRIAL_COLUMNS if key in row}
    if row.get("pipeline"):
        place |= {key: row[key] for key in ("pipeline", *SIDES) if key in row}
        place["scheme_title"] = row.get("scheme")
    return place | {"subjects": [row["subject"]]}


def _outcome(row: Mapping[str, Any]) -> str:
    if row["flagged"]:
        return "FLAGGED"
    return "not flagged" if row.get("applicable", True) else "not applicable"


def _flags(audit: Sequence[Mapping[str, Any]]) -> Iterator[Doubt]:
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for row in audit:
        if row["flagged"]:
            groups.setdefault((row["dataset"], row["check"]), []).append(row)
    for (dataset, check), rows in groups.items():
        first, subjects = rows[0], sorted({row["subject"] for row in rows}, key=natural_key)
        where = describe({key: first.get(key) for key in ("contrast", "pipeline")})
        if rows[1:]:
            where = f"The first of {len(rows)} flags, subject {first['subject']}, {where}"
        message = f"{first['message']} ({where.rstrip(', ')})" if where else first["message"]
        yield Doubt(dataset, subjects, message, check, list(map(_place_of, rows)))
