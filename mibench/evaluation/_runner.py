"""The runner: deals a plan's jobs out, and gathers what they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from uuid import uuid4

from mibench.evaluation._assembly import Gathered, assemble
from mibench.evaluation._conditions import Condition, Study
from mibench.evaluation._job import Job, run_job
from mibench.evaluation._plan import Plan
from mibench.evaluation._results import Results
from mibench.evaluation._store import Store
from mibench.evaluation._workers import Progress, Workers
from mibench.evaluation.probe._habits import with_habits


def evaluate(
    plan: Plan,
    studies: Sequence[Study],
    store: Store,
    workers: Workers,
    progress: Progress | None,
    probe: bool,
) -> Results:
    """Score every cell of the plan. ``progress`` gets the fraction that is done."""
    gathered = {study.source.card.name: Gathered(study) for study in studies}
    run = uuid4().hex

    def gather(jobs: list[Job]) -> None:
        for outcome in workers.run(
            run_job, _share_out(jobs, workers.count), progress, _narrow_down
        ):
            for key, cell in outcome.to_store.items():
                if store.get("cells", key) != cell:
                    store.put("cells", key, cell)
            gathered[outcome.dataset].add(outcome)

    gather([job for study in studies for job in _jobs_of(study, plan, store, run, probe)])
    # Only loading shows that subjects differ in rate. It is rare, so it costs a second pass.
    again = []
    for name, found in gathered.items():
        if sfreq := found.lowest_of_differing_rates():
            gathered[name] = Gathered(found.study, warnings=found.layout_warnings())
            jobs = _jobs_of(found.study, plan, store, run, probe)
            again += [replace(job, sfreq=sfreq) for job in jobs]
    gather(again)
    for found in gathered.values():
        found.cells = with_habits(found.cells)
    return assemble(plan, list(gathered.values()))


def _jobs_of(study: Study, plan: Plan, store: Store, run: str, probe: bool) -> Iterator[Job]:
    by_subjects: dict[tuple[str, ...], list[Condition]] = {}
    for condition in study.conditions:
        pooled = condition.scheme.pools_subjects
        for subjects in [condition.subjects] if pooled else zip(condition.subjects):
            by_subjects.setdefault(subjects, []).append(condition)
    for subjects, conditions in by_subjects.items():
        source = study.source.only(subjects)
        yield Job(source, study.tasks, conditions, plan.metric, store, run, probe)


def _share_out(jobs: list[Job], workers: int) -> list[Job]:
    """Split the jobs that would leave workers idle, and no others: each share loads its data."""
    pooled = [job for job in jobs if len(job.source.subjects) > 1]
    single = [job for job in jobs if len(job.source.subjects) == 1]
    whole = len(single) - len(single) % workers
    last_round = single[whole:]
    return [
        *(
            share
            for job in pooled
            for share in _shares(job, min(workers, len(job.source.subjects)))
        ),
        *single[:whole],
        *(share for job in last_round for share in _shares(job, workers // len(last_round))),
    ]


def _shares(job: Job, shares: int) -> list[Job]:
    recipes = list(dict.fromkeys(condition.recipe for condition in job.conditions))
    if len(recipes) % shares == 0:  # then no share repeats another's filtering
        return [
            replace(
                job, conditions=[c for c in job.conditions if c.recipe in recipes[share::shares]]
            )
            for share in range(shares)
        ]
    return [replace(job, share=share, shares=shares) for share in range(shares)]


def _narrow_down(job: Job) -> list[Job]:
    """Find which pipeline kills a job's worker, so that the others still get their scores."""
    if job.only is None:
        names = dict.fromkeys(entry.name for c in job.conditions for entry in c.pipelines)
        return [replace(job, only=name) for name in names]
    return [] if job.fatal else [replace(job, fatal=True)]
