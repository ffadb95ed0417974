"""From the finished cells to the results' two tables and their manifest."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

from mibench._code_hash import versions
from mibench._files import digest
from mibench._keys import KEY_COLUMNS
from mibench._labels import natural_key
from mibench._notes import write_notes
from mibench.analyses.decoding._cell import Cell, with_habits
from mibench.analyses.decoding._warnings import dataset_warnings
from mibench.data._fingerprint import files_mark
from mibench.data.readers._dispatch import files_read
from mibench.engine._loaded_dataset import LoadedDataset, refuse_bad_input
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._catalogue import BUILT_IN
from mibench.plans._conditions import Condition
from mibench.plans._plan import Plan
from mibench.results._joined_manifest import counted_once
from mibench.results._manifest import FORMAT, distinct
from mibench.results._pipeline_definitions import definition, kept_code
from mibench.results._results import (
    FIT_TYPES,
    PREDICTION_TYPES,
    SCORE_TYPES,
    Results,
    telling_of_people,
)
from mibench.results._stored_code import Sources, record
from mibench.schemes._scheme import Scope
from mibench.schemes._splitters import Splitter

_PACKAGES = ("mibench", "moabb", "mne", "pyriemann", "scikit-learn", "numpy", "scipy", "pandas")


def assemble(plan: Plan, finished: Sequence[Cell], datasets: Sequence[LoadedDataset]) -> Results:
    """Put the cells in the plan's order, and describe the run."""
    refuse_bad_input(datasets)
    parts = [(dataset, with_habits(_in_order(finished, dataset))) for dataset in datasets]
    cells = [cell for _, own in parts for cell in own]
    scores = _scores(cells)
    statuses = Counter(cell.row["status"] for cell in cells)
    computed = sum(cell.computed for cell in cells)
    sources: Sources = {}
    pipelines = distinct(entry for part in parts for entry in _definitions(*part, sources))
    built_ins = [BUILT_IN[entry["built_in"]] for entry in pipelines if entry["built_in"]]
    extras = [name for spec in built_ins for name in spec.libraries]
    manifest = {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "plan": _describe_plan(plan, datasets, sources),
        "seed": plan.seed,
        "versions": {"python": python_version(), **versions(*_PACKAGES, *extras)},
        "pipelines": pipelines,
        "datasets": {dataset.planned.name: _describe(dataset) for dataset in datasets},
        "trials": counted_once(entry for dataset in datasets for entry in _account(dataset)),
        "fingerprints": [entry for dataset in datasets for entry in _fingerprints(dataset)],
        "warnings": [note.to_json() for own in datasets for note in dataset_warnings(own, scores)],
        "cells": {
            "computed": computed,
            "reused": sum(cell.tested is not None for cell in cells) - computed,
            **{status: statuses[status] for status in ("ok", "skipped", "failed")},
        },
    }
    results = Results(scores, _predictions(cells), manifest, _fits=_fits(cells), _sources=sources)
    for cell in cells:
        if cell.traceback:
            results.tracebacks.setdefault(cell.key.pipeline, cell.traceback)
    return telling_of_people(results)


def _in_order(cells: Sequence[Cell], dataset: LoadedDataset) -> list[Cell]:
    conditions = dataset.planned.conditions
    planned = [(c.trials, c.scheme.key, entry.name) for c in conditions for entry in c.pipelines]
    place = {combination: number for number, combination in enumerate(planned)}

    def order(cell: Cell) -> Any:
        key = cell.key
        combination = place[key.trials, key.split, key.pipeline]
        return combination, natural_key(key.subject), natural_key(key.session)

    return sorted((c for c in cells if c.key.trials.dataset == dataset.planned.name), key=order)


def _scores(cells: Sequence[Cell]) -> pd.DataFrame:
    defaults = {"adaptive": False, "shares_subjects": False, "split_hash": ""}
    rows = [defaults | c.row | {"reason": c.reason, "notes": write_notes(c.notes)} for c in cells]
    return pd.DataFrame(rows, columns=list(SCORE_TYPES)).astype(SCORE_TYPES)


def _predictions(cells: Sequence[Cell]) -> pd.DataFrame:
    tested = [(cell.row, cell.tested) for cell in cells if cell.tested is not None]
    if not tested:
        return pd.DataFrame(columns=list(PREDICTION_TYPES)).astype(PREDICTION_TYPES)
    keys = pd.DataFrame([row for row, _ in tested], columns=list(KEY_COLUMNS))
    keys = keys.astype({column: PREDICTION_TYPES[column] for column in KEY_COLUMNS})
    sizes = [len(trials["trial"]) for _, trials in tested]
    frame = keys.take(np.repeat(keys.index, sizes)).reset_index(drop=True)
    for column in PREDICTION_TYPES:
        if column == "decision":
            frame[column] = pd.Series([row for _, t in tested for row in t[column]], dtype=object)
        elif column not in KEY_COLUMNS:
            frame[column] = np.concatenate([trials[column] for _, trials in tested])
    return frame.astype(PREDICTION_TYPES)


def _fits(cells: Sequence[Cell]) -> pd.DataFrame:
    rows = [
        (*map(cell.row.get, KEY_COLUMNS), repeat, fold, seconds, json.dumps(chosen))
        for cell in cells
        for repeat, fold, seconds, chosen in cell.fits
    ]
    return pd.DataFrame(rows, columns=list(FIT_TYPES)).astype(FIT_TYPES)


