"""Deals an audit's jobs out, and makes rows of what they find."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mibench._errors import InputError
from mibench._labels import natural_key
from mibench.evaluation._assembly import Gathered, refuse_bad_input, task_hashes, trials_hash
from mibench.evaluation._conditions import Study
from mibench.evaluation._plan import Plan
from mibench.evaluation._store import Store
from mibench.evaluation._workers import Progress, Workers
from mibench.evaluation.audit._finding import CHECKS, Finding
from mibench.evaluation.audit._group import with_group_tests
from mibench.evaluation.audit._job import AuditJob, Checked, run_audit_job
from mibench.evaluation.audit._table import SIDES, contrast_hash, tasks_in
from mibench.paradigms._duplicates import find_duplicates
from mibench.paradigms._trials import TrialIndex

_REFERENCE = "csp-lda"
_DRIFT = "Class follows recording order here, so drift alone could give this."


def with_default_pipeline(plan: Plan) -> Plan:
    """Where a run would take every built-in pipeline, an audit takes one."""
    return plan.model_copy(update={"pipelines": [_REFERENCE]}) if plan.pipelines is None else plan


def audit_studies(
    plan: Plan,
    studies: Sequence[Study],
    store: Store,
    permutations: int,
    workers: Workers,
    progress: Progress | None,
) -> list[dict[str, Any]]:
    """Give a row for each check and subject, in types that JSON can hold."""
    if not isinstance(permutations, int) or permutations < 0:
        raise InputError(f"permutations must be a count, such as 1000, not {permutations!r}.")
    audited = []
    for number, study in enumerate(studies):

        def report(done: float, number: int = number) -> None:
            if progress:
                progress((number + done) / len(studies))

        work = list(_jobs_of(study, plan, permutations, store))
        found, checked = _gather(study, work, workers, report)
        if sfreq := found.lowest_of_differing_rates():  # as a run does, to audit the same trials
            work = [replace(job, sfreq=sfreq) for job in work]
            found, checked = _gather(study, work, workers, report)
        audited.append((found, checked))
    refuse_bad_input([found for found, _ in audited])
    return with_group_tests(row for found, checked in audited for row in _rows(found, checked))


def _jobs_of(study: Study, plan: Plan, permutations: int, store: Store) -> Iterator[AuditJob]:
    settings = (plan.metric, permutations, store)
    for condition in study.conditions:
        if condition.scheme.pools_subjects:
            source = study.source.only(condition.subjects)
            yield AuditJob(source, study.tasks, [condition], *settings, pooled=True)
    for subject in study.source.subjects:
        if own := [condition for condition in study.conditions if subject in condition.subjects]:
            yield AuditJob(study.source.only([subject]), study.tasks, own, *settings)


def _gather(
    study: Study, work: Sequence[AuditJob], workers: Workers, progress: Progress
) -> tuple[Gathered, list[Checked]]:
    found, checked = Gathered(study), []
    for outcome in workers.run(run_audit_job, work, progress):
        found.add(outcome)
        checked += outcome.checked
    return found, checked


def _rows(found: Gathered, checked: list[Checked]) -> Iterator[dict[str, Any]]:
    def trials(item: Checked) -> tuple[Any, ...]:
        return item.condition.recipe, item.condition.contrast

    orders = [item for item in checked if item.check == "order"]
    in_order = {(trials(item), item.subject) for item in orders if item.finding.flagged}
    sets = list(dict.fromkeys((c.recipe, c.contrast) for c in found.study.conditions))
    checked = sorted(
        [*checked, *_duplicates(found, orders)],
        key=lambda item: (
            sets.index(trials(item)),
            CHECKS.index(item.check),
            (natural_key(item.condition.scheme), item.pipeline) if item.pipeline else (),
            natural_key(item.subject),
        ),
    )
    source = found.study.source
    for item in checked:
        check, subject, condition, finding, pipeline, test_hash = item
        decodable = finding.applicable and finding.flagged != (check == "permutation")
        if (
            decodable
            and check not in ("order", "duplicates")
            and (trials(item), subject) in in_order
        ):
            finding = finding.adding(_DRIFT)
        index = found.loaded[subject, condition.recipe]
        scheme = condition.scheme.labels()
        yield {
            "dataset": source.card.name,
            "contrast": condition.contrast,
            "check": check,
            "subject": subject,
            "pipeline": pipeline,
            "scheme": condition.scheme.title if pipeline else "",
            **{side: scheme[side] if pipeline else "" for side in SIDES},
            **finding._asdict(),
            "simulated": source.simulated,
            **condition.recipe.labels(),
            "hash": trials_hash(index) if isinstance(index, TrialIndex) else "",
            "contrast_hash": (
                contrast_hash(condition.contrast, task_hashes(index))
                if isinstance(index, TrialIndex)
                else ""
            ),
            "test_hash": test_hash,
        }


def _duplicates(found: Gathered, places: Sequence[Checked]) -> Iterator[Checked]:
    copies = {recipe: find_duplicates(indexes) for recipe, indexes in found.indexes().items()}
    for place in places:
        recipe = place.condition.recipe
        index = found.loaded[place.subject, recipe]
        if not isinstance(index, TrialIndex):
            finding = Finding.unchecked(index)
        elif set(index.columns["task"]).isdisjoint(tasks_in(place.condition.contrast)):
            finding = Finding.unchecked("There is no trial.")
        elif own := copies[recipe].get(place.subject):
            finding = Finding(True, own.message, own.trials)
        else:
            finding = Finding(False, "No trial is a copy of another.", 0)
        yield place._replace(check="duplicates", finding=finding)
