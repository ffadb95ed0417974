"""Dividing the work into jobs, so that few subjects are in memory and no worker is idle."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from mibench.engine._job import Job, Recordings
from mibench.plans._conditions import Condition, PlannedDataset
from mibench.schemes._scheme import Scope


def group_subjects(
    datasets: Sequence[PlannedDataset],
) -> Iterator[tuple[list[Recordings], list[Condition]]]:
    """Give the subjects that have to be loaded together, and the conditions that they serve."""
    groups: dict[Hashable, tuple[dict[str, Recordings], list[Condition]]] = {}

    def join(group: Hashable, dataset: PlannedDataset, subjects: Sequence[str]) -> list[Condition]:
        parts, conditions = groups.setdefault(group, ({}, []))
        if dataset.name not in parts:
            parts[dataset.name] = Recordings(dataset.source.only(subjects), dataset.tasks)
        return conditions

    for dataset in datasets:
        for condition in dataset.conditions:
            subjects, scope = condition.subjects, condition.scheme.scope
            if scope is Scope.DATASETS:
                join(condition.scheme.key, dataset, subjects).append(condition)
                continue
            for together in [subjects] if scope is Scope.DATASET else zip(subjects):
                join((dataset.name, together), dataset, together).append(condition)
        if not dataset.conditions:  # the analysis itself says which trials it needs
            for subject in dataset.source.subjects:
                join((dataset.name, subject), dataset, [subject])
    return ((list(parts.values()), conditions) for parts, conditions in groups.values())


def share_out(jobs: list[Job], workers: int) -> list[Job]:
    """Split the jobs that would leave workers idle, and no others: each share loads its data."""
    pooled = [job for job in jobs if job.n_subjects > 1]
    single = [job for job in jobs if job.n_subjects == 1]
    whole = len(single) - len(single) % workers
    last_round = single[whole:]
    return [
        *(share for job in pooled for share in _shares(job, min(workers, job.n_subjects))),
        *single[:whole],
        *(share for job in last_round for share in _shares(job, workers // len(last_round))),
    ]


def _shares(job: Job, shares: int) -> list[Job]:
    cuts = list(dict.fromkeys(condition.cut for condition in job.conditions))
    if not cuts:
        return [job]
    if len(cuts) % shares:
        return [replace(job, share=share, shares=shares) for share in range(shares)]
    # Then no share repeats another's filtering.
    return [
        replace(job, conditions=[c for c in job.conditions if c.cut in cuts[share::shares]])
        for share in range(shares)
    ]
