"""Where jobs run: in this process, in joblib's, or on a Dask cluster."""

import logging
import multiprocessing.resource_tracker
import os
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

import mne
import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import BrokenProcessPool
from joblib.externals.loky.backend import resource_tracker
from threadpoolctl import threadpool_limits

from mibench._errors import InputError, InterruptedRunError

Progress = Callable[[float], None]
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
#: Says what to run in place of a job that killed its worker; nothing, if there is no way round.
Fallback = Callable[[Any], Sequence[Any]]

_CONNECT_SECONDS = 10
# Jobs seed the global generators and catch warnings, so a worker's threads take turns.
_one_at_a_time = threading.RLock()


@contextmanager
def isolated() -> Iterator[None]:
    """One thread, so that ``jobs`` cannot change a result; and the caller's generators restored."""
    with _one_at_a_time, threadpool_limits(1), mne.use_log_level("error"):
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002


class Workers:
    """``count`` processes of this machine; one means this process itself.

    joblib keeps its processes between runs, with the modules and the environment that they had.
    A user's code may depend on either, so it gets ``fresh`` ones.
    """

    def __init__(self, count: int = 1, fresh: bool = False) -> None:
        self.count, self._generation = count, uuid4().hex if fresh else ""

    def run(
        self,
        function: Callable[..., Outcome],
        jobs: Sequence[Job],
        progress: Progress | None = None,
        fallback: Fallback = lambda job: (),
    ) -> Iterator[Outcome]:
        """Yield ``function(job)`` for each job, as they finish.

        In this process, ``function`` also gets a callback for the part of its job that is done.
        """
        report = progress or (lambda done: None)
        if type(self) is Workers and self.count == 1:
            for done, job in enumerate(jobs):
                yield function(job, partial(_report_part, report, done, len(jobs)))
            return
        done, total = 0, len(jobs)
        while jobs:
            fatal: list[Job] = []
            for outcome in self._attempt(function, jobs, fatal):
                done += 1
                report(done / total)
                yield outcome
            jobs = [other for job in fatal for other in fallback(job) or _give_up()]
            total += len(jobs) - len(fatal)

    def _attempt(
        self, function: Callable[..., Outcome], jobs: Sequence[Job], fatal: list[Job]
    ) -> Iterator[Outcome]:
        """Run the jobs, and add to ``fatal`` those that keep killing their worker."""
        waiting = dict(enumerate(jobs))

        def run(numbers: list[int]) -> Iterator[Outcome]:
            calls = [delayed(_numbered)(number, function, waiting[number]) for number in numbers]
            parallel = Parallel(
                self.count,
                return_as="generator_unordered",
                batch_size=1,
                max_nbytes=None,
                initializer=_serve,
                initargs=(os.getpid(), self._generation),
            )
            with _starting_workers():
                finished = parallel(calls)
            for number, outcome in finished:
                del waiting[number]
                yield outcome

        while waiting:
            try:
                yield from run(list(waiting))
            except BrokenProcessPool:
                # Any job that was under way may be the cause, so each is tried again alone.
                for number in list(waiting)[: self.count]:
                    try:
                        yield from run([number])
                    except BrokenProcessPool:
                        fatal.append(waiting.pop(number))


class _Cluster(Workers):
    """Dask itself hands a dead worker's job to another, a few times over."""

    def __init__(self, client: Any) -> None:
        super().__init__(max(len(client.nthreads()), 1))
        self._client = client

    def _attempt(
        self, function: Callable[..., Outcome], jobs: Sequence[Job], fatal: list[Job]
    ) -> Iterator[Outcome]:
        from distributed import KilledWorker, as_completed

        # Bound into a partial, a job is not searched for Dask's own collections.
        waiting = {
            self._client.submit(partial(_numbered, number, function, job), pure=False): job
            for number, job in enumerate(jobs)
        }
        try:
            for future in as_completed(list(waiting), loop=self._client.loop):
                try:
                    yield future.result()[1]
                except KilledWorker:
                    fatal.append(waiting[future])
                del waiting[future]
                future.release()
        except CancelledError:
            raise InterruptedRunError(
                "The Dask scheduler was lost, or cancelled the work."
            ) from None
        finally:
            if waiting and self._client.status == "running":
                self._client.cancel(list(waiting))


@contextmanager
def open_workers(jobs: int, dask: Any = None, fresh: bool = False) -> Iterator[Workers]:
    """``dask`` is a ``Client``, which stays open, a scheduler's address, or ``"local"``."""
    if not isinstance(jobs, int) or jobs == 0:
        raise InputError(f"jobs must be a count of processes, or -1 for all cores, not {jobs!r}.")
    if dask is None:
        yield Workers(effective_n_jobs(jobs), fresh)
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("--dask needs Dask. Install mibench with its 'dask' extra.") from None
    with ExitStack() as opened:
        if isinstance(dask, str) and dask == "local":
            with _starting_workers():
                cluster = LocalCluster(
                    n_workers=cpu_count() if jobs == 1 else effective_n_jobs(jobs),
                    threads_per_worker=1,
                    memory_limit=0,
                    host="127.0.0.1",
                    dashboard_address=None,
                    # Its status pages are served even so: on a free port, to this machine only.
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
                dask = opened.enter_context(cluster)
        if not isinstance(dask, Client):
            try:
                client = Client(dask, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {dask} ({error}). "
                    "Give its address, as in tcp://HOST:8786, or 'local'."
                ) from None
            dask = opened.enter_context(client)
        yield _Cluster(dask)


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Processes started here never get Ctrl-C, even while importing; this one gets it after."""
    if os.name != "posix":
        yield
        return
    # Starting a tracker would unblock the signal.
    multiprocessing.resource_tracker.ensure_running()
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _report_part(report: Progress, done: int, total: int, part: float) -> None:
    report((done + part) / total)


def _numbered(number: int, function: Callable[..., Outcome], job: Any) -> tuple[int, Outcome]:
    # An estimator's own n_jobs would multiply the workers.
    with parallel_config(backend="sequential"):
        return number, function(job)


def _serve(parent: int, generation: str) -> None:
    """Start a worker: Ctrl-C is for the parent to handle, and a killed parent leaves no orphan."""
    if os.getpid() == parent:
        return

    def leave_with_parent() -> None:
        while os.getppid() == started_by:
            time.sleep(0.5)
        os._exit(1)

    started_by = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _give_up() -> Sequence[Any]:
    raise InterruptedRunError(
        "Worker processes keep dying, most often for lack of memory. Try fewer --jobs."
    )
