"""``mibench explain``."""

from typing import Annotated

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting


def explain(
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
    by: Annotated[
        flag.Texts,
        flag.option(
            "--by",
            "QUESTION",
            "time, band, channels, tasks or time-band. Repeatable. Default: the first four.",
        ),
    ] = None,
    width: Annotated[
        float | None,
        flag.option("--width", "SECONDS", "Of the sliding window. Default: 0.2 to 1."),
    ] = None,
    step: Annotated[
        float | None, flag.option("--step", "SECONDS", "Between windows. Default: half the width.")
    ] = None,
    span: Annotated[
        str | None, flag.option("--span", "-1,4", "The seconds from the marker that they cover.")
    ] = None,
    as_json: flag.Json = False,
    verbose: flag.Verbose = False,
) -> None:
    """Say when, at which frequencies, where, and in which tasks the information lies.

    Without --pipeline, explain csp-lda (ts-lr for more than two classes), and xdawn-ts-lr too if
    the band starts below 4 Hz.
    """
    asked = flag.as_keywords(locals(), but=("as_json", "verbose"))
    with reporting(), progress_bar("Explaining") as progress:
        rows = api.explain(**asked, progress=progress)
    from mibench.cli._answers import conclude
    from mibench.report.explain._answers import explanations

    conclude(rows, None if as_json else explanations(rows), out / "explain", verbose)
