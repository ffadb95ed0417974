"""``mibench report``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench._keys import CONDITION_COLUMNS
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
        if results[1:]:
            _print_joined(results, page.parent)
    print(f"Page: {page}")
    print(f"Tables, figures and methods: {page.parent / 'export'}")


def _print_joined(folders: list[Path], merged: Path) -> None:
    """Print the leaderboards that several folders share: a new run beside the published scores."""
    import pandas as pd

    from mibench.cli._tables import print_leaderboard

    key = list(CONDITION_COLUMNS)
    conditions = pd.concat(api.load_results(f).scores[key].drop_duplicates() for f in folders)
    shared = conditions[conditions.duplicated()].drop_duplicates()
    if not shared.empty:
        print_leaderboard(api.load_results(merged).scores.merge(shared))
