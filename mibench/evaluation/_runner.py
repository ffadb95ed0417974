"""The runner: deals a plan's jobs out, and gathers what they give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import ceil

from joblib import Parallel, delayed, effective_n_jobs

from mibench._errors import InputError
from mibench.evaluation._assembly import Gathered, assemble
from mibench.evaluation._conditions import Condition, Study
from mibench.evaluation._job import Job, Outcome, run_job
from mibench.evaluation._plan import Plan
from mibench.evaluation._results import Results
from mibench.evaluation._store import Store

Progress = Callable[[float], None]

_JOBS_PER_WORKER = 2  # with fewer, a worker stands idle while the last subject finishes


def evaluate(
    plan: Plan, studies: Sequence[Study], store: Store, jobs: int, progress: Progress | None
) -> Results:
    """Score every cell of the plan. ``progress`` gets the fraction that is done."""
    if not isinstance(jobs, int) or jobs == 0:
        raise InputError(f"jobs must be a count of processes, or -1 for all cores, not {jobs!r}.")
    workers = effective_n_jobs(jobs)
    gathered = {study.source.card.name: Gathered(study) for study in studies}

    def gather(work: list[Job]) -> None:
        for outcome in _execute(_share_out(work, workers), workers, progress or _ignore):
            gathered[outcome.dataset].add(outcome)

    gather([job for study in studies for job in _jobs_of(study, plan, store)])
    # Only loading shows that subjects differ in rate. It is rare, so it costs a second pass.
    again = []
    for name, found in gathered.items():
        if sfreq := found.lowest_of_differing_rates():
            gathered[name] = Gathered(found.study, warnings=found.layout_warnings())
            again += [replace(job, sfreq=sfreq) for job in _jobs_of(found.study, plan, store)]
    gather(again)
    return assemble(plan, list(gathered.values()))


def _ignore(done: float) -> None:
    pass


def _jobs_of(study: Study, plan: Plan, store: Store) -> Iterator[Job]:
    by_subjects: dict[tuple[str, ...], list[Condition]] = {}
    for condition in study.conditions:
        pooled = condition.scheme.pools_subjects
        for subjects in [condition.subjects] if pooled else zip(condition.subjects):
            by_subjects.setdefault(subjects, []).append(condition)
    for subjects, conditions in by_subjects.items():
        yield Job(study.source.only(subjects), study.tasks, conditions, plan.metric, store)


def _share_out(jobs: list[Job], workers: int) -> list[Job]:
    """Split jobs where there are too few to keep the workers busy; each share loads its data."""
    if workers == 1:
        return jobs
    single = [job for job in jobs if len(job.source.subjects) == 1]
    each = min(ceil(_JOBS_PER_WORKER * workers / max(len(single), 1)), workers)
    return [
        replace(job, share=share, shares=shares)
        for job in sorted(jobs, key=lambda job: -len(job.source.subjects))
        for shares in [each if len(job.source.subjects) == 1 else workers]
        for share in range(shares)
    ]


def _execute(jobs: list[Job], workers: int, progress: Progress) -> Iterator[Outcome]:
    if workers == 1:
        for done, job in enumerate(jobs):
            yield run_job(job, lambda part, done=done: progress((done + part) / len(jobs)))  # type: ignore[misc]
        return
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    for done, outcome in enumerate(parallel(delayed(run_job)(job) for job in jobs), start=1):
        progress(done / len(jobs))
        yield outcome
