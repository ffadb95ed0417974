"""What follows when a worker dies: the job runs again, without what keeps killing it."""

import time
from collections import Counter
from dataclasses import replace

from mibench._errors import InterruptedRunError
from mibench.engine._activity import Activity
from mibench.engine._job import Job

_DIED = "Its worker process died each time: the estimator crashed it, or memory ran out."
_NOT_TRIED = "It was given up, as this pipeline's worker process died on two parts of this subject."
_TOO_SLOW = "It was stopped at the timeout of {:g} s. Raise --timeout, if it is only slow."
_SECOND_CHANCES = 2  # for each pipeline in a run: every death costs a new worker


class Deaths:
    """The deaths of one run."""

    def __init__(self) -> None:
        self._of_kind: Counter[str] = Counter()

    def next_attempt(self, job: Job, last: Activity) -> Job:
        """Give the job to run again, after its worker died during ``last``."""
        if job.timeout and last.deadline and time.time() >= last.deadline:
            return _giving_up(job, last.name, _TOO_SLOW.format(job.timeout))
        earlier = [death for death in job.deaths if death.kind == last.kind]
        job = replace(job, deaths=(*job.deaths, last))
        if last.stage not in ("building", "computing"):
            if earlier:
                raise InterruptedRunError(
                    f"A worker died twice while {last.label or 'sending its results'}, most often "
                    "for lack of memory. Try fewer --jobs."
                )
            return job
        self._of_kind[last.kind] += 1
        if any(death.name in job.given_up for death in earlier):
            return _giving_up(job, last.kind, _NOT_TRIED)  # not one unit's fault, then
        again = any(death.name == last.name for death in earlier)
        if again or self._of_kind[last.kind] > _SECOND_CHANCES:
            return _giving_up(job, last.name, _DIED)
        return job


def _giving_up(job: Job, name: str, reason: str) -> Job:
    return replace(job, given_up={**job.given_up, name: reason})
