"""Which of a folder's audit rows belong to its results, and which are out of date."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mibench._errors import InputError
from mibench._files import require_readable
from mibench._keys import METRICS, RECIPE_COLUMNS, TRIAL_COLUMNS, Contrast
from mibench.analyses.audit._audit_file import AUDIT, Row, contrast_hash
from mibench.analyses.audit._group import SETTINGS, TEST, key_of, with_group_tests
from mibench.analyses.audit._standing import with_standing
from mibench.results._manifest import distinct
from mibench.results._pipeline_definitions import definitions_in, pipeline_hash
from mibench.results._results import Results
from mibench.schemes._registry import SCHEMES
from mibench.schemes._scheme import Scope

_PLACE = ("dataset", "subject", *RECIPE_COLUMNS)
_GROUP = (*TRIAL_COLUMNS, *TEST)


def read_audit(folder: Path, results: Results) -> list[Row]:
    """The rows about these results. Those of other trials or another pipeline are ``stale``.

    The group's figures are worked out again, from the rows that are left.
    """
    path = folder / AUDIT
    if not path.is_file():
        return []
    require_readable(path)
    entries: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for entry in results.manifest.get("trials") or ():
        entries.setdefault(key_of(entry, _PLACE), []).append(entry)
    try:
        rows = []
        for row in json.loads(path.read_bytes()):
            row.pop("stale", None)  # a merge saves the mark, and these may be other results
            for name in _versions(row.get("dataset"), results.manifest.get("datasets", {})):
                moved = row | {"dataset": name}
                own = entries.get(key_of(moved, _PLACE), ())
                if any(_same_trials(row, entry) for entry in own):
                    rows.append(moved)
                elif moved == row and row.get("hash") and any(_same_tasks(row, e) for e in own):
                    rows.append(row | {"stale": True})
        run = _Run(results)
        changed = {key_of(row, _GROUP) for row in rows if row.get("pipeline") and run.outdates(row)}
        edited = _edited(rows, changed, run)
        marked = (
            row | {"stale": True} if key_of(row, _GROUP) in changed or _fit(row) in edited else row
            for row in rows
        )
        return distinct(with_group_tests(_with_current_tests(row, run) for row in marked))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged. Delete it, and repeat the audit.") from None


def _with_current_tests(row: Row, run: "_Run") -> Row:
    """A flag stays when a pipeline changes, but what was found of that pipeline's score goes."""
    if not row.get("without"):
        return row
    place = {column: row[column] for column in (*TRIAL_COLUMNS, "subject")}
    return with_standing(row, [t for t in row["without"] if not run.outdates(place | t)])


def _fit(row: Row) -> tuple[Any, ...] | None:
    """What was fitted for a check that is no pipeline's own test, but quotes its accuracy."""
    if row.get("pipeline") or not row.get("fitted"):
        return None
    return key_of(row, (*TRIAL_COLUMNS, "subject", "fitted", "pipeline_hash"))


def _edited(rows: list[Row], changed: set[tuple[Any, ...]], run: "_Run") -> set[Any]:
    """The fits of pipelines that have changed since, by their hash or by their own tests."""
    edited = set()
    for row in rows:
        definition = run.definitions.get((row["dataset"], row.get("fitted")))
        if key_of(row, _GROUP) in changed or (definition and not _may_be_of(row, definition)):
            edited.add(_fit(row | {"pipeline": ""}))
    return edited - {None}


def _versions(name: str, datasets: Mapping[str, Any]) -> list[str]:
    """A row follows its trials to whichever version of its dataset has them."""
    original = {own: about.get("version_of", own) for own, about in datasets.items()}
    return [own for own in datasets if original[own] == original.get(name, name)] or [name]


class _Run:
    """What an audit's tests are set against. Each lookup is made once, when a test needs it."""

    def __init__(self, results: Results) -> None:
        self._results = results

    def outdates(self, row: Row) -> bool:
        """Whether a test is of a pipeline that has changed, or trained on a subject who has."""
        scheme = row.get("scheme_name", row.get("scheme"))
        current = self.definitions.get((row["dataset"], row["pipeline"]))
        key = key_of(row, (*TRIAL_COLUMNS, "pipeline", "subject"))
        own = self._cells.get(key, self._results.scores[:0])
        agrees = _same_score(row, own[own["scheme"] == scheme])
        if not agrees and (row["dataset"], row["subject"]) in self._uneven:
            agrees = None  # the audit has only the channels that all sessions have
        versions = [e for e in self._every if e.get("version_of") == row["pipeline"]]
        if row.get("stale"):
            return scheme in SCHEMES and SCHEMES[scheme].load().scope >= Scope.DATASET
        if not agrees and any(_may_be_of(row, entry) for entry in versions):
            return True
        if current is None or (current["built_in"] and "pipeline_hash" not in row):
            return False
        return not _may_be_of(row, current) or agrees is False

    @cached_property
    def _every(self) -> Sequence[Mapping[str, Any]]:
        return definitions_in(self._results.manifest, self._results.scores)

    @cached_property
    def definitions(self) -> dict[tuple[str, Any], Mapping[str, Any]]:
        """Each dataset's pipelines, by name."""
        return {(entry["dataset"], entry["name"]): entry for entry in self._every}

    @cached_property
    def _cells(self) -> dict[Any, pd.DataFrame]:
        scored = self._results.scores[self._results.scores["status"] == "ok"]
        return dict(list(scored.groupby([*TRIAL_COLUMNS, "pipeline", "subject"])))

    @cached_property
    def _uneven(self) -> set[tuple[str, str]]:
        return with_uneven_channels(self._results)


def with_uneven_channels(results: Results) -> set[tuple[str, str]]:
    """Each dataset and subject with a channel that only some sessions have."""
    trials = results.manifest.get("trials") or ()
    return {(entry["dataset"], entry["subject"]) for entry in trials if entry.get("lacking")}


def _may_be_of(row: Row, definition: Mapping[str, Any]) -> bool:
    """Older rows and older definitions do not record enough to rule it out."""
    recorded = "pipeline_hash" in row and (definition["built_in"] or definition.get("code"))
    return not recorded or row["pipeline_hash"] == pipeline_hash(definition)


def _same_score(row: Row, cells: pd.DataFrame) -> bool | None:
    """Whether the run has the row's score. None if it lacks the split that the row tested."""
    for setting in SETTINGS:
        if row.get(setting) is not None:
            cells = cells[cells[setting].eq(row[setting]).fillna(False)]
    if cells.empty or row.get("score") is None:
        return None
    metrics = [row["metric"]] if "metric" in row else list(METRICS)
    means = cells.groupby(list(SETTINGS), dropna=False)[metrics].mean()
    return bool(np.isclose(means, row["score"], rtol=0, atol=1e-9).any())


def _same_trials(row: Mapping[str, Any], entry: Mapping[str, Any]) -> bool:
    """``hash`` covers every task that was loaded, and is all that older folders have."""
    if row.get("hash") == entry.get("hash"):
        return True
    own = contrast_hash(Contrast.parse(row.get("contrast", "")), entry.get("task_hashes") or {})
    return row.get("contrast_hash") == own and "task_hashes" in entry


def _same_tasks(row: Mapping[str, Any], entry: Mapping[str, Any]) -> bool:
    loaded = {count["task"] for count in entry.get("counts") or ()}
    return "contrast" not in row or loaded.issuperset(Contrast.parse(row["contrast"]).tasks)
