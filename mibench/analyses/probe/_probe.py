"""A user's pipeline under watch: its stored cells are verified, and its new ones probed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from mibench._errors import InputError
from mibench._files import digest
from mibench.analyses._built_pipeline import Builder
from mibench.analyses.probe._examination import examine
from mibench.analyses.probe._habits import ADAPTIVE, SENTENCES, Habit
from mibench.pipelines._fingerprint import named_values
from mibench.pipelines._fitting import Tested
from mibench.pipelines._opened_files import OpenedFiles, hash_of_file, noting_files
from mibench.schemes._folds import Fold

Stored = dict[str, Any]


@dataclass
class _Seen:
    """What this process has learnt of one pipeline, so that it is examined once."""

    habits: set[Habit] | None = None
    opened: OpenedFiles = field(default_factory=OpenedFiles)


_seen: dict[str, dict[Any, _Seen]] = {}  # of the latest run alone


class Probe:
    """Gives one pipeline's cells under one scheme.

    Parameters
    ----------
    builder : Builder
    folds : sequence of Fold
        All of the scheme's.
    run : str
        Names this run. The cells of one run were computed alike, so a fold vouches for the
        other cells of the sessions that it uses.
    topic : hashable
        The pipeline is examined once in each process for each topic.
    refit : bool
        Without it, no fit is added, and only the values and files that it reads are compared.
    """

    def __init__(
        self, builder: Builder, folds: Sequence[Fold], run: str, topic: Hashable, refit: bool
    ) -> None:
        if run not in _seen:
            _seen.clear()
        self._seen = _seen.setdefault(run, {}).setdefault(topic, _Seen())
        self._builder, self._folds, self._run, self._refit = builder, folds, run, refit
        self._verified: set[tuple[str, ...]] = set()  # a run, a subject and a session
        self._stale_runs: set[str] = set()
        self._tested: dict[bytes, Tested] = {}
        self._hash_of_file = cache(hash_of_file)

    def made(self, stored: Stored) -> bool:
        """Whether the cell was stored by this very run."""
        return bool(stored["probe"]["run"] == self._run)

    def is_current(self, stored: Stored, folds: Sequence[Fold]) -> bool:
        """Whether computing the stored cell again would give the same."""
        about = stored["probe"]
        values = {name: value for name, value in self._values.items() if name not in about["state"]}
        files = {name: self._hash_of_file(name) for name in about["files"]}
        if (values, files) != (about["values"], about["files"]):
            return False
        if not self._refit:
            return True
        if Habit.NOT_PROBED in about["habits"]:
            return False
        run, fold, pipeline = about["run"], folds[0], self._builder.build()
        used = pipeline.trials.table.iloc[np.union1d(fold.train, fold.test)]
        sessions = {(run, *its) for its in zip(used["subject"], used["session"], strict=True)}
        if run not in self._stale_runs and not sessions <= self._verified:
            X = pipeline.features()
            with noting_files(self._seen.opened):
                found = pipeline.fitter.fit_and_test(X, pipeline.trials.labels, fold)
            earlier = np.column_stack([stored["decision"], stored["predicted"]])[: len(fold.test)]
            self._verified |= sessions
            if not np.array_equal(found.outputs, earlier):
                self._stale_runs.add(run)
        return run not in self._stale_runs

    def compute(self, folds: Sequence[Fold]) -> Stored:
        """What to store of a cell. An estimator that remembers earlier fits is refused."""
        before, seen, pipeline = self._values, self._seen, self._builder.build()
        X, fitter = pipeline.features(), pipeline.fitter
        with noting_files(seen.opened):
            if self._refit and seen.habits is None:
                seen.habits, self._tested = examine(pipeline, [*folds, *self._folds], seen.opened)
            habits = {Habit.NOT_PROBED} if seen.habits is None else seen.habits
            if Habit.REMEMBERS in habits:
                raise InputError(SENTENCES[Habit.REMEMBERS])
            fitter.adaptive = fitter.adaptive or not ADAPTIVE.isdisjoint(habits)
            stored = fitter.predict(X, pipeline.trials.labels, folds, self._tested)
        # What its own fits change is a counter or a log, and no setting.
        state = {name for name, _ in before.items() ^ named_values(pipeline.estimator).items()}
        inputs = sorted(seen.opened.inputs() | pipeline.trials.opened.inputs())
        about = {
            "run": self._run,
            "habits": sorted(habits),
            "values": {name: value for name, value in before.items() if name not in state},
            "state": sorted(state),
            "files": {name: self._hash_of_file(name) for name in inputs},
        }
        return stored | {"probe": about}

    def habits(self, stored: Stored | None) -> set[str]:
        """Those to report with a cell, or with one that has failed."""
        found = set(stored["probe"]["habits"] if stored else self._seen.habits or ())
        return found if self._refit else found | {Habit.NOT_PROBED}

    def reads(self, stored: Stored) -> dict[str, str]:
        """The hashes of the values and files behind a cell, under hashes of their names."""
        about = stored["probe"]
        return {digest(name)[:12]: its for name, its in (about["values"] | about["files"]).items()}

    @cached_property
    def _values(self) -> dict[str, str]:
        return named_values(self._builder.build().estimator)
