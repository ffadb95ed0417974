"""Workers that are processes of this machine."""

import gc
import io
import json
import multiprocessing.resource_tracker
import multiprocessing.util
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import psutil
from joblib import parallel_config
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker

from mibench._process import ONE_THREAD, may_fork
from mibench._streams import print_any_character
from mibench.engine._activity import Activity
from mibench.engine._job import Job, Outcome
from mibench.engine._run_job import run_job
from mibench.engine._workers import Workers

_IDLE_SECONDS, _POLL_SECONDS = 300, 0.2

# Starting a process takes seconds, so those that ran only mibench's code serve the next run too.
_spare: list[ProcessPoolExecutor] = []


class _Attempt(NamedTuple):
    future: Future[Outcome]
    process: ProcessPoolExecutor  # of one worker, so that its death harms no other
    journal: Path


class LocalWorkers(Workers):
    """A user's code may depend on its process's modules and environment, so it gets new ones."""

    def __init__(self, count: int, user_code: bool) -> None:
        self.count = self.capacity = count
        self._idle = [] if user_code else _spare
        self._is_first = True

    def close(self) -> None:
        """End the processes that no later run may use."""
        while self._idle and self._idle is not _spare:
            self._idle.pop().shutdown(wait=False)

    def _start(self, job: Job, scratch: Path) -> _Attempt:
        journal = scratch / uuid4().hex
        journal.touch()
        is_first, self._is_first = self._is_first, False
        if is_first and self.count == 1 and not self._idle and may_fork():
            return _forked(job, journal)
        with starting_workers():
            while self._idle:
                with suppress(BrokenProcessPool):  # it may have died since its last job
                    process = self._idle.pop()
                    return _Attempt(process.submit(_work, job, journal), process, journal)
            process = ProcessPoolExecutor(
                1,
                timeout=_IDLE_SECONDS,
                env=ONE_THREAD,
                initializer=_serve,
                initargs=(os.getpid(),),
            )
            return _Attempt(process.submit(_work, job, journal), process, journal)

    def _wait(self, attempts: list[_Attempt]) -> list[_Attempt]:
        ended, _ = wait([attempt.future for attempt in attempts], _POLL_SECONDS, FIRST_COMPLETED)
        return [attempt for attempt in attempts if attempt.future in ended]

    def _activities(self, attempts: list[_Attempt]) -> list[Activity]:
        whole_lines = (attempt.journal.read_text("ascii").split("\n")[:-1] for attempt in attempts)
        return [Activity(*json.loads(lines[-1])) if lines else Activity() for lines in whole_lines]

    def _collect(self, attempt: _Attempt) -> Outcome | None:
        if isinstance(attempt.future.exception(), BrokenProcessPool):
            return None
        self._idle.append(attempt.process)
        return attempt.future.result()

    def _stop(self, attempts: list[_Attempt]) -> None:
        for attempt in attempts:
            attempt.process.shutdown(kill_workers=True)


def _forked(job: Job, journal: Path) -> _Attempt:
    """Begin in a copy of this process. If it dies, the next attempt has a new one."""
    gc.freeze()  # or the copy's first collection would write to every page that they share
    context = multiprocessing.get_context("fork")
    with starting_workers(are_copies=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This process .* is multi-threaded")  # the progress bar
        settings = {"initializer": _serve_as_copy, "initargs": (os.getpid(),)}
        process = ProcessPoolExecutor(1, context=context, **settings)
        return _Attempt(process.submit(_work, job, journal), process, journal)


@contextmanager
def starting_workers(are_copies: bool = False) -> Iterator[None]:
    """Processes started here never get Ctrl-C, even while importing; this one gets it after."""
    if os.name != "posix":
        yield
        return
    if not are_copies:  # starting a tracker would unblock the signal
        multiprocessing.resource_tracker.ensure_running()
        resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _work(job: Job, journal: Path) -> Outcome:
    # An estimator's own n_jobs would multiply the workers.
    with parallel_config(backend="sequential"), journal.open("a", encoding="ascii") as file:
        return run_job(job, lambda activity: print(json.dumps(activity), file=file, flush=True))


def _serve_as_copy(parent: int) -> None:
    """The parent's streams may belong to its progress bar, whose thread may hold their locks."""
    for number, name in enumerate(("stdout", "stderr"), 1):
        encoding = getattr(getattr(sys, f"__{name}__"), "encoding", None)
        with suppress(OSError):
            stream = open(number, "w", 1, encoding, "backslashreplace", closefd=False)  # noqa: SIM115
            setattr(sys, name, stream)
    multiprocessing.util.Finalize(None, _flush_files, exitpriority=0)
    _serve(parent)


def _flush_files() -> None:
    """A copy ends without closing the files that a pipeline has left open."""
    for file in gc.get_objects():
        if issubclass(type(file), io.TextIOWrapper | io.BufferedWriter | io.BufferedRandom):
            with suppress(OSError, ValueError):
                file.flush()


def _serve(parent: int) -> None:
    """Start a worker: Ctrl-C is for the parent to handle, and a killed parent leaves no orphan."""

    def leave_with_parent() -> None:
        # Windows gives an orphan no new parent, so the process itself is watched.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    print_any_character()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
