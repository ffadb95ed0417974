"""``mibench run``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting, say

if TYPE_CHECKING:
    from mibench.evaluation._results import Results


def run(
    plan: flag.Plan = None,
    datasets: flag.Datasets = None,
    root: flag.Root = None,
    contrasts: flag.Contrasts = None,
    pipelines: flag.Pipelines = None,
    schemes: flag.Schemes = None,
    subjects: flag.Subjects = None,
    bands: flag.Bands = None,
    windows: flag.Windows = None,
    channels: flag.Channels = None,
    train: flag.Train = None,
    test: flag.Test = None,
    folds: flag.Folds = None,
    repeats: flag.Repeats = None,
    seed: flag.Seed = None,
    metric: flag.Metric = None,
    sessions: flag.Sessions = None,
    effect: flag.Effect = None,
    jobs: flag.Jobs = 1,
    out: flag.Out = flag.DEFAULT_OUT,
    append: Annotated[bool, typer.Option("--append", help="Keep the folder's other rows.")] = False,
) -> None:
    """Score pipelines on datasets, rank them, and write a results folder.

    With neither a plan nor a dataset, run the demo.
    """
    with reporting(), progress_bar("Evaluating") as progress:
        results = api.run(
            plan,
            datasets=datasets,
            root=root,
            contrasts=contrasts,
            pipelines=pipelines,
            schemes=schemes,
            subjects=subjects,
            bands=bands,
            windows=windows,
            channels=channels and [names.split(",") for names in channels],
            train=train,
            test=test,
            folds=folds,
            repeats=repeats,
            seed=seed,
            metric=metric,
            sessions=sessions,
            effect=effect,
            jobs=jobs,
            out=out,
            append=append,
            progress=progress,
        )
    conclude(results, out)


def conclude(results: "Results", out: Path) -> None:
    """Print a run's tables, and exit with its status."""
    from mibench.cli._tables import print_comparisons, print_leaderboard

    for pipeline, traceback in results.tracebacks.items():
        say(f"\n{pipeline} failed:\n{traceback}")
    print_leaderboard(results.scores)
    with reporting():
        if not (planned := results.planned_comparisons()).empty:
            print()
            print_comparisons(planned)
    cells = results.manifest["cells"]
    say(
        "Cells: {computed} computed, {reused} reused, {skipped} n/a, {failed} failed.".format(
            **cells
        )
    )
    print(f"Page: {out / 'index.html'}")
    raise typer.Exit(1 if cells["failed"] else 0)
