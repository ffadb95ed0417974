"""``mibench replay``."""

from typing import Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting


def replay(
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
    no_fire: Annotated[
        flag.Texts,
        flag.option("--no-fire", "TASK", "A task that must give no command. Repeatable."),
    ] = None,
    width: Annotated[float, typer.Option(metavar="SECONDS", help="Of the sliding window.")] = 1.0,
    step: Annotated[float, typer.Option(metavar="SECONDS", help="Between decisions.")] = 0.1,
    hold: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long the evidence must last.")
    ] = 0.5,
    false_rate: Annotated[
        float, typer.Option(metavar="N", help="False activations a minute to allow in training.")
    ] = 2.0,
    as_json: flag.Json = False,
    verbose: flag.Verbose = False,
) -> None:
    """Train on earlier runs, and play the later ones as a live system would get them.

    Without --pipeline, replay csp-lda (ts-lr for more than two commands). The scheme is forward, or
    a holdout of later runs.
    """
    asked = flag.as_keywords(locals(), but=("as_json", "verbose"))
    with reporting(), progress_bar("Replaying") as progress:
        rows = api.replay(**asked, progress=progress)
    from mibench.cli._answers import conclude
    from mibench.report.replay._answers import replays

    answers = None if as_json else replays(rows)
    conclude(rows.drop(columns="timeline"), answers, out / "replay", verbose)
