"""Workers on a Dask cluster."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, get_client, wait
from joblib import parallel_config

from mibench._errors import InputError, InterruptedRunError
from mibench._streams import print_any_character
from mibench.engine._activity import Activity
from mibench.engine._job import Job, Outcome
from mibench.engine._local_workers import starting_workers
from mibench.engine._run_job import run_job
from mibench.engine._workers import Workers

_CONNECT_SECONDS, _POLL_SECONDS = 10, 0.5
_RETURN_SECONDS = 60  # for a worker to be started again, once the last has gone
_LOST = "The Dask scheduler was lost, or cancelled the work."


class DaskWorkers(Workers):
    """The scheduler keeps each attempt's activity, under the key of its task."""

    def __init__(self, client: Client) -> None:
        self._client, self._shelf = client, f"mibench-{uuid4().hex}"
        self.count = max(len(client.nthreads()), 1)
        self._last_worker_seen: float | None = None  # a cluster's first may be in a queue

    def _start(self, job: Job, scratch: Path) -> Future:
        key = f"mibench-{uuid4().hex}"
        # Bound into a partial, a job is not searched for Dask's own collections.
        future: Future = self._client.submit(partial(_work, job, [self._shelf, key]), key=key)
        return future

    def _wait(self, attempts: list[Future]) -> list[Future]:
        if self._client.status != "running":
            raise InterruptedRunError(_LOST)
        with suppress(TimeoutError, CancelledError), self._client.as_current():
            wait(attempts, _POLL_SECONDS, "FIRST_COMPLETED")
        if self._ask(self._client.nthreads):
            self._last_worker_seen = time.monotonic()
        elif self._last_worker_seen and time.monotonic() > self._last_worker_seen + _RETURN_SECONDS:
            raise InterruptedRunError(
                f"No Dask worker is left, and none came back in {_RETURN_SECONDS} s. Start "
                "workers with a nanny, which restarts one that an estimator has crashed."
            )
        return [future for future in attempts if future.done()]

    def _activities(self, attempts: list[Future]) -> list[Activity]:
        noted = self._ask(self._client.get_metadata, self._shelf, None) or {}
        return [Activity(*noted.get(future.key, ())) for future in attempts]

    def _collect(self, attempt: Future) -> Outcome | None:
        try:
            outcome: Outcome | None = attempt.result()
            return outcome
        except KilledWorker:
            return None
        except CancelledError:
            raise InterruptedRunError(_LOST) from None
        finally:
            attempt.release()

    def _stop(self, attempts: list[Future]) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(attempts)
                self._client.set_metadata(self._shelf, {})

    def _ask(self, question: Any, *arguments: Any) -> Any:
        try:
            return question(*arguments)
        except OSError:
            raise InterruptedRunError(_LOST) from None


def _work(job: Job, place: list[str]) -> Outcome | None:
    print_any_character()
    client = get_client()
    # Dask hands a dead worker's task to another. What is to follow is for the engine to say.
    if Activity(*client.get_metadata(place, ())).stage not in ("starting", "finished"):
        return None
    with parallel_config(backend="sequential"):
        return run_job(job, lambda activity: client.set_metadata(place, list(activity)))


@contextmanager
def connected(cluster: Any, local_workers: int) -> Iterator[DaskWorkers]:
    """``cluster`` is a ``Client``, which stays open, a scheduler's address, or ``"local"``."""
    with ExitStack() as opened:
        if isinstance(cluster, str) and cluster == "local":
            # By default, a worker that takes 15 s to start again is given up.
            opened.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}))
            with starting_workers():
                cluster = opened.enter_context(_local_cluster(local_workers))
        if not isinstance(cluster, Client):
            try:
                client = Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {cluster} ({error}). "
                    "Give its address, as in tcp://HOST:8786, or 'local'."
                ) from None
            cluster = opened.enter_context(client)
        yield DaskWorkers(cluster)


def _local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        # Its status pages are served even so: on a free port, to this machine only.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
