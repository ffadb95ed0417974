"""The audit's rows: as a table, and as a results folder's ``audit.json``."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError
from mibench._files import write_text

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
    """Write ``rows``, after those of ``earlier`` that they do not replace."""
    replaced = set(map(_key, rows))
    merged = [*(row for row in earlier if _key(row) not in replaced), *rows]
    write_text(folder / AUDIT, json.dumps(merged, indent=1, ensure_ascii=False))


def _key(row: Row) -> tuple[Any, ...]:
    return tuple(row[column] for column in _KEY)
