"""The trials that folds draw on. Samples are loaded only if some cell has to be computed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone

from mibench._code import code_hash
from mibench._errors import InputError
from mibench._files import digest
from mibench.data._source import Source
from mibench.evaluation._schemes import Fold
from mibench.evaluation._store import Store
from mibench.paradigms._loading import Layout, Refusal, load_trials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex, Trials
from mibench.pipelines._opened_files import OpenedFiles, noting_files


class Subject:
    """One subject's trials under several recipes."""

    def __init__(
        self,
        source: Source,
        name: str,
        tasks: Sequence[str],
        recipes: Sequence[Recipe],
        sfreq: float | None,
        store: Store,
    ) -> None:
        self.source, self.name = source, name
        self._tasks, self._recipes, self._sfreq, self._store = tasks, recipes, sfreq, store
        self._indexes: dict[Recipe, TrialIndex | Refusal] = {}
        self._loaded: dict[Recipe, Trials | Refusal] = {}

    def index(self, recipe: Recipe) -> TrialIndex | Refusal:
        """The table of trials: from the store if the files and the recipe are unchanged."""
        if recipe not in self._indexes:
            key = self._key(recipe)
            if key and (stored := self._store.get("trials", key)):
                self._indexes[recipe] = TrialIndex(**stored)
            else:
                self._load()
        return self._indexes[recipe]

    def samples(self, recipe: Recipe) -> NDArray[np.float64]:
        """The samples that ``index`` describes."""
        if not self._loaded:
            self._load()
        trials, index = self._loaded[recipe], self._indexes[recipe]
        if not isinstance(trials, Trials):
            raise trials
        if trials.index != index:
            # Folds and keys were made from the earlier index; loading has stored the new one.
            raise InputError(f"The trials of subject {self.name} changed while in use. Run again.")
        return trials.samples

    def release(self) -> None:
        """Free the samples."""
        self._loaded = {}

    def _load(self) -> None:
        keys = {recipe: self._key(recipe) for recipe in self._recipes}
        self._loaded = load_trials(self.source, self.name, self._tasks, self._recipes, self._sfreq)
        for recipe, trials in self._loaded.items():
            self._indexes.setdefault(recipe, trials.index if isinstance(trials, Trials) else trials)
            if isinstance(trials, Trials) and (key := keys[recipe]):
                self._store.put("trials", key, asdict(trials.index))

    @cached_property
    def _content(self) -> str | None:
        return self.source.content_hash(self.name, self._tasks) if self._store.folder else None

    def _key(self, recipe: Recipe) -> str | None:
        if self._content is None:
            return None
        code = code_hash("data", "paradigms", "simulation", "_labels.py")
        return digest(
            self._content, recipe.describe(self.source.card), self._tasks, self._sfreq, code
        )


class Pool:
    """One contrast's trials: of one subject, or of all for ``cross-subject``."""

    def __init__(
        self,
        members: Sequence[tuple[Subject, TrialIndex]],
        recipe: Recipe,
        classes: Mapping[str, Sequence[str]],
    ) -> None:
        self.recipe, self.classes = recipe, list(classes)
        tables = [index.table(classes).assign(subject=member.name) for member, index in members]
        self._parts = [
            (member, index, table["row"].to_numpy())
            for (member, index), table in zip(members, tables, strict=True)
            if len(table)
        ]
        layouts = [Layout(tuple(index.channels), index.sfreq) for _, index, _ in self._parts]
        self.layout = Layout.common(layouts) if layouts else Layout((), 0.0)
        self.rates_differ = len({layout.sfreq for layout in layouts}) > 1
        self.table = pd.concat([t for t in tables if len(t)] or tables).reset_index(names="trial")
        self.table["cue"] = self.table.groupby(["subject", "group"], sort=False).ngroup()
        self.labels: NDArray[np.int64] = self.table["label"].to_numpy()
        sessions = self.table.groupby(["subject", "session"], sort=False).ngroup()
        self.context = {"groups": self.table["cue"].to_numpy(), "sessions": sessions.to_numpy()}
        self._hashes, self._signatures = (
            np.array([int(text[:16], 16) for text in self.table[column]], dtype=np.uint64)
            for column in ("hash", "signature")
        )
        self._steps = recipe.steps(members[0][0].source.card)
        self._features: dict[str, Any] = {}
        self.opened = OpenedFiles()  # by the per-trial steps

    def split_hash(self, folds: Sequence[Fold]) -> str:
        """Name the recorded trials, their preprocessing and the folds, alike on any machine."""
        return digest(self._steps, self._hash_of(folds, self._signatures))

    def content_hash(self, folds: Sequence[Fold]) -> str:
        """Name the very samples that the folds give a pipeline, down to their rounding."""
        return self._hash_of(folds, self._hashes)

    def _hash_of(self, folds: Sequence[Fold], names: NDArray[np.uint64]) -> str:
        if not folds:
            return ""
        rows = np.concatenate([side for fold in folds for side in (fold.train, fold.test)])
        sizes = [(len(fold.train), len(fold.test)) for fold in folds]
        columns = [names[rows], self.labels[rows]]
        columns += [pd.factorize(values[rows])[0] for values in self.context.values()]
        return digest(self.layout.channels, float(self.layout.sfreq), sizes, *columns)

    def features(self, key: str, wanted: Mapping[str, Sequence[Any]]) -> NDArray[Any]:
        """Apply the per-trial steps ``wanted[key]`` to every trial.

        With several subjects, all of ``wanted`` is computed as each is loaded, and its samples
        are then let go.
        """
        if key not in self._features:
            several = len(self._parts) > 1
            self._features = self._compute(wanted if several else {key: wanted[key]}, several)
        if isinstance(self._features[key], Exception):
            raise self._features[key]
        return self._features[key]  # type: ignore[no-any-return]

    def first_samples(self, count: int) -> NDArray[np.float64]:
        """The first trials, as the per-trial steps get them."""
        member, index, rows = self._parts[0]
        samples = self._samples(member, index, rows[:count])
        if len(self._parts) > 1:
            member.release()
        return samples

    def _samples(self, member: Subject, index: TrialIndex, rows: Any) -> NDArray[np.float64]:
        samples = member.samples(self.recipe)
        if len(rows) < len(samples) or list(self.layout.channels) != index.channels:
            channels = [index.channels.index(name) for name in self.layout.channels]
            samples = samples[np.ix_(rows, channels)]
            samples.flags.writeable = False
        return samples

    def _compute(self, wanted: Mapping[str, Sequence[Any]], release: bool) -> dict[str, Any]:
        self._features = {}
        features: dict[str, Any] = {}
        first = 0
        for member, index, rows in self._parts:
            samples = self._samples(member, index, rows)
            for key, steps in wanted.items():
                if isinstance(features.get(key), Exception):
                    continue
                try:
                    values = samples
                    with noting_files(self.opened):
                        for step in steps:
                            values = np.asarray(clone(step).fit_transform(values))
                    if not release:
                        features[key] = values
                        continue
                    if key not in features:
                        features[key] = np.empty((len(self.table), *values.shape[1:]), values.dtype)
                    features[key][first : first + len(rows)] = values
                except Exception as error:  # only the pipelines with these steps fail
                    features[key] = error
            first += len(rows)
            if release:
                member.release()
        return features
