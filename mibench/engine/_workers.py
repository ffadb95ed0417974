"""Handing jobs to workers, and watching them. A subclass says where the workers are."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mibench.engine._activity import Activity
from mibench.engine._job import Job, Outcome
from mibench.engine._run_job import run_job
from mibench.engine._worker_death import Deaths

#: Gets the share of the work that is done, and what is under way.
Report = Callable[[float, Sequence[Activity]], None]


class InProcess:
    """No worker at all: a crash ends the caller too."""

    count = 1

    def run(self, jobs: Sequence[Job], report: Report) -> Generator[Outcome]:
        """Yield each job's outcome."""
        for done, job in enumerate(jobs):

            def write(activity: Activity, done: int = done) -> None:
                report((done + activity.done) / len(jobs), [activity])

            yield run_job(job, write)


class Workers(ABC):
    """``count`` of them, which take ``capacity`` jobs at a time."""

    count: int
    capacity: float = math.inf

    def run(self, jobs: Sequence[Job], report: Report) -> Generator[Outcome]:
        """Yield each job's outcome, as they finish."""
        waiting, deaths, done = deque(jobs), Deaths(), 0
        running: dict[Any, Job] = {}
        # Windows cannot delete the journal of a worker that is still ending.
        with TemporaryDirectory(prefix="mibench-", ignore_cleanup_errors=True) as scratch:
            try:
                while waiting or running:
                    while waiting and len(running) < self.capacity:
                        job = waiting.popleft()
                        running[self._start(job, Path(scratch))] = job
                    finished = self._wait(list(running))
                    latest = dict(zip(running, self._activities(list(running)), strict=True))
                    for attempt in finished:
                        job = running.pop(attempt)
                        if outcome := self._collect(attempt):
                            done += 1
                            yield outcome
                            continue
                        if not job.store.folder:  # or each death would repeat all finished units
                            job = replace(job, store=replace(job.store, folder=Path(scratch)))
                        waiting.appendleft(deaths.next_attempt(job, latest[attempt]))
                    under_way = [latest[attempt] for attempt in running]
                    report((done + sum(each.done for each in under_way)) / len(jobs), under_way)
            finally:
                self._stop(list(running))

    @abstractmethod
    def _start(self, job: Job, scratch: Path) -> Any:
        """Begin an attempt at the job."""

    @abstractmethod
    def _wait(self, attempts: list[Any]) -> list[Any]:
        """Give those that have ended, after a moment at most."""

    @abstractmethod
    def _activities(self, attempts: list[Any]) -> list[Activity]:
        """What each was last known to be doing."""

    @abstractmethod
    def _collect(self, attempt: Any) -> Outcome | None:
        """The outcome of one that has ended; ``None`` if its worker died."""

    @abstractmethod
    def _stop(self, attempts: list[Any]) -> None:
        """End those that are still under way."""
