"""The steps of a run and of an audit: plan, hold the folder, compute, write."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError, MibenchWarning, unknown
from mibench.analyses._reopening import remember_roots
from mibench.analyses.decoding._analysis import Decoding
from mibench.analyses.decoding._assembly import assemble
from mibench.analyses.decoding._refit import Refit
from mibench.engine._engine import Engine, Execution, open_workers
from mibench.engine._store import Store
from mibench.engine._trial_cache import open_cache
from mibench.plans._conditions import PlannedDataset, has_user_code
from mibench.plans._plan import Plan, make_plan
from mibench.plans._resolving import resolve
from mibench.results import _folder, _run_inputs
from mibench.results._merge import appended
from mibench.results._results import Results, note_inputs, warnings_of


def carry_out_run(
    plan: str | Path | None,
    *,
    out: str | Path | None,
    append: bool = False,
    probe: bool = True,
    as_study: bool = False,
    **arguments: Any,
) -> Results:
    """Score the plan, and write its folder."""
    from mibench.report._page import write_page
    from mibench.report._warnings import flag_sentences

    started = time.time_ns()
    asked, execution = plan_and_execution(plan, arguments)
    if as_study and not (asked.study and len({str(entry.name) for entry in asked.datasets}) == 1):
        raise InputError(f"{plan} is no study's plan: it needs a 'study' section and one dataset.")
    if append and out is None:
        raise InputError("append needs a results folder to add to. Give out.")
    datasets = resolve(asked)
    to_audit = _with_only(datasets, asked.audit)
    with workplace(datasets, execution, out) as (engine, folder):
        inputs = folder and _run_inputs.watch(plan, asked, datasets, folder, started)
        earlier = folder and append and _folder.has_results(folder) and _folder.load(folder)
        results = assemble(asked, *engine.run(Decoding(asked.metric, probe), datasets))
        if earlier:
            results = appended(earlier, results, [dataset.source for dataset in datasets])
        if folder:
            _folder.save(results, folder)
        findings = _audited(to_audit, asked.metric, 0, engine, folder) if to_audit else []
        if folder:
            remember_roots(folder, datasets)
            if inputs:
                note_inputs(results, inputs.having_written(folder))
            study = None
            if as_study and asked.study:
                from mibench.report.sections._study import study_section

                study = study_section(datasets[0].source, asked.study, results, engine)
            page = folder / "index.html"
            write_page(page, results.scores, results.predictions, results.manifest, study)
    results._refit = Refit(folder, datasets)
    for message in [*warnings_of(results), *flag_sentences(findings)]:
        warnings.warn(message, MibenchWarning, stacklevel=3)
    return results


def carry_out_audit(
    plan: str | Path | None, *, permutations: int, out: str | Path | None, **arguments: Any
) -> pd.DataFrame:
    """Audit the plan, and add the findings to its folder."""
    from mibench.analyses.audit._analysis import check_permutations
    from mibench.analyses.audit._audit_file import as_frame

    asked, execution = plan_and_execution(plan, arguments)
    datasets = resolve(with_pipelines(asked))
    check_permutations(permutations)
    with workplace(datasets, execution, out) as (engine, folder):
        rows = _audited(datasets, asked.metric, permutations, engine, folder)
        if folder and _folder.has_results(folder):
            from mibench.report._page import refresh_page

            refresh_page(folder)
    return as_frame(rows)


def _audited(
    datasets: Sequence[PlannedDataset],
    metric: str | None,
    permutations: int,
    engine: Engine,
    folder: Path | None,
) -> list[dict[str, Any]]:
    from mibench.analyses.audit._analysis import Audit
    from mibench.analyses.audit._audit_file import read_rows, write_rows
    from mibench.analyses.audit._rows import audit_rows

    audit, earlier = Audit.of(datasets, metric, permutations), read_rows(folder) if folder else []
    rows = audit_rows(audit, *engine.run(audit, datasets))
    if folder:
        write_rows(folder, earlier, rows)
    return rows


def _with_only(datasets: Sequence[PlannedDataset], names: Sequence[str]) -> list[PlannedDataset]:
    """The conditions that have one of these pipelines, without the others."""
    known = {e.name: None for own in datasets for c in own.conditions for e in c.pipelines}
    for name in (name for name in names if name not in known):
        raise InputError(f"audit: {unknown('pipeline', name, known)}")
    narrowed = []
    for dataset in datasets:
        each = (
            replace(own, pipelines=tuple(entry for entry in own.pipelines if entry.name in names))
            for own in dataset.conditions
        )
        if conditions := [own for own in each if own.pipelines]:
            narrowed.append(replace(dataset, conditions=conditions))
    return narrowed


def with_pipelines(plan: Plan, usual: Sequence[str] = ("csp-lda",)) -> Plan:
    """Where a run would take all the built-in pipelines, a closer look takes the ``usual``."""
    pipelines = list(usual) if plan.pipelines is None else plan.pipelines
    return plan.model_copy(update={"pipelines": pipelines})


def plan_and_execution(
    plan: str | Path | None, arguments: dict[str, Any]
) -> tuple[Plan, Execution]:
    """An argument either says how the work is done, or takes the place of a key of the plan."""
    how = {field.name for field in fields(Execution)}
    execution = Execution(**{name: value for name, value in arguments.items() if name in how})
    keys = {name: value for name, value in arguments.items() if name not in how}
    return make_plan(plan, keys), execution


@contextmanager
def workplace(
    datasets: Sequence[PlannedDataset], execution: Execution, out: str | Path | None
) -> Iterator[tuple[Engine, Path | None]]:
    """Start the workers, and hold the results folder, if there is one."""
    folder = None if out is None else Path(out).expanduser().resolve()
    with (
        open_workers(execution, has_user_code(datasets)) as workers,
        _folder.holding(folder) if folder else nullcontext(),
    ):
        store = folder and folder / "store"
        yield Engine(workers, Store(store, open_cache(store)), execution), folder
