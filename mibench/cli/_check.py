"""``mibench check``."""

from typing import Annotated

import typer

from mibench import api
from mibench.cli._console import FAILED, reporting, say


def check(
    pipeline: Annotated[str, typer.Argument(help="As for --pipeline, such as FILE.py:OBJECT.")],
) -> None:
    """Try a pipeline on small simulated trials, and explain each failure."""
    from rich.console import Console
    from rich.table import Table

    with reporting():
        found = api.check(pipeline)
    for row in found[found["traceback"] != ""].itertuples():
        say(f"{row.check}:\n{row.traceback}")
    table = Table(box=None, show_header=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for row in found.itertuples():
        style = "red" if row.status == "failed" else None
        table.add_row(row.check, row.status, row.message, style=style)
    Console(markup=False, highlight=False, emoji=False).print(table)
    counts = found["status"].value_counts()
    print(f"{pipeline}: {', '.join(f'{count} {status}' for status, count in counts.items())}.")
    raise typer.Exit(FAILED if "failed" in counts else 0)
