"""``mibench report``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench.cli._console import reporting


def report(
    results: Annotated[list[Path], typer.Argument(help="Results folders.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: the one folder, or mibench-report for several."),
    ] = None,
) -> None:
    """Merge results into one page, and export its tables, figures and methods."""
    with reporting():
        page = api.make_report(*results, out=out)
    print(f"Page: {page}")
    print(f"Tables, figures and methods: {page.parent / 'export'}")
