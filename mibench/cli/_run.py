"""``mibench run``."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting, say
from mibench.cli._replaced import scores_in, tell_what_is_replaced
from mibench.cli._transcript import recording, replay, terminal
from mibench.results import _unchanged_run

if TYPE_CHECKING:
    from mibench.results._results import Results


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
    dask: flag.Dask = None,
    timeout: flag.Timeout = None,
    debug: flag.Debug = False,
    out: flag.Out = flag.DEFAULT_OUT,
    append: Annotated[bool, typer.Option("--append", help="Keep the folder's other rows.")] = False,
    probe: Annotated[
        bool,
        typer.Option("--probe/--no-probe", help="Test your pipelines with a few extra fits."),
    ] = True,
    verbose: flag.Verbose = False,
) -> None:
    """Score pipelines on datasets, rank them, and write a results folder.

    With neither a plan nor a dataset, run the demo.
    """
    asked = flag.as_keywords(locals(), but=("jobs", "dask", "timeout", "out", "verbose"))
    folder, request = out.expanduser().resolve(), (asked, verbose, terminal())
    if repeated := _unchanged_run.repeat(folder, request):
        replay(repeated[0])
        conclude(repeated[1], out)
    before = scores_in(folder)
    with reporting(), progress_bar("Evaluating") as progress:
        results = api.run(
            **asked, jobs=jobs, dask=dask, timeout=timeout, out=out, progress=progress
        )
    with recording() as transcript:
        show(results, folder, verbose)
    tell_what_is_replaced(before, out.expanduser())
    from mibench.results._results import inputs_of, warnings_of

    if (inputs := inputs_of(results)) and not results.manifest["cells"]["failed"]:
        warned = [("stderr", f"Warning: {message}\n") for message in warnings_of(results)]
        _unchanged_run.keep(folder, request, inputs, warned + transcript)
    conclude(results.manifest["cells"], out)


def show(results: "Results", folder: Path, verbose: bool) -> None:
    """Print a run's tracebacks, and its answer. With ``verbose``, every table comes before that."""
    from mibench.cli._answer import print_answer
    from mibench.cli._tables import print_comparisons, print_leaderboard
    from mibench.report._page import content_of

    for pipeline, traceback in results.tracebacks.items():
        say(f"\n{pipeline} failed:\n{traceback}")
    with reporting():
        content = content_of(results, folder)
    if verbose:
        print_leaderboard(results.scores, results.manifest["pipelines"])
        print()
        with warnings.catch_warnings(action="ignore"):  # the answer has them
            planned = results.planned_comparisons()
        if not planned.empty:
            print_comparisons(planned)
            print()
    print_answer(content, with_table=not verbose)


def conclude(cells: dict[str, int], out: Path) -> NoReturn:
    """Print the count of cells and the page's path, and exit with the run's status."""
    counts = "{computed} computed, {reused} reused, {skipped} n/a, {failed} failed".format(**cells)
    say(f"Cells: {counts}.")
    print(f"Page: {out / 'index.html'}")
    raise typer.Exit(1 if cells["failed"] else 0)
