"""``mibench import``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench.cli import _options as flag
from mibench.cli._console import quoted, reporting


def import_folder(
    folder: Annotated[Path, typer.Argument(help="The folder that holds the recordings.")],
    out: Annotated[Path, typer.Option("--out", metavar="CARD", help="The card to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the card.")] = False,
    sfreq: flag.Sfreq = None,
) -> None:
    """Write a card for a folder of recordings, and say what was guessed."""
    from mibench.data.survey._import import import_folder as write_card

    card = out.expanduser()
    with reporting():
        draft = write_card(folder.expanduser(), card, overwrite, sfreq)
    # The card's opening comments have just been printed as warnings.
    print(f"\n{draft.guesses()}\nCard: {card}")
    print(f"Next: mibench run --dataset {quoted(str(card))}")
