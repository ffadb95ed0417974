"""``mibench design``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import reporting, say


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def design(
    difference: Annotated[float, _option("X", "In accuracy: 0.05 is 5 points.")] = 0.05,
    pilot: Annotated[Path | None, _option("RESULTS", "A results folder, or a CSV file.")] = None,
    where: flag.Where = None,
    accuracy: Annotated[float | None, _option("X", "The weaker paradigm's. Default: 0.7.")] = None,
    spread: Annotated[
        float | None, _option("SD", "Of people's true differences. Default: 0.05.")
    ] = None,
    subjects: Annotated[str | None, _option("10,20", "The counts to try.")] = None,
    trials: Annotated[str | None, _option("40,80", "The counts to try, per task.")] = None,
    alpha: Annotated[float, _option("P", "The test's level.")] = 0.05,
    power: Annotated[float, _option("P", "The power that is wanted.")] = 0.8,
    tasks: Annotated[str | None, _option("A,B", "Write trial orders and a card for these.")] = None,
    runs: Annotated[int | None, _option("N", "Per subject. Default: 40 trials or so each.")] = None,
    seed: Annotated[int, _option("N", "Of the orders.")] = 42,
    out: Annotated[Path, _option("DIR", "The folder for the files.")] = Path("mibench-design"),
    as_json: flag.Json = False,
) -> None:
    """Say how many people and trials it takes to show a difference between two paradigms."""
    asked = {name: value for name, value in locals().items() if name != "as_json"}
    from mibench.cli._tables import comparisons_json, print_designs

    with reporting():
        asked["where"] = flag.as_filters(where)
        table = api.design(**asked)
    if as_json:
        print(comparisons_json(table))
    else:
        print_designs(table, alpha, power)
    if tasks:
        chosen = table[table["chosen"]].iloc[0]
        say(
            f"Orders for {chosen['subjects']} subjects with {chosen['trials']} trials per task, "
            f"card.yaml and what-to-record.md: {out}"
        )
    say(f"Figure: {out / 'power.png'}")
