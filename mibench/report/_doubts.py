"""Reasons to doubt the scores: warnings, failed cells, and the audit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mibench._labels import KEY_COLUMNS, natural_key
from mibench.evaluation._merge import unequal_splits
from mibench.evaluation._results import Results
from mibench.evaluation.audit._finding import CHECKS
from mibench.evaluation.audit._order import IN_ORDER
from mibench.report._table import Table, slug
from mibench.stats._cells import describe

_MOST_NAMED = 12
_PREPROCESSING = ("band", "window", "channel_set")


class Doubt(NamedTuple):
    """No ``dataset`` means all of them. ``check`` names the audit's check, if one raised it."""

    dataset: str
    subjects: Sequence[str]
    message: str
    check: str = ""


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
            found.append(Doubt(str(name), list(rows["subject"].unique()), message))
    for name, rows in scores[scores["status"] == "failed"].groupby("dataset"):
        message = f"Failed cells: {len(rows)}. The reasons are under each table."
        found.append(Doubt(str(name), [], message))
    warned = results.manifest.get("warnings") or ()
    return found + [Doubt(each["dataset"], each["subjects"], each["message"]) for each in warned]


def cautions(found: Sequence[Doubt]) -> dict[str, str]:
    """For each dataset, in brief, the doubts that must go wherever its scores are quoted."""
    said: dict[str, dict[str, set[str]]] = {}
    for doubt in found:
        if doubt.check or doubt.message.startswith(IN_ORDER):
            what = f"the audit flags '{doubt.check}'" if doubt.check else IN_ORDER.lower()
            said.setdefault(doubt.dataset, {}).setdefault(what, set()).update(doubt.subjects)
    return {
        name: f"Caution: in {name}, "
        + "; ".join(f"{what} for {_named('subject', who)}" for what, who in own.items())
        + "."
        for name, own in said.items()
    }


def _named(noun: str, labels: Collection[str]) -> str:
    listed = ", ".join(sorted(labels, key=natural_key)[:_MOST_NAMED])
    more = f" and {len(labels) - _MOST_NAMED} more" * (len(labels) > _MOST_NAMED)
    return f"{noun}{'s' * (len(labels) > 1)} {listed}{more}"


def unaudited(scored: pd.DataFrame, audit: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name the datasets, and the subjects, pipelines and checks of each, that an audit lacks."""
    gaps, audit = [], _current(audit)
    for name, cells in scored.groupby("dataset", sort=False):
        rows = [row for row in audit if row["dataset"] == name]
        wanted = {"subject": cells["subject"], "pipeline": cells["pipeline"], "check": CHECKS}
        lacking = {key: set(all_) - {row.get(key) for row in rows} for key, all_ in wanted.items()}
        parts = [_named(key, labels) for key, labels in lacking.items() if labels]
        if parts:
            gaps.append(f"{name} ({'; '.join(parts)})" if rows else str(name))
    return gaps


def audit_tables(audit: Sequence[Mapping[str, Any]]) -> list[Table]:
    """A table for each dataset, flagged rows first."""
    tables, audit = [], _current(audit)
    for number, name in enumerate(dict.fromkeys(row["dataset"] for row in audit), 1):
        rows = [row for row in audit if row["dataset"] == name]
        rows.sort(key=lambda row: (not row["flagged"], row["check"], natural_key(row["subject"])))
        shown = ["contrast", "pipeline", "scheme"]
        shown += [key for key in _PREPROCESSING if len({row.get(key) for row in rows}) > 1]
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
            "An audit is out of date: its trials do not match those of these scores. Findings "
            f"not shown: {len(rows)}, of which {sum(bool(row['flagged']) for row in rows)} "
            "flagged. Repeat the run and the audit with the same files and settings."
        )
        yield Doubt(name, sorted({row["subject"] for row in rows}, key=natural_key), message)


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
        yield Doubt(dataset, subjects, message, check)
