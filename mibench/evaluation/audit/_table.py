"""The audit's rows: as a table, and as a results folder's ``audit.json``."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError
from mibench._files import digest, write_text
from mibench.evaluation.audit._finding import SKIPPED

Row = dict[str, Any]

AUDIT = "audit.json"
_KEY = (
    "dataset",
    "contrast",
    "band",
    "window",
    "channel_set",
    "subject",
    "check",
    "pipeline",
    "scheme",
)


def tasks_in(contrast: str) -> list[str]:
    """The tasks that a contrast's classes pool."""
    return contrast.replace("+", ",").split(",")


def contrast_hash(contrast: str, task_hashes: Mapping[str, str]) -> str:
    """Name the trials of a contrast's own tasks."""
    return digest({task: task_hashes.get(task) for task in tasks_in(contrast)})


def as_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Figures that a check does not have are NaN."""
    return pd.DataFrame(rows).astype(dict.fromkeys(("value", "p", "score", "gap"), float))


def read_rows(folder: Path) -> list[Row]:
    """The rows of earlier audits."""
    path = folder / AUDIT
    if not path.exists():
        return []
    try:
        return list({_key(row): row for row in json.loads(path.read_bytes())}.values())
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not mibench's. Remove it, or use another --out."
        ) from None


def write_rows(folder: Path, earlier: Sequence[Row], rows: Sequence[Row]) -> None:
    """Write ``rows``, after those of ``earlier`` that they do not replace.

    A check that was skipped does not replace one that was finished on the same trials.
    """
    finished = {_key(row): row for row in earlier if row.get("applicable")}
    rows = [row for row in rows if not _skips(row, finished.get(_key(row)))]
    replaced = set(map(_key, rows))
    merged = [*(row for row in earlier if _key(row) not in replaced), *rows]
    write_text(folder / AUDIT, json.dumps(merged, indent=1, ensure_ascii=False))


def _skips(row: Row, finished: Row | None) -> bool:
    if finished is None or row["message"] != SKIPPED.message:
        return False
    return any(row[name] == finished.get(name) for name in ("hash", "contrast_hash"))


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row[column] for column in _KEY)
