"""From the audit's findings to its rows, in types that JSON can hold."""

from collections.abc import Iterator, Sequence
from typing import Any

from mibench._files import digest
from mibench._keys import TrialKey
from mibench._labels import natural_key
from mibench.analyses._metrics import default_metric
from mibench.analyses.audit._analysis import Audit, Checked
from mibench.analyses.audit._audit_file import contrast_hash
from mibench.analyses.audit._check import DatasetCheck
from mibench.analyses.audit._finding import Finding
from mibench.analyses.audit._group import with_group_tests
from mibench.analyses.audit._registry import CHECKS, SURVIVAL
from mibench.analyses.audit._removal import REMOVABLE
from mibench.analyses.audit._standing import with_standing
from mibench.engine._loaded_dataset import LoadedDataset, refuse_bad_input
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition
from mibench.results._pipeline_definitions import definition, pipeline_hash
from mibench.schemes._scheme import Scope

_DRIFT = "Class follows recording order here, so drift alone could give this."


def audit_rows(
    audit: Audit, checked: Sequence[Checked], datasets: Sequence[LoadedDataset]
) -> list[dict[str, Any]]:
    """Give a row for each check and subject."""
    refuse_bad_input(datasets)
    return with_group_tests(row for dataset in datasets for row in _rows(audit, checked, dataset))


def _rows(
    audit: Audit, checked: Sequence[Checked], dataset: LoadedDataset
) -> Iterator[dict[str, Any]]:
    planned = dataset.planned
    conditions = {
        (c.trials, c.scheme.key, entry.name): c for c in planned.conditions for entry in c.pipelines
    }
    sets = list(dict.fromkeys(trials for trials, *_ in conditions))
    own = [item for item in checked if item.key.trials in sets]
    removals = [item for item in own if item.check == SURVIVAL]
    own = [item for item in own if item.check != SURVIVAL]
    own += _across_subjects(audit, dataset)
    in_order = {
        (i.key.trials, i.key.subject) for i in own if i.check == "order" and i.finding.flagged
    }
    entries = {entry.name: entry for c in planned.conditions for entry in c.pipelines}
    hashes = {name: pipeline_hash(definition("", [], entry, {})) for name, entry in entries.items()}

    without: dict[tuple[TrialKey, str], list[dict[str, Any]]] = {}
    for _, key, finding in sorted(
        removals, key=lambda i: (natural_key(i.key.split), i.key.pipeline)
    ):
        condition = conditions[key.trials, key.split, key.pipeline]
        test = _test(audit, dataset, condition, key.pipeline, hashes[key.pipeline])
        del test["fitted"], test["test_hash"]
        without.setdefault((key.trials, key.subject), []).extend(
            test | dict(found) for found in finding.without or ()
        )

    def place(item: Checked) -> tuple[Any, ...]:
        key = item.key
        test = (natural_key(key.split), key.pipeline) if CHECKS[item.check].per_pipeline else ()
        return (
            sets.index(key.trials),
            list(CHECKS).index(item.check),
            test,
            natural_key(key.subject),
        )

    for name, key, finding in sorted(own, key=place):
        check, condition = CHECKS[name], conditions[key.trials, key.split, key.pipeline]
        # A pipeline's test is flagged where it finds nothing.
        decoded = (
            finding.flagged if check.is_control else check.per_pipeline and not finding.flagged
        )
        if decoded and finding.applicable and (key.trials, key.subject) in in_order:
            finding = finding.adding(_DRIFT)
        test = _test(audit, dataset, condition, key.pipeline, hashes[key.pipeline])
        if not check.per_pipeline:
            test = {
                column: "" if isinstance(value, str) else None for column, value in test.items()
            }
        if check.fits:
            test |= {"fitted": key.pipeline, "pipeline_hash": hashes[key.pipeline]}
        row = (
            key.trials.as_row() | {"check": name, "subject": key.subject} | test | finding._asdict()
        )
        row |= {"simulated": planned.source.simulated, "hash": "", "contrast_hash": ""}
        if isinstance(index := dataset.indexes[key.subject, condition.recipe], TrialIndex):
            row["hash"] = index.hash()
            row["contrast_hash"] = contrast_hash(condition.contrast, index.task_hashes())
        yield with_standing(
            row, without.get((key.trials, key.subject), ()) if name in REMOVABLE else ()
        )


def _test(
    audit: Audit, dataset: LoadedDataset, condition: Condition, pipeline: str, its_hash: str
) -> dict[str, Any]:
    """What a pipeline's test was of. Subjects that agree in ``test_hash`` can be averaged."""
    scheme, metric = condition.scheme, audit.metric or default_metric(condition.contrast)
    settings: list[Any] = [
        condition.recipe.describe(dataset.planned.source.card),
        scheme.key.as_row(),
        metric,
    ]
    if scheme.scope >= Scope.DATASET:  # these shuffles are joint, so they match no other pool's
        indexes = dataset.by_recipe()[condition.recipe]
        settings += [
            [indexes[s].hash() for s in condition.subjects if s in indexes],
            audit.permutations,
        ]
    return scheme.key.as_row() | {
        "pipeline": pipeline,
        "scheme": scheme.title,
        "scheme_name": scheme.name,
        "metric": metric,
        "fitted": pipeline,
        "pipeline_hash": its_hash,
        "test_hash": digest(its_hash, *settings),
    }


def _across_subjects(audit: Audit, dataset: LoadedDataset) -> Iterator[Checked]:
    checks = {name: check for name, check in CHECKS.items() if isinstance(check, DatasetCheck)}
    for condition in dataset.planned.conditions:
        keys = (condition.cell(condition.pipelines[0].name, s, "") for s in condition.subjects)
        firsts = [k for k in keys if (k.trials, k.subject, k.split, k.pipeline) in audit.firsts]
        for name, check in checks.items() if firsts else ():
            findings = check.examine(dataset.by_recipe()[condition.recipe], condition.contrast)
            for key in firsts:
                refusal = Finding.unchecked(dataset.indexes[key.subject, condition.recipe])
                yield Checked(name, key, findings.get(key.subject, refusal))
