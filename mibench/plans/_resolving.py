"""Resolving a plan into conditions. Every name is checked here, before any work starts."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._keys import Contrast
from mibench._labels import Window
from mibench.data._catalogue import open_source
from mibench.data._channels import standard_names
from mibench.data._participants import read_participants
from mibench.data._source import Source
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._catalogue import DEFAULTS
from mibench.pipelines._registry import Entry, find_entries
from mibench.plans._conditions import Condition, PlannedDataset
from mibench.plans._meeting import shared_contrasts, sides
from mibench.plans._own_splitters import splitter_schemes
from mibench.plans._plan import DatasetEntry, Plan, SchemeEntry
from mibench.schemes._cross_dataset import CrossDataset, names_datasets
from mibench.schemes._registry import SCHEMES
from mibench.schemes._scheme import Scheme, Scope


class _Asked(NamedTuple):
    """An entry of the plan. ``source`` has just its subjects."""

    dataset: PlannedDataset
    entry: DatasetEntry
    source: Source
    schemes: list[Scheme]


def resolve(plan: Plan) -> list[PlannedDataset]:
    """Open each dataset, and list its conditions."""
    if not plan.datasets:
        raise InputError("No dataset is given. Name one with --dataset, or in a plan's 'datasets'.")
    opened = list(_opened(plan))
    given_as = {dataset.name: entry.name for dataset, entry in opened}
    every = []
    for dataset, entry in opened:
        source = dataset.source.only(entry.subjects or dataset.source.subjects)
        every.append(_Asked(dataset, entry, source, _schemes(entry, source, plan.seed, given_as)))
    for asked in every:
        _add_conditions(asked, every)
    datasets = {dataset.name: dataset for dataset, _ in opened}
    if unused := [name for name, dataset in datasets.items() if not dataset.conditions]:
        message = f"Left out, as neither 'train' nor 'test' names them: {listed(unused)}."
        warnings.warn(message, MibenchWarning, 2)
    return [dataset for dataset in datasets.values() if dataset.conditions]


def _opened(plan: Plan) -> Iterator[tuple[PlannedDataset, DatasetEntry]]:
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
        planned = PlannedDataset(source, participants=read_participants(source))
        first, dataset = datasets.setdefault(source.card.name, (origin, planned))
        if first != origin:
            raise InputError(f"Two datasets are both named '{dataset.name}'. Rename one.")
        yield dataset, entry


def _add_conditions(asked: _Asked, every: Sequence[_Asked]) -> None:
    entry, card = asked.entry, asked.source.card
    pipelines = tuple(find_entries(list(DEFAULTS) if entry.pipelines is None else entry.pipelines))
    if not pipelines:
        raise InputError("The list of pipelines is empty. Name one, or leave it out to run all.")

    def add(recipe: Recipe, contrast: Contrast, scheme: Scheme, meeting: int | None = None) -> None:
        served, subjects = recipe.serving(card, [contrast]), tuple(asked.source.subjects)
        wanted = Condition(card.name, served, contrast, scheme, subjects, pipelines, None, meeting)
        _add_new_cells(asked.dataset, wanted)

    given = list(map(card.contrast, entry.contrasts or ()))
    alone = [scheme for scheme in asked.schemes if scheme.scope < Scope.DATASETS]
    for combination in product(_recipes(asked), given or card.default_contrasts, alone):
        add(*combination)
    for scheme in (scheme for scheme in asked.schemes if scheme.scope is Scope.DATASETS):
        # A tested dataset leads: a model must be trained in the band that it is tested in.
        met = [other for other in every if scheme.key in [own.key for own in other.schemes]]
        met.sort(key=lambda other: other.dataset.name not in getattr(scheme, "test", ()))
        contrasts = given or [*map(met[0].source.card.contrast, met[0].entry.contrasts or ())]
        contrasts = contrasts or shared_contrasts([other.source.card for other in met])
        recipes = enumerate(_recipes(asked, bands_of=met[0]))
        for (number, recipe), contrast in product(recipes, contrasts):
            add(recipe, card.contrast(str(contrast)), scheme, number)


def _recipes(asked: _Asked, bands_of: _Asked | None = None) -> list[Recipe]:
    entry, own, leader = asked.entry, Recipe.of(asked.source.card), bands_of or asked
    bands = entry.bands or leader.entry.bands or [leader.source.card.band]
    channel_sets = [
        None if names == ["all"] else tuple(standard_names(names)) for names in entry.channels or ()
    ]
    windows: list[Window | None] = [*(entry.windows or ())] or [own.window]
    recipes = [Recipe(*each) for each in product(bands, windows, channel_sets or [own.channels])]
    for recipe in recipes:
        recipe.steps(asked.source.card)
    return recipes


def _schemes(
    entry: DatasetEntry, source: Source, seed: int, given_as: Mapping[str, Any]
) -> list[Scheme]:
    """Each scheme gets its own settings, and those of the dataset's that are meant for it."""
    asked = [(own, own.given()) for own in entry.schemes or [_default_scheme(entry)]]
    for setting, value in entry.given().items():
        takers = [
            (SCHEMES[str(own.name)].load(), its) for own, its in asked if setting in own.takes
        ]
        if not takers and setting in ("train", "test"):
            suited = [
                name for name, its in SCHEMES.items() if its.load().understands(setting, value)
            ]
            raise InputError(
                f"None of the schemes takes '{setting}'. Add --scheme {' or '.join(suited)}."
            )
        if not takers:
            names = listed(own.name or "a splitter" for own, _ in asked)
            warnings.warn(f"'{setting}' is ignored: {names} cannot use it.", MibenchWarning, 2)
        # If it suits none, they say what is wrong with it.
        meant = [(kind, own) for kind, own in takers if kind.understands(setting, value)] or takers
        for _, settings in meant:
            settings.setdefault(setting, value)
    schemes: list[Scheme] = []
    for own, settings in asked:
        if own.splitter is not None:
            schemes += splitter_schemes(own.splitter, own.name, seed)
            continue
        if (kind := SCHEMES[str(own.name)].load()) is CrossDataset:
            settings = sides(settings, given_as)
            if source.card.name not in (*settings["train"], *settings["test"]):
                continue
        schemes += kind.configure(str(own.name), seed, settings, source)
    return schemes


