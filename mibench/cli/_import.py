"""``mibench import``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench.cli._console import reporting


def import_folder(
    folder: Annotated[Path, typer.Argument(help="The folder that holds the recordings.")],
    out: Annotated[Path, typer.Option("--out", metavar="CARD", help="The card to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the card.")] = False,
) -> None:
    """Write a card for a folder of recordings, and say what was guessed."""
    with reporting():
        card = api.import_folder(folder, out, overwrite=overwrite)
    # The card's opening comments have just been printed as warnings.
    guesses = card.read_text("utf-8").partition("\n\n")[2]
    print(f"\n{guesses}\nCard: {card}\nNext: mibench run --dataset {shlex.quote(str(card))}")
