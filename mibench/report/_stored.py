"""What a results folder holds beside the results, and whether it still belongs to them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError
from mibench._files import digest, write_text
from mibench._labels import KEY_COLUMNS
from mibench.evaluation._schemes import Scheme
from mibench.evaluation.audit._group import TEST, TRIALS, key_of, with_group_tests
from mibench.evaluation.audit._table import AUDIT, contrast_hash, tasks_in

_STUDY = Path("store", "study.json")
_PLACE = ("dataset", "subject", "band", "window", "channel_set")


def read_audit(folder: Path, manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The audit's rows about these results. Those made on other trials are marked ``stale``.

    The group's figures are worked out again, from the rows that are left.
    """
    path = folder / AUDIT
    if not path.is_file():
        return []
    entries: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for entry in manifest.get("trials") or ():
        entries.setdefault(_place(entry), []).append(entry)
    try:
        rows = []
        for row in json.loads(path.read_bytes()):
            row.pop("stale", None)  # a merge saves the mark, and these may be other results
            own = entries.get(_place(row), ())
            if any(_same_trials(row, entry) for entry in own):
                rows.append(row)
            elif row.get("hash") and any(_same_tasks(row, entry) for entry in own):
                rows.append(row | {"stale": True})
        return with_group_tests(_with_stale_pools(rows))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged. Delete it, and repeat the audit.") from None


def _with_stale_pools(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A test that was trained on other subjects is out of date as soon as one of them is."""
    columns = (*TRIALS, *TEST)
    changed = {
        key_of(row, columns)
        for row in rows
        if row.get("stale") and Scheme(row.get("scheme", ""), seed=0).pools_subjects
    }
    return [row | {"stale": True} if key_of(row, columns) in changed else row for row in rows]


def _place(entry: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(entry.get(key) for key in _PLACE)


def _same_trials(row: Mapping[str, Any], entry: Mapping[str, Any]) -> bool:
    """``hash`` covers every task that was loaded, and is all that older folders have."""
    if row.get("hash") == entry.get("hash"):
        return True
    own = contrast_hash(row.get("contrast", ""), entry.get("task_hashes") or {})
    return row.get("contrast_hash") == own and "task_hashes" in entry


def _same_tasks(row: Mapping[str, Any], entry: Mapping[str, Any]) -> bool:
    loaded = {count["task"] for count in entry.get("counts") or ()}
    return "contrast" not in row or loaded.issuperset(tasks_in(row["contrast"]))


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
