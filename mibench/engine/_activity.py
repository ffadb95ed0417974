"""What a job is doing just now. It is noted outside the worker, and so outlives a crash."""

import faulthandler
import os
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Literal, NamedTuple

from mibench._errors import GivenUpError

Stage = Literal["starting", "loading", "building", "computing", "finished"]


class Activity(NamedTuple):
    """It can be written as JSON."""

    stage: Stage = "starting"
    label: str = "starting a worker"
    pipeline: str = ""
    name: str = ""  # tells it from others with the same label
    deadline: float | None = None  # by the clock
    done: float = 0.0  # the share of the job

    @property
    def kind(self) -> str:
        """Names all that the same code does at this stage."""
        return f"{self.stage} {self.pipeline or self.label}"


class Journal:
    """Keeps a job's activity up to date, by ``write``, and enforces the timeout."""

    def __init__(
        self, write: Callable[[Activity], None], timeout: float | None, given_up: Mapping[str, str]
    ) -> None:
        self._write, self._timeout, self._given_up = write, timeout, given_up
        self._open: list[Activity] = []
        self.done = 0.0

    @contextmanager
    def doing(
        self, stage: Stage, label: str, pipeline: str = "", name: Hashable = None
    ) -> Iterator[None]:
        """Note the block as an activity. One that killed a worker before is refused."""
        activity = Activity(stage, label, pipeline, repr(name or label))
        if reason := self._given_up.get(activity.name) or self._given_up.get(activity.kind):
            raise GivenUpError(reason)
        self._open.append(activity)
        self._begin(activity)
        try:
            yield
        finally:
            self._open.pop()
            if self._timeout:
                faulthandler.cancel_dump_traceback_later()
        if self._open:
            self._begin(self._open[-1])

    def finish(self) -> None:
        """Note that the job is done."""
        self._write(Activity("finished", "", done=1.0))

    def _begin(self, activity: Activity) -> None:
        deadline = None
        if self._timeout and activity.stage == "loading":
            faulthandler.cancel_dump_traceback_later()  # loading is no pipeline's time
        elif self._timeout:
            deadline = time.time() + self._timeout
            # Unlike a thread or a signal handler, this can end code that never returns to Python.
            faulthandler.dump_traceback_later(self._timeout, file=_nowhere(), exit=True)
        self._write(activity._replace(deadline=deadline, done=self.done))


@cache
def _nowhere() -> int:
    return os.open(os.devnull, os.O_WRONLY)
