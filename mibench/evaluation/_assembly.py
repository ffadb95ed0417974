"""From the jobs' outcomes to the results' two tables and their manifest."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

from mibench._code import versions
from mibench._errors import InputError
from mibench._files import digest
from mibench._labels import KEY_COLUMNS, natural_key
from mibench.evaluation._cells import Cell
from mibench.evaluation._conditions import Study
from mibench.evaluation._definitions import definition
from mibench.evaluation._job import Outcome
from mibench.evaluation._manifest import FORMAT
from mibench.evaluation._merge import distinct
from mibench.evaluation._plan import Plan
from mibench.evaluation._results import (
    PREDICTION_TYPES,
    SCORE_TYPES,
    Results,
    telling_of_shared_people,
)
from mibench.evaluation.audit._order import IN_ORDER, check_order
from mibench.paradigms._account import require_trials, unused_file_warnings, warnings_about
from mibench.paradigms._loading import Layout, Refusal
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._catalogue import BUILT_IN

_PACKAGES = ("mibench", "moabb", "mne", "pyriemann", "scikit-learn", "numpy", "scipy", "pandas")
_LONGEST_LIST = 100  # characters


@dataclass
class Gathered:
    """All that the jobs gave for one dataset."""

    study: Study
    cells: list[Cell] = field(default_factory=list)
    loaded: dict[tuple[str, Recipe], TrialIndex | Refusal] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, outcome: Outcome) -> None:
        """Take in one job's outcome."""
        self.cells += outcome.cells
        self.loaded |= outcome.indexes

    def indexes(self) -> dict[Recipe, dict[str, TrialIndex]]:
        """The subjects that loaded under each recipe, in the plan's order."""
        return {
            recipe: {
                subject: index
                for subject in self.study.source.subjects
                if isinstance(index := self.loaded.get((subject, recipe)), TrialIndex)
            }
            for recipe in dict.fromkeys(condition.recipe for condition in self.study.conditions)
        }

    def lowest_of_differing_rates(self) -> float | None:
        """The rate to bring all subjects to, if they are not at one already."""
        rates = {layout.sfreq for layouts in self._layouts() for layout in layouts}
        return min(rates) if len(rates) > 1 else None

    def layout_warnings(self) -> list[str]:
        """Say how subjects differ: in rate, and in channels where their trials are pooled."""
        pooled = any(condition.scheme.pools_subjects for condition in self.study.conditions)
        warnings = []
        for layouts in self._layouts():
            compared = layouts if pooled else [Layout((), layout.sfreq) for layout in layouts]
            warnings += Layout.common(compared).differences(compared, "subjects")
        return warnings

    def _layouts(self) -> list[list[Layout]]:
        layouts = (
            [Layout(tuple(i.channels), i.sfreq) for i in indexes.values() if i.channels]
            for indexes in self.indexes().values()
        )
        return [some for some in layouts if some]


def assemble(plan: Plan, gathered: Sequence[Gathered]) -> Results:
    """Put the cells in the plan's order, and describe the run."""
    refuse_bad_input(gathered)
    cells = [cell for found in gathered for cell in _in_order(found)]
    scores = pd.DataFrame([cell.row for cell in cells], columns=list(SCORE_TYPES))
    defaults = {"adaptive": False, "split_hash": ""}
    scores = scores.astype({"adaptive": "boolean", "split_hash": object}).fillna(defaults)
    statuses = Counter(cell.row["status"] for cell in cells)
    computed = sum(cell.computed for cell in cells)
    pipelines = distinct(
        definition(found.study.source.card.name, condition.subjects, entry)
        for found in gathered
        for condition in found.study.conditions
        for entry in condition.pipelines
    )
    built_ins = [BUILT_IN[entry["built_in"]] for entry in pipelines if entry["built_in"]]
    extras = [name for spec in built_ins for name in spec.libraries]
    manifest = {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "plan": _describe_plan(plan, gathered),
        "seed": plan.seed,
        "versions": {"python": python_version(), **versions(*_PACKAGES, *extras)},
        "pipelines": pipelines,
        "datasets": {found.study.source.card.name: _describe(found) for found in gathered},
        "trials": [entry for found in gathered for entry in _account(found)],
        "fingerprints": [entry for found in gathered for entry in _fingerprints(found)],
        "warnings": [entry for found in gathered for entry in _warnings(found)],
        "cells": {
            "computed": computed,
            "reused": sum(cell.trials is not None for cell in cells) - computed,
            **{status: statuses[status] for status in ("ok", "skipped", "failed")},
        },
    }
    results = Results(scores.astype(SCORE_TYPES), _predictions(cells), manifest)
    for cell in cells:
        if cell.traceback:
            results.tracebacks.setdefault(cell.row["pipeline"], cell.traceback)
    return telling_of_shared_people(results)


