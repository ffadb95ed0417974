"""``mibench simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import reporting, say


def simulate(
    name: Annotated[str, typer.Argument(help="A built-in dataset, or a card with a simulation.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")],
    format: Annotated[
        str, typer.Option("--format", metavar="NAME", help="edf, fif or brainvision.")
    ] = "edf",
    subjects: flag.Subjects = None,
    sessions: Annotated[
        int | None, typer.Option("--sessions", metavar="N", help="Days. Default: the card's.")
    ] = None,
    effect: Annotated[
        float | None, typer.Option("--effect", metavar="X", help="Scales the effects; 0 is a null.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="N", help="Default: the card's.")
    ] = None,
) -> None:
    """Write a study's simulated recordings as ordinary files, with a card for them."""
    with reporting():
        card = api.simulate(
            name, out, format=format, subjects=subjects, sessions=sessions, effect=effect, seed=seed
        )
    say("These recordings are simulated: they say nothing about people.")
    print(f"Card: {card}")
