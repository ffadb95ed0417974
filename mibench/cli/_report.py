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
    shared: Annotated[
        bool, typer.Option("--shared", help="Keep only the conditions that several folders have.")
    ] = False,
) -> None:
    """Merge results into one page, and export its tables, figures and methods."""
    from mibench.cli._tables import print_leaderboard
    from mibench.report._report import make_report

    with reporting():
        page, together, cautions, has_others = make_report(results, out, shared)
        if not together.empty:  # such as a new run beside the published scores
            print_leaderboard(together)
            for caution in cautions:
                print(caution)
            if has_others:
                print("The page and the exports have other conditions too. --shared drops those.")
    print(f"Page: {page}")
    print(f"Tables, figures and methods: {page.parent / 'export'}")
