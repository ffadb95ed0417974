"""Resolving a plan into conditions. Every name is checked here, before any work starts."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._keys import CellKey, Contrast, TrialKey
from mibench._labels import Window
from mibench.data._catalogue import open_source
from mibench.data._channels import standard_names
from mibench.data._source import Source
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._catalogue import DEFAULTS
from mibench.pipelines._registry import Entry, find_entries
from mibench.plans._plan import DatasetEntry, Plan, SchemeEntry
from mibench.schemes._registry import SCHEMES
from mibench.schemes._scheme import Scheme, Scope


@dataclass(frozen=True)
class Condition:
    """One combination of a dataset's trials and folds, and the pipelines that meet on it."""

    dataset: str
    recipe: Recipe
    contrast: Contrast
    scheme: Scheme
    subjects: tuple[str, ...]
    pipelines: tuple[Entry, ...]

    @property
    def trials(self) -> TrialKey:
        return TrialKey(self.dataset, self.contrast, self.recipe.key)

    def cell(self, pipeline: str, subject: str, session: str) -> CellKey:
        """The key of one of its cells."""
        return CellKey(self.trials, self.scheme.key, pipeline, subject, session)

    def as_row(self) -> dict[str, Any]:
        """Its columns in the results."""
        return self.trials.as_row() | self.scheme.key.as_row()


@dataclass
class PlannedDataset:
    """A dataset, and all that the plan asks of it."""

    source: Source
    conditions: list[Condition] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.source.card.name

    @property
    def tasks(self) -> list[str]:
        """The tasks that some contrast uses; all, if there are no conditions."""
        used = {task for condition in self.conditions for task in condition.contrast.tasks}
        return [task for task in self.source.card.tasks if task in used or not used]


def has_user_code(datasets: Sequence[PlannedDataset]) -> bool:
    """Whether any pipeline is not built in."""
    conditions = (condition for dataset in datasets for condition in dataset.conditions)
    return any(not entry.is_built_in for condition in conditions for entry in condition.pipelines)


def by_trials(conditions: Iterable[Condition]) -> list[list[Condition]]:
    """Group the conditions that classify the same trials."""
    groups: dict[tuple[Recipe, Contrast], list[Condition]] = {}
    for condition in conditions:
        groups.setdefault((condition.recipe, condition.contrast), []).append(condition)
    return list(groups.values())


def resolve(plan: Plan) -> list[PlannedDataset]:
    """Open each dataset, and list its conditions."""
    if not plan.datasets:
        raise InputError("No dataset is given. Name one with --dataset, or in a plan's 'datasets'.")
    datasets: dict[str, tuple[Any, PlannedDataset]] = {}
    for entry in plan.datasets:
        inherited = {
            key: getattr(plan, key)
            for key in DatasetEntry.model_fields
            if key != "name" and getattr(entry, key) is None
        }
        entry = entry.model_copy(update=inherited)
        origin = (entry.name, entry.root, entry.sessions, entry.effect)
        source = open_source(
            entry.name, root=entry.root, sessions=entry.sessions, effect=entry.effect
        )
        first, dataset = datasets.setdefault(source.card.name, (origin, PlannedDataset(source)))
        if first != origin:
            raise InputError(f"Two datasets are both named '{dataset.name}'. Rename one.")
        _add_conditions(dataset, entry, plan.seed)
    return [dataset for _, dataset in datasets.values()]


def _add_conditions(dataset: PlannedDataset, entry: DatasetEntry, seed: int) -> None:
    source = dataset.source.only(entry.subjects or dataset.source.subjects)
    card, subjects = source.card, tuple(source.subjects)
    pipelines = tuple(find_entries(list(DEFAULTS) if entry.pipelines is None else entry.pipelines))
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
    contrasts = list(map(card.contrast, entry.contrasts or ())) or card.default_contrasts
    for recipe, contrast, scheme in product(recipes, contrasts, _schemes(entry, source, seed)):
        served = recipe.serving(card, [contrast])
        _add_new_cells(dataset, Condition(card.name, served, contrast, scheme, subjects, pipelines))


def _schemes(entry: DatasetEntry, source: Source, seed: int) -> list[Scheme]:
    """Each scheme gets its own settings, and those of the dataset's that are meant for it."""
    default = SchemeEntry(name="holdout" if entry.train or entry.test else "within-session")
    asked = [
        (own.name, SCHEMES[own.name].load(), own.given()) for own in entry.schemes or [default]
    ]
    for setting, value in entry.given().items():
        takers = [(kind, own) for _, kind, own in asked if setting in kind.takes]
        if not takers and setting in ("train", "test"):
            raise InputError(
                "'train' and 'test' apply to the holdout scheme. Add --scheme holdout."
            )
        if not takers:
            names = listed(name for name, _, _ in asked)
            warnings.warn(f"'{setting}' is ignored: {names} cannot use it.", MibenchWarning, 2)
        # If it suits none, they say what is wrong with it.
        meant = [(kind, own) for kind, own in takers if kind.understands(setting, value)] or takers
        for _, own in meant:
            own.setdefault(setting, value)
    return [each for name, kind, own in asked for each in kind.configure(name, seed, own, source)]


def _add_new_cells(dataset: PlannedDataset, wanted: Condition) -> None:
    """Add the cells that no earlier entry of the plan has asked for."""
    name, scheme = dataset.name, wanted.scheme
    named = {entry.name: entry for other in dataset.conditions for entry in other.pipelines}
    alike = [
        c for c in dataset.conditions if (c.trials, c.scheme.key) == (wanted.trials, scheme.key)
    ]
    if scheme.scope >= Scope.DATASET and any(c.subjects != wanted.subjects for c in alike):
        raise InputError(f"{name}: {scheme.name} is given two lists of subjects. Keep one.")
    by_subjects: dict[tuple[str, ...], list[Entry]] = {}
    for entry in wanted.pipelines:
        if named.get(entry.name, entry) != entry:
            raise InputError(f"{name}: two pipelines are both named '{entry.name}'. Rename one.")
        met = {subject for c in alike if entry in c.pipelines for subject in c.subjects}
        if subjects := tuple(subject for subject in wanted.subjects if subject not in met):
            by_subjects.setdefault(subjects, []).append(entry)
    for subjects, entries in by_subjects.items():
        dataset.conditions.append(replace(wanted, subjects=subjects, pipelines=tuple(entries)))
