"""A user's pipeline under watch: its stored cells are verified, and its new ones probed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench.evaluation._fitting import Tested
from mibench.evaluation._pool import Pool
from mibench.evaluation._prepared import Prepared
from mibench.evaluation._schemes import Fold
from mibench.evaluation.probe._examination import examine
from mibench.evaluation.probe._habits import ADAPTIVE, Habit
from mibench.pipelines._fingerprint import named_values
from mibench.pipelines._opened_files import OpenedFiles, hash_of_file, noting_files

Stored = dict[str, Any]


@dataclass
class _Seen:
    """What this process has learnt of one pipeline, so that it is examined once."""

    habits: set[Habit] | None = None
    opened: OpenedFiles = field(default_factory=OpenedFiles)


_seen: dict[str, dict[Any, _Seen]] = {}  # of the latest run alone


class Probe:
    """Gives one pipeline's cells on one pool and scheme.

    Parameters
    ----------
    pipeline, pool
    folds : sequence of Fold
        All of the scheme's.
    run : str
        Names this run. The cells of one run were computed alike, so one vouches for the rest.
    topic : hashable
        The pipeline is examined once in each process for each topic.
    refit : bool
        Without it, no fit is added, and only the values and files that it reads are compared.
    """

    def __init__(
        self,
        pipeline: Prepared,
        pool: Pool,
        folds: Sequence[Fold],
        run: str,
        topic: Any,
        refit: bool,
    ) -> None:
        if run not in _seen:
            _seen.clear()
        self._seen = _seen.setdefault(run, {}).setdefault(topic, _Seen())
        self._pipeline, self._pool, self._folds = pipeline, pool, folds
        self._run, self._refit = run, refit
        self._verified = {run: True}
        self._tested: dict[bytes, Tested] = {}
        self._hash_of_file = cache(hash_of_file)

    def is_current(
        self, stored: Stored, folds: Sequence[Fold], features: Callable[[], NDArray[Any]]
    ) -> bool:
        """Whether computing the stored cell again would give the same."""
        about = stored["probe"]
        values = {name: value for name, value in self._values.items() if name not in about["state"]}
        files = {name: self._hash_of_file(name) for name in about["files"]}
        if about["run"] != self._run and (values, files) != (about["values"], about["files"]):
            return False
        if not self._refit:
            return True
        if Habit.NOT_PROBED in about["habits"]:
            return False
        if about["run"] not in self._verified:
            X, size = features(), len(folds[0].test)
            with noting_files(self._seen.opened):
                found = self._pipeline.fitter.fit_and_test(X, self._pool.labels, folds[0])
            self._verified[about["run"]] = np.array_equal(
                found.predicted, stored["predicted"][:size]
            ) and np.array_equal(found.decision, stored["decision"][:size])
        return self._verified[about["run"]]

    def compute(self, X: NDArray[Any], folds: Sequence[Fold]) -> Stored | None:
        """What to store of a cell; nothing, if the estimator remembers earlier fits."""
        before, seen, fitter = self._values, self._seen, self._pipeline.fitter
        with noting_files(seen.opened):
            if self._refit and seen.habits is None:
                own_first = [*folds, *self._folds]
                seen.habits, self._tested = examine(
                    self._pipeline, self._pool, X, own_first, seen.opened
                )
            habits = {Habit.NOT_PROBED} if seen.habits is None else seen.habits
            if Habit.REMEMBERS in habits:
                return None
            fitter.adaptive = fitter.adaptive or not ADAPTIVE.isdisjoint(habits)
            stored = fitter.predict(X, self._pool.labels, folds, self._tested)
        after = named_values(self._pipeline.estimator)
        # What its own fits change is a counter or a log, and no setting.
        state = {name for name, _ in before.items() ^ after.items()}
        inputs = sorted(seen.opened.inputs() | self._pool.opened.inputs())
        about = {
            "run": self._run,
            "habits": sorted(habits),
            "values": {name: value for name, value in before.items() if name not in state},
            "state": sorted(state),
            "files": {name: self._hash_of_file(name) for name in inputs},
        }
        return stored | {"probe": about}

    def habits(self, stored: Stored) -> set[str]:
        """Those to report with a cell."""
        skipped = set() if self._refit else {Habit.NOT_PROBED}
        return {*stored["probe"]["habits"], *skipped}

    @cached_property
    def _values(self) -> dict[str, str]:
        return named_values(self._pipeline.estimator)
