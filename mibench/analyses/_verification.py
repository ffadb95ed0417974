"""A results folder computed again, cell by cell, with what changed where they differ."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._keys import CONDITION_COLUMNS, KEY_COLUMNS, METRICS
from mibench.analyses._reopening import Reopened, lacks
from mibench.analyses._what_changed import what_changed
from mibench.analyses.decoding._analysis import Decoding
from mibench.analyses.decoding._assembly import assemble
from mibench.engine._engine import Engine, Execution, open_workers
from mibench.engine._store import Store
from mibench.plans._conditions import has_user_code
from mibench.results._manifest import distinct
from mibench.results._provenance import edited_plans
from mibench.results._results import Results, Roots
from mibench.results._stored_code import edited_files, records_in
from mibench.results._stored_plans import Part, in_plans, parts_of
from mibench.stats._scores import identity

Row = dict[Any, Any]
Key = tuple[str, ...]

_TOLERANCE = 1e-9
_NOTHING_CHANGED = (
    "Nothing that the folder records has changed. So its tables were edited, the pipeline is not "
    "repeatable, or this machine rounds otherwise."
)
_NO_PLAN = "The manifest does not say how it was computed."


def verify(
    stored: Results, folder: Path, roots: Roots, run_code: bool, how: Execution
) -> pd.DataFrame:
    """Give a row for each cell that has a score. Nothing is taken from the store, or written."""
    reopened = Reopened(stored, folder, roots, run_code)
    parts = parts_of(stored.manifest, stored.scores)
    cells = {
        _key(row): row for row in stored.scores[stored.scores["status"] == "ok"].to_dict("records")
    }
    if not cells:
        raise InputError(f"{folder} has no score to verify. See the 'reason' in its scores.csv.")
    verdicts = {key: _verdict("unchecked", _NO_PLAN) for key in cells}
    possible = []
    for part in parts:
        reasons = {own["name"]: reopened.why_not(part, own, parts) for own in part.pipelines}
        lacking = reopened.lacking(part)
        for key in _claimed(part, cells):
            reason = reasons[cells[key]["pipeline"]] or lacks(part, lacking)
            verdicts[key] = _verdict("unchecked", reason)  # unless it is computed below
        allowed = [own for own in part.pipelines if not reasons[own["name"]]]
        subjects = [subject for subject in part.condition["subjects"] if subject not in lacking]
        if allowed and subjects:
            possible.append(Part({**part.condition, "subjects": subjects}, allowed))
    for entry in distinct(records_in(stored.manifest)):
        if edited := edited_files(entry, stored._sources):
            message = f"Not as the manifest has it: {listed(edited)} in code/{entry['folder']}."
            warnings.warn(message, MibenchWarning, stacklevel=3)
    if edited := edited_plans(folder, stored.manifest, stored.scores):
        message = f"Not as the manifest has it: {listed(edited)}. The manifest's plan is verified."
        warnings.warn(message, MibenchWarning, stacklevel=3)
    for together in in_plans(possible):
        for own, again in _computed(reopened, together, how):
            for key, verdict in _compared(stored, cells, own, again):
                if verdicts[key]["verdict"] != "agrees":  # an appended run may list a cell twice
                    verdicts[key] = verdict
    shown = (*KEY_COLUMNS, "simulated", "metric", "score")
    rows = [{column: cells[key][column] for column in shown} | verdicts[key] for key in cells]
    return pd.DataFrame(rows).astype({column: stored.scores[column].dtype for column in shown})


def _verdict(verdict: str, cause: str = "", changed: str = "", again: float = np.nan) -> Row:
    return {"recomputed": again, "verdict": verdict, "changed": changed, "cause": cause}


def _key(row: Mapping[str, Any], columns: Sequence[str] = KEY_COLUMNS) -> Key:
    return tuple("" if pd.isna(row[c]) else identity(c, row[c]) for c in columns)


def _claimed(part: Part, cells: Mapping[Key, Row]) -> list[Key]:
    condition, names = _key(part.condition, CONDITION_COLUMNS), {p["name"] for p in part.pipelines}
    return [
        key
        for key, row in cells.items()
        if key[: len(condition)] == condition
        and row["pipeline"] in names
        and row["subject"] in part.condition["subjects"]
    ]


def _computed(
    reopened: Reopened, parts: Sequence[Part], how: Execution
) -> Iterator[tuple[Sequence[Part], Results | InputError]]:
    """Run the parts. If that is refused, each dataset and pipeline is tried on its own."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MibenchWarning)  # the folder has them already
            plan, datasets = reopened.planned(parts)
            with open_workers(how, has_user_code(datasets)) as workers:
                found = Engine(workers, Store(), how).run(Decoding(None, probe=True), datasets)
            again = assemble(plan, *found)
    except InputError as error:
        alone: dict[tuple[str, str], list[Part]] = {}
        for part in parts:
            dataset = "" if part.condition.get("across_datasets") else part.condition["dataset"]
            for own in part.pipelines:
                alone.setdefault((own["name"], dataset), []).append(part._replace(pipelines=[own]))
        if len(alone) == 1:
            yield parts, error
        for fewer in alone.values() if len(alone) > 1 else ():
            yield from _computed(reopened, fewer, how)
    else:
        yield parts, again


