"""What a results folder holds beside the results, and whether it still belongs to them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError
from mibench._files import digest, write_text
from mibench._labels import KEY_COLUMNS
from mibench.evaluation.audit._table import AUDIT

_STUDY = Path("store", "study.json")
_PLACE = ("dataset", "subject", "band", "window", "channel_set", "hash")


def read_audit(folder: Path, manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The audit's rows that were made on the trials which the manifest describes."""
    path = folder / AUDIT
    if not path.is_file():
        return []
    current = {tuple(entry.get(key) for key in _PLACE) for entry in manifest.get("trials") or ()}
    try:
        rows = json.loads(path.read_bytes())
        return [row for row in rows if tuple(row.get(key) for key in _PLACE) in current]
    except (OSError, ValueError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged. Delete it, and repeat the audit.") from None


def keep_study(folder: Path, scores: pd.DataFrame, study: Mapping[str, Any]) -> None:
    """Store a study's section, for as long as the folder holds these scores."""
    write_text(folder / _STUDY, json.dumps({"scores": _fingerprint(scores), "study": study}))


def read_study(folder: Path, scores: pd.DataFrame) -> dict[str, Any] | None:
    """The study's section, if one was stored for these very scores."""
    try:
        stored = json.loads((folder / _STUDY).read_bytes())
        return dict(stored["study"]) if stored["scores"] == _fingerprint(scores) else None
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _fingerprint(scores: pd.DataFrame) -> str:
    columns = [*KEY_COLUMNS, "split_hash", "metric", "score", "accuracy"]
    return digest(scores.reindex(columns=columns).to_csv(index=False, float_format="%.9g"))
