"""``mibench run``."""

from typing import Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting, say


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
    jobs: flag.Jobs = 1,
    out: flag.Out = flag.DEFAULT_OUT,
    append: Annotated[bool, typer.Option("--append", help="Keep the folder's other rows.")] = False,
) -> None:
    """Score pipelines on datasets, rank them, and write a results folder."""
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
            jobs=jobs,
            out=out,
            append=append,
            progress=progress,
        )
    from mibench.cli._tables import print_leaderboard

    for pipeline, traceback in results.tracebacks.items():
        say(f"\n{pipeline} failed:\n{traceback}")
    print_leaderboard(results.scores)
    cells = results.manifest["cells"]
    say(
        "Cells: {computed} computed, {reused} reused, {skipped} n/a, {failed} failed.".format(
            **cells
        )
    )
    print(f"Page: {out / 'index.html'}")
    raise typer.Exit(1 if cells["failed"] else 0)
