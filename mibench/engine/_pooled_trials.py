"""The trials that folds draw on, and what pipelines' per-trial steps make of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone

from mibench._files import digest
from mibench._keys import Contrast
from mibench.engine._activity import Journal
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._loading import Layout
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._opened_files import OpenedFiles, noting_files
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme
from mibench.schemes._usable_folds import Split, split_session


class Steps(NamedTuple):
    """A pipeline's per-trial steps. Pipelines with the same ``key`` share their work."""

    key: str
    steps: Sequence[Any]
    pipeline: str


class PooledTrials:
    """One contrast's trials, of all the subjects in a scheme's scope."""

    def __init__(
        self,
        members: Sequence[tuple[SubjectTrials, TrialIndex]],
        recipe: Recipe,
        contrast: Contrast,
        journal: Journal,
    ) -> None:
        self.recipe, self.classes, self._journal = recipe, list(contrast.classes), journal
        tables = [
            index.table(contrast.classes).assign(dataset=member.dataset, subject=member.name)
            for member, index in members
        ]
        self._parts = [
            (member, index, table["row"].to_numpy())
            for (member, index), table in zip(members, tables, strict=True)
            if len(table)
        ]
        layouts = [Layout(tuple(index.channels), index.sfreq) for _, index, _ in self._parts]
        self.layout = Layout.common(layouts) if layouts else Layout((), 0.0)
        table = pd.concat([t for t in tables if len(t)] or tables).reset_index(names="trial")
        table["cue"] = table.groupby(["dataset", "subject", "group"], sort=False).ngroup()
        sessions = table.groupby(["dataset", "subject", "session"], sort=False).ngroup()
        self.table = table
        self.labels: NDArray[np.int64] = table["label"].to_numpy()
        self.context = {"groups": table["cue"].to_numpy(), "sessions": sessions.to_numpy()}
        self.opened = OpenedFiles()  # by the per-trial steps
        self._hashes, self._signatures = (
            np.array([int(text[:16], 16) for text in table[column]], dtype=np.uint64)
            for column in ("hash", "signature")
        )
        self._cleaning = recipe.steps(members[0][0].source.card)
        self._wanted: dict[str, Steps] = {}
        self._features: dict[str, Any] = {}

    def split(self, scheme: Scheme, subject: SubjectTrials, sessions: Sequence[str]) -> list[Split]:
        """The folds of those of the subject's sessions that the scheme tests."""
        place = (self.table, self.classes, subject.dataset, subject.name)
        chronology = subject.source.chronology
        splits = (split_session(scheme, Session(*place, name, chronology)) for name in sessions)
        return [split for split in splits if split]

    def split_hash(self, folds: Sequence[Fold]) -> str:
        """Name the recorded trials, their preprocessing and the folds, alike on any machine."""
        return digest(self._cleaning, self._hash_of(folds, self._signatures))

    def content_hash(self, folds: Sequence[Fold]) -> str:
        """Name the very samples that the folds give a pipeline, down to their rounding."""
        return self._hash_of(folds, self._hashes)

    def want(self, steps: Steps) -> None:
        """Say that ``features`` will be asked for these."""
        self._wanted.setdefault(steps.key, steps)

    def features(self, steps: Steps) -> NDArray[Any]:
        """Apply the steps to every trial.

        With several subjects, all that is wanted is computed as each is loaded, and its samples
        are then let go.
        """
        if steps.key not in self._features:
            self._features = {}
            others = self._wanted if len(self._parts) > 1 else {}
            self._features = self._compute({**others, steps.key: steps})
        if isinstance(found := self._features[steps.key], Exception):
            raise found
        return np.asarray(found)

    def first_samples(self, count: int) -> NDArray[np.float64]:
        """The first trials, as the per-trial steps get them."""
        member, index, rows = self._parts[0]
        return self._samples(member, index, rows[:count])

    def _hash_of(self, folds: Sequence[Fold], names: NDArray[np.uint64]) -> str:
        if not folds:
            return ""
        rows = np.concatenate([side for fold in folds for side in (fold.train, fold.test)])
        sizes = [(len(fold.train), len(fold.test)) for fold in folds]
        columns = [names[rows], self.labels[rows]]
        columns += [pd.factorize(values[rows])[0] for values in self.context.values()]
        return digest(self.layout.channels, float(self.layout.sfreq), sizes, *columns)

    def _samples(self, member: SubjectTrials, index: TrialIndex, rows: Any) -> NDArray[np.float64]:
        samples = member.samples(self.recipe)
        if len(rows) < len(samples) or list(self.layout.channels) != index.channels:
            channels = [index.channels.index(name) for name in self.layout.channels]
            samples = samples[np.ix_(rows, channels)]
            samples.flags.writeable = False
        return samples

    def _compute(self, wanted: Mapping[str, Steps]) -> dict[str, Any]:
        features: dict[str, Any] = {}
        first = 0
        for member, index, rows in self._parts:
            samples = self._samples(member, index, rows)
            for key, steps in wanted.items():
                if isinstance(features.get(key), Exception):
                    continue
                try:
                    values = self._apply(steps, samples)
                    if len(self._parts) == 1:
                        features[key] = values
                        continue
                    if key not in features:
                        features[key] = np.empty((len(self.table), *values.shape[1:]), values.dtype)
                    features[key][first : first + len(rows)] = values
                except Exception as error:  # only the pipelines with these steps fail
                    features[key] = error
            first += len(rows)
        return features

    def _apply(self, steps: Steps, values: NDArray[Any]) -> NDArray[Any]:
        label = f"running the per-trial steps of {steps.pipeline}"
        with self._journal.doing("computing", label, steps.pipeline), noting_files(self.opened):
            for step in steps.steps:
                values = np.asarray(clone(step).fit_transform(values))
        return values
