"""The steps of a run and of an audit: plan, hold the folder, compute, write."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench.evaluation import _folder, _watching
from mibench.evaluation._conditions import Study, has_user_code, resolve
from mibench.evaluation._plan import make_plan
from mibench.evaluation._results import Results, note_inputs, warnings_of
from mibench.evaluation._runner import evaluate
from mibench.evaluation._store import Store
from mibench.evaluation._workers import Progress, Workers, open_workers


def carry_out_run(
    plan: str | Path | None,
    *,
    jobs: int,
    dask: Any,
    out: str | Path | None,
    progress: Progress | None,
    append: bool = False,
    probe: bool = True,
    as_study: bool = False,
    **flags: Any,
) -> Results:
    """Score the plan, whose keys give way to ``flags``, and write its folder."""
    from mibench.report._page import write_page

    started = time.time_ns()
    asked = make_plan(plan, flags)
    if as_study and not (asked.study and len({str(entry.name) for entry in asked.datasets}) == 1):
        raise InputError(f"{plan} is no study's plan: it needs a 'study' section and one dataset.")
    if append and out is None:
        raise InputError("append needs a results folder to add to. Give out.")
    studies = resolve(asked)
    with _workplace(studies, jobs, dask, out) as (workers, folder, store):
        inputs = folder and _watching.watch(plan, asked, studies, folder, started)
        earlier = folder and append and _folder.has_results(folder) and _folder.load(folder)
        results = evaluate(asked, studies, store, workers, progress, probe)
        if folder:
            results = _folder.appended(earlier, results) if earlier else results
            _folder.save(results, folder)
            if inputs:
                note_inputs(results, inputs.having_written(folder))
            study = None
            if as_study and asked.study:
                from mibench.report._study import study_section

                study = study_section(studies[0].source, asked.study, results, store, workers)
            page = folder / "index.html"
            write_page(page, results.scores, results.predictions, results.manifest, study)
    for message in warnings_of(results):
        warnings.warn(message, MibenchWarning, stacklevel=3)
    return results


def carry_out_audit(
    plan: str | Path | None,
    *,
    permutations: int,
    jobs: int,
    dask: Any,
    out: str | Path | None,
    progress: Progress | None,
    **flags: Any,
) -> pd.DataFrame:
    """Audit the plan, whose keys give way to ``flags``, and add the findings to its folder."""
    from mibench.evaluation.audit._runner import audit_studies, with_default_pipeline
    from mibench.evaluation.audit._table import as_frame, read_rows, write_rows

    asked = with_default_pipeline(make_plan(plan, flags))
    studies = resolve(asked)
    with _workplace(studies, jobs, dask, out) as (workers, folder, store):
        earlier = read_rows(folder) if folder else []
        rows = audit_studies(asked, studies, store, permutations, workers, progress)
        if folder:
            write_rows(folder, earlier, rows)
        if folder and _folder.has_results(folder):
            from mibench.report._page import refresh_page

            refresh_page(folder)
    return as_frame(rows)


@contextmanager
def _workplace(
    studies: Sequence[Study], jobs: int, dask: Any, out: str | Path | None
) -> Iterator[tuple[Workers, Path | None, Store]]:
    folder = None if out is None else Path(out).expanduser().resolve()
    with (
        open_workers(jobs, dask, fresh=has_user_code(studies)) as workers,
        _folder.holding(folder) if folder else nullcontext(),
    ):
        yield workers, folder, Store(folder and folder / "store")
