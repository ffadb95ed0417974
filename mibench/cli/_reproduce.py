"""``mibench reproduce``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting
from mibench.cli._run import conclude, show


def reproduce(
    study: Annotated[str, typer.Argument(help="A built-in study, or the path of its plan.")],
    root: flag.Root = None,
    subjects: flag.Subjects = None,
    repeats: flag.Repeats = None,
    sessions: flag.Sessions = None,
    effect: flag.Effect = None,
    jobs: flag.Jobs = 1,
    dask: flag.Dask = None,
    timeout: flag.Timeout = None,
    debug: flag.Debug = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: mibench-results/STUDY.")
    ] = None,
    verbose: flag.Verbose = False,
) -> None:
    """Run a paper's protocol, and write a page with its tables, claims and figures."""
    out = out or flag.DEFAULT_OUT / Path(study).stem
    asked = flag.as_keywords(locals(), but=("verbose",))
    with reporting(), progress_bar("Evaluating") as progress:
        results = api.reproduce(**asked, progress=progress)
    show(results, out.expanduser(), verbose)
    conclude(results.manifest["cells"], out)