def refuse_bad_input(gathered: Sequence[Gathered]) -> None:
    """A fault that left nothing to score is the input's, and not a cell's."""
    for found in gathered:
        indexes = [index for some in found.indexes().values() for index in some.values()]
        if len(indexes) == len(found.loaded):
            require_trials(found.study.source.card, found.study.tasks, indexes)
    loaded = [index for found in gathered for index in found.loaded.values()]
    if not any(isinstance(index, TrialIndex) and index.counts for index in loaded):
        for found in gathered:
            for _, index in sorted(found.loaded.items(), key=lambda item: natural_key(item[0][0])):
                if not isinstance(index, TrialIndex):
                    raise InputError(str(index))


def _in_order(found: Gathered) -> list[Cell]:
    conditions = found.study.conditions
    columns = list(conditions[0].labels())
    cells = [(*c.labels().values(), entry.name) for c in conditions for entry in c.pipelines]
    place = {cell: number for number, cell in enumerate(cells)}

    def order(cell: Cell) -> Any:
        row = cell.row
        combination = place[*(row[column] for column in columns), row["pipeline"]]
        return combination, natural_key(row["subject"]), natural_key(row["session"])

    return sorted(found.cells, key=order)


def _predictions(cells: Sequence[Cell]) -> pd.DataFrame:
    tested = [(cell.row, cell.trials) for cell in cells if cell.trials is not None]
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


def _describe_plan(plan: Plan, gathered: Sequence[Gathered]) -> dict[str, Any]:
    conditions = [
        {
            "dataset": found.study.source.card.name,
            **condition.labels(),
            "subjects": list(condition.subjects),
            "pipelines": [entry.name for entry in condition.pipelines],
        }
        for found in gathered
        for condition in found.study.conditions
    ]
    described = plan.model_dump(mode="json", include={"description", "metric", "comparisons"})
    return described | {"conditions": conditions}


def _describe(found: Gathered) -> dict[str, Any]:
    study, card = found.study, found.study.source.card
    together = [
        contrast
        for recipe, indexes in found.indexes().items()
        if any(index.fitted_together for index in indexes.values())
        for contrast in recipe.contrasts
    ]
    return {
        "code": study.source.code,
        "simulated": study.source.simulated,
        **card.model_dump(include={"citation", "licence", "cohort", "description"}),
        "whole_run_steps": Recipe.of(card).learning_steps(card),
        "fitted_together": distinct(together),
        "card": card.model_dump(mode="json", exclude_defaults=True, exclude={"root"}),
    }


def trials_hash(index: TrialIndex) -> str:
    """Name a subject's samples and tasks."""
    return digest(index.columns["hash"], index.columns["task"])


def task_hashes(index: TrialIndex) -> dict[str, str]:
    """Name each task's samples and their times, whatever other tasks were loaded."""
    trials: dict[str, list[Any]] = {task: [] for task in index.searched}
    columns = (index.columns[name] for name in ("task", "session", "run", "onset", "hash"))
    for task, *trial in zip(*columns, strict=True):
        trials.setdefault(task, []).append(trial)
    return {task: digest(own) for task, own in trials.items()}