def _compared(
    stored: Results, cells: Mapping[Key, Row], parts: Sequence[Part], again: Results | InputError
) -> Iterator[tuple[Key, Row]]:
    if isinstance(again, InputError):
        for key in (key for part in parts for key in _claimed(part, cells)):
            yield key, _verdict("unchecked", str(again))
        return
    rows = {_key(row): row for row in again.scores.to_dict("records")}
    before, after = (_by_cell(own.predictions, "predicted") for own in (stored, again))
    chosen, chosen_now = (_by_cell(own._fits, "params") for own in (stored, again))
    for part in parts:
        changes = cache(partial(what_changed, stored, again, part, parts=parts))
        for key in _claimed(part, cells):
            old, new = cells[key], rows.get(key)
            labels = after.get(key)
            agrees = new and _same_figures(old, new) and before.get(key, labels) == labels
            agrees = agrees and chosen.get(key, chosen_now.get(key)) == chosen_now.get(key)
            hashes = {old["split_hash"], new["split_hash"]} if new else {"", "absent"}
            found = {} if agrees and len(hashes) == 1 else dict(changes(old["pipeline"]))
            if len(hashes) == 1:
                found.pop("data", None)  # it concerns other cells
            score = new[old["metric"]] if new else np.nan
            # Other recordings can give the same score, as they do to a pipeline that guesses.
            if agrees and "data" not in found:
                yield key, _verdict("agrees", again=score)
                continue
            if not new or len(hashes - {""}) > 1:
                found = {"data": "its trials or folds are not the same"} | found
            cause = f"What changed: {'; '.join(found.values())}." if found else _NOTHING_CHANGED
            if new and labels is None:
                cause += f" It has no score now: {new['reason']}"
            if not new:
                yield key, _verdict("unchecked", f"There is no such cell now. {cause}", "data")
                continue
            yield key, _verdict("differs", cause, ", ".join(found), score)


def _same_figures(old: Row, new: Row) -> bool:
    pairs = [(old["score"], new[old["metric"]])]
    pairs += [(old[name], new[name]) for name in (*METRICS, "n_trials") if pd.notna(old[name])]
    return all(pd.notna(b) and abs(a - b) <= _TOLERANCE for a, b in pairs)


def _by_cell(table: pd.DataFrame, column: str) -> dict[Key, list[str]]:
    cells = table.groupby(list(KEY_COLUMNS), dropna=False)[column].agg(list)
    return {_key(dict(zip(KEY_COLUMNS, key, strict=True))): own for key, own in cells.items()}
