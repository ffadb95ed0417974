"""``mibench list``."""

from typing import Annotated

import typer

from mibench import api
from mibench.cli._console import reporting

_KINDS = ("datasets", "pipelines", "plans", "schemes")


def list_names(
    kind: Annotated[str | None, typer.Argument(help=f"One of: {', '.join(_KINDS)}.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Add MOABB's imagery datasets, with their tasks.")
    ] = False,
) -> None:
    """Show the datasets, pipelines, plans and schemes: built in, or from installed packages."""
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    with reporting():
        for name in [kind] if kind else _KINDS:
            table = Table(box=None, show_header=False, title=name.title(), title_justify="left")
            table.add_column(style="bold", no_wrap=True)
            table.add_column(overflow="fold")
            for row in api.available(name, everything=everything).items():
                table.add_row(*row)
            console.print(table)
            if name == "datasets":
                console.print(
                    "A dataset is also any card's path"
                    + ("." if everything else ", or a MOABB imagery dataset's name (see --all).")
                )
            console.print()