def _definitions(
    dataset: LoadedDataset, cells: Sequence[Cell], sources: Sources
) -> list[dict[str, Any]]:
    conditions = dataset.planned.conditions
    entries = {entry.name: entry for condition in conditions for entry in condition.pipelines}
    kept = {name: kept_code(entry, sources) for name, entry in entries.items()}
    reads: dict[str, dict[str, str]] = {name: {} for name in entries}
    for cell in cells:
        reads[cell.key.pipeline].update(cell.reads)
        if cell.parameters:
            kept[cell.key.pipeline].setdefault("parameters", cell.parameters)
    return [
        definition(dataset.planned.name, subjects, entries[name], reads[name]) | kept[name]
        for subjects, name in dict.fromkeys(
            (condition.subjects, e.name) for condition in conditions for e in condition.pipelines
        )
    ]


def _describe_condition(condition: Condition, sources: Sources) -> dict[str, Any]:
    scheme, subjects = condition.scheme, list(condition.subjects)
    row = condition.as_row()
    row |= {"subjects": subjects, "pipelines": [entry.name for entry in condition.pipelines]}
    if scheme.scope >= Scope.DATASET:
        row["pool"] = subjects  # it stays whole where a merge drops a subject's rows
    if scheme.scope is Scope.DATASETS:
        row["across_datasets"] = True
    if isinstance(scheme, Splitter):
        row["splitter"] = record(scheme.code, sources)
    return row


def _describe_plan(
    plan: Plan, datasets: Sequence[LoadedDataset], sources: Sources
) -> dict[str, Any]:
    conditions = [
        _describe_condition(condition, sources)
        for dataset in datasets
        for condition in dataset.planned.conditions
    ]
    described = plan.model_dump(mode="json", include={"description", "metric", "comparisons"})
    return described | {"conditions": conditions}


def _describe(dataset: LoadedDataset) -> dict[str, Any]:
    source, card = dataset.planned.source, dataset.planned.source.card
    used = {subject for condition in dataset.planned.conditions for subject in condition.subjects}
    known = {s: values for s, values in dataset.planned.participants.items() if s in used}
    together = [
        str(contrast)
        for recipe, indexes in dataset.by_recipe().items()
        if any(index.fitted_together for index in indexes.values())
        for contrast in recipe.contrasts
    ]
    return {
        "code": source.code,
        "simulated": source.simulated,
        "read_from": source.kind,
        **({"participants": known} if known else {}),
        **({"common_sfreq": dataset.common_rate} if dataset.common_rate else {}),
        **card.model_dump(include={"citation", "licence", "cohort", "description"}),
        "whole_run_steps": Recipe.of(card).learning_steps(card),
        "fitted_together": distinct(together),
        "card": card.model_dump(mode="json", exclude_defaults=True, exclude={"root"}),
    }


def _account(dataset: LoadedDataset) -> Iterator[dict[str, Any]]:
    """An entry per subject and preprocessing, and more where contrasts were fitted apart."""
    viewed = set()  # a view is large, so a subject has only its first
    for recipe, indexes in dataset.by_recipe().items():
        for subject, index in indexes.items():
            optional: dict[str, Any] = {"lacking": index.lacking, "cleaned": index.cleaned}
            if index.signal and subject not in viewed:
                viewed.add(subject)
                optional["signal"] = index.signal
            yield {
                "dataset": dataset.planned.name,
                "subject": subject,
                **recipe.key.as_row(),
                "sfreq": index.sfreq,
                "channels": index.channels,
                "left_out": index.left_out,
                "interpolated": index.interpolated,
                "notes": index.notes,
                "fitted_together": index.fitted_together,
                "hash": index.hash(),
                "task_hashes": index.task_hashes(),
                "signatures": _signatures(index),
                "counts": index.counts,
                **{name: value for name, value in optional.items() if value},
            }


def _signatures(index: TrialIndex) -> dict[str, dict[str, str]]:
    """Hash each session's trials of each task as they were recorded, before any filter."""
    sessions: dict[str, dict[str, str]] = {}
    columns = (index.columns[name] for name in ("session", "task", "signature"))
    for session, task, signature in zip(*columns, strict=True):
        tasks = sessions.setdefault(session, {})
        tasks[task] = digest(tasks.get(task), signature)[:16]
    return sessions


def _fingerprints(dataset: LoadedDataset) -> list[dict[str, Any]]:
    source = dataset.planned.source
    marks = {s: index.marks for own in dataset.by_recipe().values() for s, index in own.items()}
    return [
        {
            "dataset": source.card.name,
            "subject": subject,
            "source": source.mark(subject),
            "files": " ".join(mark for _, mark in files),
            "file_names": [name for name, _ in files],
            "signal": " ".join(marks[subject]),
        }
        for subject in source.subjects
        if subject in marks
        for files in [_file_marks(source.paths(subject), source.card.root)]
    ]


def _file_marks(paths: Sequence[Path], root: Path | None) -> list[tuple[str, str]]:
    """Each file's name, with no folder above the root, and its mark."""
    return [
        (
            path.relative_to(root).as_posix() if root and root in path.parents else path.name,
            mark[:12],
        )
        for path in paths
        if (mark := files_mark(files_read(path)))
    ]
