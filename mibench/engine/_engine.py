"""The engine's front: an analysis and some datasets go in, and its units' results come out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from joblib import cpu_count, effective_n_jobs

from mibench._english import listed
from mibench._errors import InputError
from mibench._progress import NamingProgress
from mibench.engine._activity import Activity
from mibench.engine._analysis import Analysis, Result
from mibench.engine._job import Job, Outcome, Recordings
from mibench.engine._loaded_dataset import LoadedDataset
from mibench.engine._local_workers import LocalWorkers
from mibench.engine._sharing_out import group_subjects, share_out
from mibench.engine._store import Store
from mibench.engine._workers import InProcess, Workers
from mibench.plans._conditions import PlannedDataset

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Execution:
    """Where and how work is done, as :func:`mibench.run` describes it."""

    jobs: int = 1
    dask: Any = None
    timeout: float | None = None
    isolate: bool = False
    debug: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs == 0:
            raise InputError(
                f"jobs must be a count of processes, or -1 for all cores, not {self.jobs!r}."
            )
        if self.timeout is not None and not 0 < self.timeout < 1e9:
            raise InputError(f"timeout must be a positive number of seconds, not {self.timeout!r}.")
        if self.debug and (self.jobs != 1 or self.dask or self.timeout):
            raise InputError(
                "--debug runs in this process. Leave out --jobs, --dask and --timeout."
            )


@dataclass
class Engine:
    """Runs analyses on one set of workers, with one store."""

    workers: Workers | InProcess = field(default_factory=InProcess)
    store: Store = field(default_factory=Store)
    execution: Execution = field(default_factory=Execution)
    _under_way: str = ""
    _stage: tuple[int, int] = (0, 1)

    def run(
        self,
        analysis: Analysis[Result],
        datasets: Sequence[PlannedDataset],
        stage: tuple[int, int] = (0, 1),
    ) -> tuple[list[Result], list[LoadedDataset]]:
        """Give the result of every unit, in no order, and what loading showed of each dataset.

        ``stage`` is its place, from 0, and the number of analyses that share one show of progress.
        """
        self._stage = stage
        loaded = {dataset.name: LoadedDataset(dataset) for dataset in datasets}
        jobs = [
            Job(analysis, *group, self.store, self.execution.timeout, self.execution.debug)
            for group in group_subjects(datasets)
        ]
        outcomes = self._carry_out(jobs, loaded)
        # Only loading shows that subjects differ in rate. It is rare, so it costs a second pass.
        rates = {name: rate for name, own in loaded.items() if (rate := own.rate_to_agree_on())}
        if rates:
            for name in rates:
                loaded[name].common_rate = rates[name]
                loaded[name].warnings += loaded[name].layout_warnings()
            jobs = [replace(job, recordings=_at(rates, job.recordings)) for job in jobs]
            again = [job for job in jobs if any(part.sfreq for part in job.recordings)]
            outcomes = [outcome for outcome in outcomes if rates.keys().isdisjoint(outcome.indexes)]
            outcomes += self._carry_out(again, loaded)
        return [result for outcome in outcomes for result in outcome.results], list(loaded.values())

    def _carry_out(self, jobs: list[Job], loaded: dict[str, LoadedDataset]) -> list[Outcome]:
        outcomes = []
        try:
            with closing(
                self.workers.run(share_out(jobs, self.workers.count), self._report)
            ) as run:
                for outcome in run:
                    for (shelf, key), content in outcome.to_store.items():
                        if self.store.get(shelf, key) != content:
                            self.store.put(shelf, key, content)
                    for name, indexes in outcome.indexes.items():
                        loaded[name].indexes |= indexes
                    outcomes.append(replace(outcome, to_store={}))
        except KeyboardInterrupt as stop:
            if self._under_way:
                stop.add_note(f"It was {self._under_way}.")
            raise
        return outcomes

    def _report(self, done: float, under_way: Sequence[Activity]) -> None:
        labels = [activity.label for activity in under_way if activity.stage != "finished"]
        self._under_way = listed(dict.fromkeys(labels), most=3)
        if isinstance(progress := self.execution.progress, NamingProgress):
            progress.name(self._under_way)
        if progress:
            progress((self._stage[0] + done) / self._stage[1])


@contextmanager
def open_workers(execution: Execution, user_code: bool) -> Iterator[Workers | InProcess]:
    """``user_code`` says that a pipeline is not built in."""
    count = effective_n_jobs(execution.jobs)
    if execution.dask is not None:
        try:
            from mibench.engine._dask_workers import connected
        except ImportError:
            raise InputError("--dask needs Dask. Install mibench with its 'dask' extra.") from None
        with connected(execution.dask, cpu_count() if execution.jobs == 1 else count) as workers:
            yield workers
    elif (
        count > 1 or execution.timeout or (execution.isolate and user_code and not execution.debug)
    ):
        with closing(LocalWorkers(count, user_code)) as local:
            yield local
    else:
        yield InProcess()


def _at(rates: dict[str, float], recordings: Sequence[Recordings]) -> list[Recordings]:
    return [replace(part, sfreq=rates.get(part.source.card.name)) for part in recordings]
