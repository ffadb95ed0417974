"""The ``mibench`` command."""

import faulthandler
from contextlib import suppress
from typing import Annotated

import typer

import mibench
from mibench._process import take_over
from mibench._streams import print_any_character
from mibench.cli._audit import audit
from mibench.cli._check import check
from mibench.cli._compare import compare
from mibench.cli._design import design
from mibench.cli._explain import explain
from mibench.cli._import import import_folder
from mibench.cli._inspect import inspect
from mibench.cli._list import list_names
from mibench.cli._plot import plot
from mibench.cli._replay import replay
from mibench.cli._report import report
from mibench.cli._reproduce import reproduce
from mibench.cli._run import run
from mibench.cli._simulate import simulate
from mibench.cli._verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run)
app.command("list")(list_names)
app.command()(design)
app.command()(inspect)
app.command("import")(import_folder)
app.command()(check)
app.command()(compare)
app.command()(audit)
app.command()(explain)
app.command()(replay)
app.command()(report)
app.command()(plot)
app.command()(verify)
app.command()(reproduce)
app.command()(simulate)


def _print_version(asked: bool) -> None:
    if asked:
        print(mibench.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Compare methods and paradigms for EEG decoding of motor and speech imagery."""


def main() -> None:
    """Run the command line."""
    take_over()
    print_any_character()
    with suppress(RuntimeError, OSError, ValueError):  # stderr may be no real file
        faulthandler.enable()  # a crash in this process at least shows where it was
    app(prog_name="mibench")
