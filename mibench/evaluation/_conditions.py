"""Resolving a plan: every name is checked here, before any work starts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from mibench._errors import InputError, unknown
from mibench._labels import Window, canonical_contrast
from mibench.data._card import Card
from mibench.data._catalogue import open_source
from mibench.data._channels import standard_names
from mibench.data._source import FileSource, Source
from mibench.evaluation._plan import DatasetEntry, Plan, SchemeEntry
from mibench.evaluation._schemes import Scheme
from mibench.evaluation._selection import Selection
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._catalogue import DEFAULTS
from mibench.pipelines._registry import Entry, find_entries

_DEFAULT_FOLDS = 5
_DEFAULT_SIZES = (5, 10, 15, 20, 30, 50, 80, 120, 200)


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


def has_user_code(studies: Sequence[Study]) -> bool:
    """Whether any pipeline is not built in."""
    conditions = (condition for study in studies for condition in study.conditions)
    return any(not entry.is_built_in for condition in conditions for entry in condition.pipelines)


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
        origin = (entry.name, entry.root, entry.sessions, entry.effect)
        source = open_source(
            entry.name, root=entry.root, sessions=entry.sessions, effect=entry.effect
        )
        first_origin, study = studies.setdefault(source.card.name, (origin, Study(source)))
        if first_origin != origin:
            raise InputError(f"Two datasets are both named '{source.card.name}'. Rename one.")
        _add_conditions(study, entry, plan.seed)
    return [study for _, study in studies.values()]


def _add_conditions(study: Study, entry: DatasetEntry, seed: int) -> None:
    card = study.source.card
    subjects = tuple(study.source.only(entry.subjects or study.source.subjects).subjects)
    pipelines = find_entries(list(DEFAULTS) if entry.pipelines is None else entry.pipelines)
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
    asked = entry.schemes or [default]
    schemes = [each for s in asked for each in _sized(_scheme(s, entry, card, seed), s, entry)]
    names = {scheme.name for scheme in schemes}
    if "holdout" not in names and (entry.test or (entry.train and "learning-curve" not in names)):
        raise InputError("'train' and 'test' apply to the holdout scheme. Add --scheme holdout.")
    for scheme in schemes:
        _check_sessions(scheme, study.source.only(subjects))
    for recipe, contrast, scheme in product(recipes, contrasts, schemes):
        served = recipe.serving(card, [contrast])
        _add_new_cells(study, Condition(served, contrast, scheme, subjects, tuple(pipelines)))


def _add_new_cells(study: Study, wanted: Condition) -> None:
    """Add the cells that no earlier entry of the plan has asked for."""
    name = study.source.card.name
    named = {entry.name: entry for other in study.conditions for entry in other.pipelines}
    alike = [other for other in study.conditions if other.labels() == wanted.labels()]
    if wanted.scheme.pools_subjects and any(set(c.subjects) != set(wanted.subjects) for c in alike):
        raise InputError(f"{name}: cross-subject is given two lists of subjects. Keep one.")
    by_subjects: dict[tuple[str, ...], list[Entry]] = {}
    for entry in wanted.pipelines:
        if named.get(entry.name, entry) != entry:
            raise InputError(f"{name}: two pipelines are both named '{entry.name}'. Rename one.")
        met = {subject for c in alike if entry in c.pipelines for subject in c.subjects}
        if subjects := tuple(subject for subject in wanted.subjects if subject not in met):
            by_subjects.setdefault(subjects, []).append(entry)
    for subjects, entries in by_subjects.items():
        study.conditions.append(replace(wanted, subjects=subjects, pipelines=tuple(entries)))


def _check_sessions(scheme: Scheme, source: Source) -> None:
    """Refuse a holdout side of sessions that nobody has, where the files' names show it."""
    if not isinstance(source, FileSource) or "{session" not in str(source.card.files):
        return
    known = list(dict.fromkeys(s for subject in source.subjects for s in source.sessions(subject)))
    for side in (scheme.train, scheme.test):
        if side and (asked := dict(side.terms).get("session")) and not set(asked) & set(known):
            raise InputError(f"{source.card.name}: '{side}': {unknown('session', asked[0], known)}")


def _sized(scheme: Scheme, asked: SchemeEntry, entry: DatasetEntry) -> list[Scheme]:
    """A learning curve is a scheme for each size."""
    if scheme.name != "learning-curve":
        return [scheme]
    if asked.test:
        raise InputError("learning-curve tests every trial. Remove its 'test'.")
    for_holdout = any(other.name == "holdout" and not other.train for other in entry.schemes or ())
    if not (text := asked.train or (None if for_holdout else entry.train)):
        # The smallest is never optional, so that a session too small for any says so.
        return [replace(scheme, size=n, optional=n > _DEFAULT_SIZES[0]) for n in _DEFAULT_SIZES]
    sizes = [part.strip().removesuffix(" per class") for part in re.split("[,;]", text)]
    if not all(re.fullmatch("[1-9][0-9]{0,8}", size) for size in sizes):
        raise InputError(
            f"learning-curve cannot train on '{text}'. Give numbers of trials per class, "
            "as in --train 5,10,20."
        )
    return [replace(scheme, size=size) for size in sorted(set(map(int, sizes)))]


def _scheme(scheme: SchemeEntry, entry: DatasetEntry, card: Card, seed: int) -> Scheme:
    folds = scheme.folds or entry.folds or _DEFAULT_FOLDS
    if scheme.name in ("within-session", "learning-curve"):
        return Scheme(scheme.name, seed, folds, scheme.repeats or entry.repeats or 1)
    if scheme.name == "paper":
        if (protocol := card.protocol) is None:
            return Scheme(scheme.name, seed)
        repeats = scheme.repeats or entry.repeats or protocol.repeats
        if protocol.train and protocol.test:
            draw = (protocol.train, protocol.test)
            return Scheme(scheme.name, seed, None, repeats, draw=draw, per_run=protocol.per_run)
        own = scheme.folds or entry.folds or protocol.folds
        return Scheme(scheme.name, seed, own, repeats, per_run=protocol.per_run)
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
