"""One subject's trials. Their table is stored, so samples are loaded only for work that is new."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from mibench._code_hash import code_hash
from mibench._errors import InputError, InterruptedRunError
from mibench._files import digest
from mibench.data._source import Source
from mibench.engine._activity import Journal
from mibench.engine._job import Recordings
from mibench.engine._set_aside import Place, SetAside
from mibench.engine._some_sessions import WithoutSessions
from mibench.engine._store import Store
from mibench.paradigms._loading import Refusal, load_trials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex, Trials
from mibench.plans._conditions import Condition

Extract = TypeVar("Extract")


class SubjectTrials:
    """The trials under each of ``recipes``, which are all cut at one reading of the files.

    As one of many in its job, it has a place to ``set_aside`` its samples, and keeps none.
    """

    def __init__(
        self,
        recordings: Recordings,
        name: str,
        recipes: Sequence[Recipe],
        store: Store,
        journal: Journal,
        set_aside: SetAside | None,
        without_sessions: Sequence[str] = (),
    ) -> None:
        self._without_sessions = without_sessions
        self.recordings, self.source, self.name = recordings, recordings.source, name
        self.dataset, self.recipes = self.source.card.name, recipes
        self._store, self._journal, self._set_aside = store, journal, set_aside
        self._indexes: dict[Recipe, TrialIndex | Refusal] = {}
        self._loaded: dict[Recipe, Trials | Refusal] = {}
        self._places: dict[Recipe, Place] = {}
        # What the user holds in memory is not written to disk unasked.
        self._cache = None if self.source.kind == "memory" else store.cache
        self._in_cache: set[Recipe] = set()
        self._extracts: dict[Any, Any] = {}

    def index(self, recipe: Recipe) -> TrialIndex | Refusal:
        """The table of trials: from the store if the files and the recipe are unchanged."""
        if recipe not in self._indexes:
            key = self.store_key(recipe)
            if key and (stored := self._store.get("trials", key)):
                self._indexes[recipe] = TrialIndex(**stored)
            elif key and self._cache and (cached := self._cache.index(key)):
                self._indexes[recipe] = cached
                self._store.put("trials", key, asdict(cached))
            else:
                self._load()
                self._let_go()
        return self._indexes[recipe]

    def samples(self, recipe: Recipe) -> NDArray[np.float64]:
        """The samples that ``index`` describes."""
        if self._set_aside and recipe in self._places:
            return self._set_aside.get(self._places[recipe])
        if recipe not in self._loaded:
            key = self.store_key(recipe)
            cached = self._cache.get(key) if key and self._cache else None
            if cached and cached.index == self._indexes[recipe]:
                if not self._set_aside:
                    self._loaded = {recipe: cached}
                return cached.samples
            self._load()
        trials, index = self._loaded[recipe], self._indexes[recipe]
        if not isinstance(trials, Trials):
            raise trials
        if trials.index != index:
            # Folds and keys were made from the earlier index; loading has stored the new one.
            raise InputError(f"The trials of subject {self.name} changed while in use. Run again.")
        self._let_go()
        return trials.samples

    def sessions(self, condition: Condition) -> list[str]:
        """Those that could hold the condition's trials."""
        index, tasks = self.index(condition.recipe), condition.contrast.tasks
        counts = index.counts if isinstance(index, TrialIndex) else []
        seen = dict.fromkeys(count["session"] for count in counts if count["task"] in tasks)
        return list(seen) or self.source.sessions(self.name)

    def cut(self, source: Source, recipes: Sequence[Recipe]) -> dict[Recipe, Trials | Refusal]:
        """Load the trials from ``source``, which may stand in for the subject's own."""
        tasks, sfreq = self.recordings.tasks, self.recordings.sfreq
        if self._without_sessions:
            source = WithoutSessions(source, self._without_sessions)
        with self.reading():
            return load_trials(source, self.name, tasks, recipes, sfreq)

    def extract(self, read: Callable[[Self, Recipe], Extract], recipe: Recipe) -> Extract:
        """What ``read`` takes from the files for a recipe. It is kept, and so has to be small."""
        if (read, recipe) not in self._extracts:
            with self.reading():
                self._extracts[read, recipe] = read(self, recipe)
        found: Extract = self._extracts[read, recipe]
        return found

    def store_key(self, recipe: Recipe) -> str | None:
        """Hash all that makes these trials; ``None`` if only loading them can tell."""
        if self._content is None:
            return None
        code = code_hash("data", "paradigms", "simulation")
        settings = (recipe.describe(self.source.card), self.recordings.tasks, self.recordings.sfreq)
        return digest(self._content, *settings, *self._without_sessions, code)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Whatever reads the subject's files does so in this block."""
        label = f"loading subject {self.name} of {self.dataset}"
        try:
            with self._journal.doing("loading", label):
                yield
        except MemoryError:
            raise InterruptedRunError(
                f"Memory ran out while {label}. Try fewer --jobs, fewer bands and windows at a "
                "time, or a lower 'sfreq' in the card."
            ) from None

    def _load(self) -> None:
        keys = {recipe: self.store_key(recipe) for recipe in self.recipes}
        self._loaded = self.cut(self.source, self.recipes)
        for recipe, trials in self._loaded.items():
            self._indexes.setdefault(recipe, trials.index if isinstance(trials, Trials) else trials)
            if isinstance(trials, Trials) and (key := keys[recipe]):
                self._store.put("trials", key, asdict(trials.index))
                if self._cache and self._cache.put(key, trials):
                    self._in_cache.add(recipe)

    def _let_go(self) -> None:
        if self._set_aside is None:
            return
        places: dict[int, Place | None] = {}  # recipes may share their trials
        for recipe, trials in self._loaded.items():
            is_new = recipe not in self._places and recipe not in self._in_cache
            if is_new and isinstance(trials, Trials) and trials.index == self._indexes[recipe]:
                if id(trials) not in places:
                    places[id(trials)] = self._set_aside.put(trials.samples)
                if place := places[id(trials)]:
                    self._places[recipe] = place
        self._loaded = {}

    @cached_property
    def _content(self) -> str | None:
        if self._store.folder is None and self._cache is None:
            return None
        return self.source.content_hash(self.name, self.recordings.tasks)
