"""The audit's rows: as a table, and as a results folder's ``audit.json``."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError
from mibench._files import digest, require_readable, write_text
from mibench._keys import TRIAL_COLUMNS, Contrast
from mibench.analyses.audit._group import GROUP_COLUMNS, SETTINGS, key_of, with_group_tests
from mibench.analyses.audit._standing import scores_of, with_standing
from mibench.results._manifest import distinct

Row = dict[str, Any]

AUDIT = "audit.json"
_KEY = (*TRIAL_COLUMNS, "subject", "check", "pipeline", "scheme")


def contrast_hash(contrast: Contrast, task_hashes: Mapping[str, str]) -> str:
    """Name the trials of a contrast's own tasks."""
    return digest({task: task_hashes.get(task) for task in contrast.tasks})


def as_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Figures that a check does not have are NaN."""
    frame = pd.DataFrame(rows)
    # Lists would stop pandas from finding a table's duplicates or distinct values.
    frame["shuffled"] = frame["shuffled"].map(tuple, na_action="ignore")
    frame["without"] = frame["without"].map(lambda t: tuple(map(_Entry, t)), na_action="ignore")
    frame["survives"] = pd.Series([row["survives"] for row in rows], dtype=object)
    figures = ("value", "p", "score", "score_without", "gap", *GROUP_COLUMNS)
    return frame.astype(dict.fromkeys(figures, float))


class _Entry(dict[str, Any]):
    def __hash__(self) -> int:  # type: ignore[override]
        return hash(scores_of(self))


def read_rows(folder: Path) -> list[Row]:
    """The rows of earlier audits."""
    path = folder / AUDIT
    if not path.exists():
        return []
    require_readable(path)
    try:
        return list({_key(row): row for row in json.loads(path.read_bytes())}.values())
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not mibench's. Remove it, or use another --out."
        ) from None


def write_rows(folder: Path, earlier: Sequence[Row], rows: Sequence[Row]) -> None:
    """Write ``rows``, after those of ``earlier`` that they do not replace.

    A check that was skipped does not replace one that was finished on the same trials, and a flag
    keeps what was found of other pipelines and schemes.
    """
    kept = {_key(row): row for row in earlier}
    added = []
    for row in rows:
        own = _key(row)
        key = own if own in kept else _key(row | dict.fromkeys(SETTINGS))
        if not _skips(row, kept.get(key)):
            added.append(_with_earlier_tests(row, kept.pop(key, {})))
    save_rows(folder, [*kept.values(), *added])


def save_rows(folder: Path, rows: Sequence[Row]) -> None:
    """Write each row once, with the group's figures for the subjects that the file then holds."""
    unique = distinct(with_group_tests(rows))
    write_text(folder / AUDIT, json.dumps(unique, indent=1, ensure_ascii=False))


def _skips(row: Row, earlier: Row | None) -> bool:
    if earlier is None or not earlier.get("applicable") or not row["skipped"]:
        return False
    return _same_trials(row, earlier)


def _with_earlier_tests(row: Row, earlier: Row) -> Row:
    if not (row.get("without") and earlier.get("without") and _same_trials(row, earlier)):
        return row
    tests = {scores_of(test): test for test in (*earlier["without"], *row["without"])}
    return with_standing(row, list(tests.values()))


def _same_trials(row: Row, earlier: Row) -> bool:
    return any(row[name] == earlier.get(name) for name in ("hash", "contrast_hash"))


def _key(row: Row) -> tuple[Any, ...]:
    return *(row[column] for column in _KEY), *key_of(row, SETTINGS)