def _account(found: Gathered) -> list[dict[str, Any]]:
    """An entry per subject and preprocessing, and more where contrasts were fitted apart."""
    entries: dict[tuple[str, ...], dict[str, Any]] = {}
    counted: set[tuple[str, ...]] = set()
    for recipe, indexes in found.indexes().items():
        for subject, index in indexes.items():
            place, content = (subject, *recipe.labels().values()), trials_hash(index)
            # A task that two contrasts share must not count twice in the totals.
            counts = [c for c in index.counts if (*place, c["session"], c["task"]) not in counted]
            counted.update((*place, count["session"], count["task"]) for count in counts)
            entry = {
                "dataset": found.study.source.card.name,
                "subject": subject,
                **recipe.labels(),
                "sfreq": index.sfreq,
                "channels": index.channels,
                "left_out": index.left_out,
                "notes": index.notes,
                "fitted_together": index.fitted_together,
                "hash": content,
                "task_hashes": task_hashes(index),
                "counts": [],
            }
            entries.setdefault((*place, content), entry)["counts"] += counts
    return list(entries.values())


def _fingerprints(found: Gathered) -> list[dict[str, Any]]:
    source = found.study.source
    marks = {s: index.marks for own in found.indexes().values() for s, index in own.items()}
    return [
        {
            "dataset": source.card.name,
            "subject": subject,
            "source": source.mark(subject),
            "signal": " ".join(marks[subject]),
        }
        for subject in source.subjects
        if subject in marks
    ]


def _warnings(found: Gathered) -> list[dict[str, Any]]:
    """``concerns`` lists the scores that a warning is about, unless those are all the dataset's."""
    concerned: dict[str, set[str]] = {m: set() for m in found.warnings + found.layout_warnings()}
    concerned |= {m: set(own) for m, own in unused_file_warnings(found.study.source).items()}
    places: dict[str, list[dict[str, Any]]] = {}
    for recipe, indexes in found.indexes().items():
        for message, subjects in warnings_about(indexes).items():
            concerned.setdefault(message, set()).update(subjects)
            places.setdefault(message, []).append(recipe.labels())
    in_order = _order_warnings(found)
    for message, own in in_order.items():
        concerned[message] = {subject for place in own for subject in place["subjects"]}
        places[message] = own
    noted: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in (cell.row for cell in _in_order(found)):
        if row["status"] == "ok" and row["reason"]:
            noted.setdefault((row["scheme"], row["reason"]), []).append(row)
    columns = ("contrast", "band", "window", "channel_set", "scheme", "train", "test", "pipeline")
    for (scheme, note), rows in noted.items():
        pipelines = ", ".join(dict.fromkeys(row["pipeline"] for row in rows))
        message = f"{scheme}, {pipelines}: {note}"
        concerned[message] = {row["subject"] for row in rows}
        places[message] = distinct({column: row[column] for column in columns} for row in rows)
    name, entries = found.study.source.card.name, []
    for message, who in concerned.items():
        entry: dict[str, Any] = {
            "dataset": name,
            "subjects": sorted(who, key=natural_key),
            "message": message,
        }
        if message in places:
            entry["concerns"] = places[message]
        if message in in_order:
            entry["code"] = "order"
        entries.append(entry)
    return entries


def _order_warnings(found: Gathered) -> dict[str, list[dict[str, Any]]]:
    """One warning for each cause, with the contrasts, recipes and subjects that it concerns."""
    card, conditions = found.study.source.card, found.study.conditions
    asked = dict.fromkeys((c.contrast, c.recipe, s) for c in conditions for s in c.subjects)
    causes: dict[str, dict[tuple[str, Recipe], list[str]]] = {}
    for contrast, recipe, subject in asked:
        if isinstance(index := found.loaded.get((subject, recipe)), TrialIndex):
            finding = check_order(index, card.classes(contrast))
            if finding.flagged:
                own = causes.setdefault(finding.message, {})
                own.setdefault((contrast, recipe), []).append(subject)
    return {
        f"{IN_ORDER} in {_named(dict.fromkeys(contrast for contrast, _ in own))}. {cause}": [
            {"contrast": contrast, **recipe.labels(), "subjects": subjects}
            for (contrast, recipe), subjects in own.items()
        ]
        for cause, own in causes.items()
    }


def _named(contrasts: Collection[str]) -> str:
    listed = "; ".join(contrasts)
    return listed if len(listed) <= _LONGEST_LIST else f"{listed[:_LONGEST_LIST]}..."
