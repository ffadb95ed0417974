"""A worker's part: each of a job's units is taken from the store, or computed and stored."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from mibench._determinism import isolated
from mibench._errors import InputError, InterruptedRunError, NotApplicableError
from mibench._failure import Failure
from mibench.engine._activity import Activity, Journal
from mibench.engine._analysis import Impossible, Unit, Work
from mibench.engine._job import Job, Outcome
from mibench.engine._store import is_disk_full
from mibench.engine._workspace import Workspace
from mibench.plans._conditions import by_trials


class _Pending(NamedTuple):
    unit: Unit[Any]
    key: str | None
    stored: Any


def run_job(job: Job, write: Callable[[Activity], None]) -> Outcome:
    """Do the job, and ``write`` each of its activities as it begins."""
    journal = Journal(write, job.timeout, job.given_up)
    with isolated(), closing(Workspace(job, journal)) as workspace:
        outcome = _Attempt(job, journal, workspace).run()
    journal.finish()
    return outcome


class _Attempt:
    def __init__(self, job: Job, journal: Journal, workspace: Workspace) -> None:
        self._job, self._journal, self._outcome = job, journal, Outcome()
        self._workspace = workspace
        self._turns: dict[str, dict[Hashable, int]] = defaultdict(dict)

    def run(self) -> Outcome:
        self._outcome.indexes = self._workspace.indexes()
        groups = by_trials(self._job.conditions) or [[]]
        for number, conditions in enumerate(groups):
            pending = self._look_up(self._job.analysis.units(self._workspace, conditions))
            total = len(pending)
            with isolated():  # again: building a pipeline may have loaded a library with threads
                while pending:  # popping lets go of each fitted model once its units are done
                    self._journal.done = (number + 1 - len(pending) / total) / len(groups)
                    self._compute(*pending.pop(0))
        return self._outcome

    def _look_up(self, units: Iterable[Work[Any]]) -> list[_Pending]:
        """Finish the units that are stored, and put the others in order."""
        pending: dict[str, list[_Pending]] = {}
        for unit in units:
            if isinstance(unit, Impossible):
                if self._job.share == 0:
                    self._outcome.results.append(unit.result)
                continue
            if not self._is_ours(unit):
                continue
            with self._surviving(unit):
                key = unit.store_key()
                stored = self._workspace.store.get(unit.shelf, key) if key else None
                if stored is not None and unit.trusts(stored):
                    self._outcome.results.append(unit.result(stored, stored))
                else:
                    pending.setdefault(unit.announce(), []).append(_Pending(unit, key, stored))
        return [each for alike in pending.values() for each in alike]

    def _is_ours(self, unit: Unit[Any]) -> bool:
        """Each pipeline's bundles are dealt out in turn, so that no share gets all slow ones."""
        turns = self._turns[unit.pipeline]
        first = list(self._turns).index(unit.pipeline)
        return (
            turns.setdefault(unit.bundle, first + len(turns)) % self._job.shares == self._job.share
        )

    def _compute(self, unit: Unit[Any], key: str | None, stored: Any) -> None:
        with self._surviving(unit):
            with self._journal.doing("computing", unit.label, unit.pipeline, unit.name):
                content = unit.compute(stored)
            if key and content is not stored:
                self._workspace.store.put(unit.shelf, key, content)
                self._outcome.to_store[unit.shelf, key] = content
            self._outcome.results.append(unit.result(content, stored))

    @contextmanager
    def _surviving(self, unit: Unit[Any]) -> Iterator[None]:
        """An error fails the unit alone, unless it is the machine's."""
        try:
            yield
        except (Exception, SystemExit) as error:
            if is_disk_full(error) or isinstance(error, InterruptedRunError):
                raise
            if self._job.debug and not isinstance(error, InputError | NotApplicableError):
                raise
            self._outcome.results.append(unit.failed(Failure.of(error)))
