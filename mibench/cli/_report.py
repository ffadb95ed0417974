"""``mibench report``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench.cli._console import reporting


def report(
    results: Annotated[
        list[Path], typer.Argument(help="Results folders, or CSV files of MOABB's scores.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: the one folder, else mibench-report."),
    ] = None,
) -> None:
    """Merge results into one page, and export its tables, figures and methods."""
    from mibench.cli._tables import print_leaderboard
    from mibench.report._report import make_report

    with reporting():
        page, shared = make_report(results, out)
        if not shared.empty:  # such as a new run beside the published scores
            print_leaderboard(shared)
    print(f"Page: {page}")
    print(f"Tables, figures and methods: {page.parent / 'export'}")