def _default_scheme(entry: DatasetEntry) -> SchemeEntry:
    if not (side := entry.train or entry.test):
        return SchemeEntry(name="within-session")
    return SchemeEntry(name="cross-dataset" if names_datasets(side) else "holdout")


def _add_new_cells(dataset: PlannedDataset, wanted: Condition) -> None:
    """Add the cells that no earlier entry of the plan has asked for."""
    name, scheme = dataset.name, wanted.scheme
    named = {entry.name: entry for other in dataset.conditions for entry in other.pipelines}
    alike = [
        c for c in dataset.conditions if (c.trials, c.scheme.key) == (wanted.trials, scheme.key)
    ]
    if scheme.scope >= Scope.DATASET and any(c.subjects != wanted.subjects for c in alike):
        raise InputError(f"{name}: {scheme.name} is given two lists of subjects. Keep one.")
    if scheme.is_users and any(c.scheme != scheme for c in alike):
        raise InputError(
            f"Two splitters are both named '{scheme.name}'. Name them apart, as in "
            "{name: mine, splitter: ...}."
        )
    groups: dict[tuple[tuple[str, ...], Recipe], list[Entry]] = {}
    for entry in wanted.pipelines:
        if named.get(entry.name, entry) != entry:
            raise InputError(f"{name}: two pipelines are both named '{entry.name}'. Rename one.")
        met = {subject for c in alike if entry in c.pipelines for subject in c.subjects}
        if subjects := tuple(subject for subject in wanted.subjects if subject not in met):
            recipe = wanted.recipe
            if (own := entry.own_band) and own != (recipe.band, ()):
                judge = recipe if dataset.source.card.reject else None
                recipe = replace(recipe, band=own.band, bank=own.bank, judge=judge)
            groups.setdefault((subjects, recipe), []).append(entry)
    # The run's own band comes first, since the audit checks the first condition's trials.
    for subjects, recipe in sorted(groups, key=lambda group: group[1] != wanted.recipe):
        own_condition = replace(
            wanted, subjects=subjects, pipelines=tuple(groups[subjects, recipe])
        )
        if recipe != wanted.recipe:
            own_condition = replace(own_condition, recipe=recipe, ranked_under=wanted.recipe)
        dataset.conditions.append(own_condition)
