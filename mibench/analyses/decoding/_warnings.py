"""A run's warnings about one dataset, each with the subjects and the scores that it concerns."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from mibench._keys import Contrast
from mibench._notes import Note
from mibench.analyses.audit._order import IN_ORDER, check_order, why_unordered
from mibench.engine._loaded_dataset import LoadedDataset
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trial_warnings import (
    unmatched_key_warnings,
    unused_file_warnings,
    warnings_about,
)
from mibench.paradigms._trials import TrialIndex
from mibench.results._joined_manifest import each_once, remarks_on
from mibench.results._manifest import distinct

_LONGEST_LIST = 100  # characters


def dataset_warnings(dataset: LoadedDataset, scores: pd.DataFrame) -> Iterator[Note]:
    """Give each message once."""
    remarks = remarks_on(scores[scores["dataset"] == dataset.planned.name])
    return each_once([*loading_warnings(dataset), *remarks])


def loading_warnings(dataset: LoadedDataset) -> list[Note]:
    """Those that hold whatever is then computed from the trials."""
    notes = (*_of_trials(dataset), *_of_order(dataset))
    return [replace(note, dataset=dataset.planned.name) for note in notes]


def _of_trials(dataset: LoadedDataset) -> Iterator[Note]:
    for message in dataset.warnings + dataset.layout_warnings():
        yield Note("layout", message)
    for message, subjects in unused_file_warnings(dataset.planned.source).items():
        yield Note("unused-files", message, subjects=subjects)
    conditions = dataset.planned.conditions
    for recipe, indexes in dataset.by_recipe().items():
        for message in unmatched_key_warnings(dataset.planned.source, indexes):
            yield Note("card", message)
        places = distinct(c.listed.key.as_row() for c in conditions if c.recipe == recipe)
        for message, subjects in warnings_about(indexes).items():
            yield Note("trials", message, subjects=subjects, concerns=places)


def _of_order(dataset: LoadedDataset) -> Iterator[Note]:
    """One warning for each cause, however many contrasts and subjects it concerns."""
    conditions = dataset.planned.conditions
    asked = {
        (condition.contrast, condition.listed, subject): index
        for condition in conditions
        for subject in condition.subjects
        if isinstance(index := dataset.indexes.get((subject, condition.recipe)), TrialIndex)
    }
    causes: dict[str, dict[tuple[Contrast, Recipe], list[str]]] = {}
    chronology = dataset.planned.source.chronology
    for (contrast, recipe, subject), index in asked.items():
        if reason := why_unordered(index, chronology):
            message = f"{reason} Whether slow drift passes for the class cannot be checked."
            yield Note("unknown-order", message, subjects=[subject])
        finding = check_order(index, contrast.classes, chronology)
        if finding.flagged:
            own = causes.setdefault(finding.message, {})
            own.setdefault((contrast, recipe), []).append(subject)
    for cause, own in causes.items():
        message = f"{IN_ORDER} in {_shortened(contrast for contrast, _ in own)}. {cause}"
        for (contrast, recipe), subjects in own.items():
            place = {"contrast": str(contrast), **recipe.key.as_row(), "subjects": subjects}
            yield Note("order", message, subjects=subjects, concerns=[place])


def _shortened(contrasts: Iterable[Contrast]) -> str:
    listed = "; ".join(map(str, dict.fromkeys(contrasts)))
    return listed if len(listed) <= _LONGEST_LIST else f"{listed[:_LONGEST_LIST]}..."
