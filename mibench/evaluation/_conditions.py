"""Resolving a plan: every name is checked here, before any work starts."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

from mibench._errors import InputError
from mibench._labels import Window, canonical_contrast
from mibench.data._card import Card
from mibench.data._catalogue import open_source
from mibench.data._channels import standard_names
from mibench.data._source import Source
from mibench.evaluation._plan import DatasetEntry, Plan, SchemeEntry
from mibench.evaluation._schemes import Scheme
from mibench.evaluation._selection import Selection
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._catalogue import DESCRIPTIONS
from mibench.pipelines._registry import Entry, find_entries

_DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Condition:
    """One combination of a dataset's trials and folds, and the pipelines that meet on it."""

    recipe: Recipe
    contrast: str
    scheme: Scheme
    subjects: tuple[str, ...]
    pipelines: tuple[Entry, ...]

    def labels(self) -> dict[str, Any]:
        """The condition's columns in the results."""
        return {"contrast": self.contrast, **self.recipe.labels(), **self.scheme.labels()}


@dataclass
class Study:
    """A dataset, and all that the plan asks of it."""

    source: Source
    conditions: list[Condition] = field(default_factory=list)

    @property
    def tasks(self) -> list[str]:
        """The tasks that some contrast uses."""
        used = {task for c in self.conditions for task in c.contrast.replace("+", ",").split(",")}
        return [task for task in self.source.card.tasks if task in used]


def resolve(plan: Plan) -> list[Study]:
    """Open each dataset, and list its conditions."""
    if not plan.datasets:
        raise InputError("No dataset is given. Name one with --dataset, or in a plan's 'datasets'.")
    studies: dict[str, tuple[Any, Study]] = {}
    for entry in plan.datasets:
        inherited = {
            key: getattr(plan, key)
            for key in DatasetEntry.model_fields
            if key != "name" and getattr(entry, key) is None
        }
        entry = entry.model_copy(update=inherited)
        origin = (entry.name, entry.root)
        source = open_source(entry.name, root=entry.root)
        first_origin, study = studies.setdefault(source.card.name, (origin, Study(source)))
        if first_origin != origin:
            raise InputError(f"Two datasets are both named '{source.card.name}'. Rename one.")
        _add_conditions(study, entry, plan.seed)
    return [study for _, study in studies.values()]


def _add_conditions(study: Study, entry: DatasetEntry, seed: int) -> None:
    card = study.source.card
    subjects = tuple(study.source.only(entry.subjects or study.source.subjects).subjects)
    pipelines = find_entries(list(DESCRIPTIONS) if entry.pipelines is None else entry.pipelines)
    if not pipelines:
        raise InputError("The list of pipelines is empty. Name one, or leave it out to run all.")
    own = Recipe.of(card)
    channel_sets = [
        None if names == ["all"] else tuple(standard_names(names)) for names in entry.channels or ()
    ]
    windows: list[Window | None] = [*(entry.windows or ())] or [own.window]
    recipes = [
        Recipe(*settings)
        for settings in product(entry.bands or [own.band], windows, channel_sets or [own.channels])
    ]
    for recipe in recipes:
        recipe.steps(card)
    contrasts = [canonical_contrast(text) for text in entry.contrasts or card.default_contrasts]
    for contrast in contrasts:
        card.classes(contrast)
    default = SchemeEntry(name="holdout" if entry.train or entry.test else "within-session")
    schemes = [_scheme(scheme, entry, card, seed) for scheme in entry.schemes or [default]]
    if (entry.train or entry.test) and all(scheme.name != "holdout" for scheme in schemes):
        raise InputError("'train' and 'test' apply to the holdout scheme. Add --scheme holdout.")
    for settings in product(recipes, contrasts, schemes):
        met = {
            pipeline.name
            for other in study.conditions
            if (other.recipe, other.contrast, other.scheme) == settings
            and set(other.subjects) & set(subjects)
            for pipeline in other.pipelines
        }
        if new := tuple(pipeline for pipeline in pipelines if pipeline.name not in met):
            study.conditions.append(Condition(*settings, subjects, new))


def _scheme(scheme: SchemeEntry, entry: DatasetEntry, card: Card, seed: int) -> Scheme:
    folds = scheme.folds or entry.folds or _DEFAULT_FOLDS
    if scheme.name == "within-session":
        return Scheme(scheme.name, seed, folds, scheme.repeats or entry.repeats or 1)
    if scheme.name == "blockwise":
        return Scheme(scheme.name, seed, folds)
    if scheme.name == "holdout":
        train, test = scheme.train or entry.train, scheme.test or entry.test
        if not (train or test):
            raise InputError(
                "holdout needs its trials, as in --train session=1-3 --test session=4-5."
            )
        sides = [Selection.parse(side, card.tasks) if side else None for side in (train, test)]
        return Scheme(scheme.name, seed, train=sides[0], test=sides[1])
    return Scheme(scheme.name, seed)
