"""A study's section, kept for later rewrites of the page."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._files import digest, write_text
from mibench._keys import KEY_COLUMNS

_STUDY = Path("store", "study.json")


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
