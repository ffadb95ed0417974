"""What ``explain`` and ``replay`` print."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pandas as pd
import typer
from rich.console import Console

from mibench.cli._console import FAILED, say
from mibench.cli._tables import comparisons_json, print_line, print_table
from mibench.report._answers import Answer
from mibench.results import _wording as wording


def conclude(
    rows: pd.DataFrame, answers: Sequence[Answer] | None, folder: Path, verbose: bool
) -> NoReturn:
    """Print the answers, or without them the rows as JSON, and exit with the work's status."""
    console = Console()
    if answers is None:
        print(comparisons_json(rows))
    for answer in answers or ():
        print_line(console, f"{answer.question} {answer.title}", "bold")
        print_line(console, wording.SIMULATED if answer.simulated else "", "bold yellow")
        print_line(console, answer.sentence)
        if answer.brief and verbose:
            print_table(console, answer.brief)
        for subject, sentence in answer.subjects.items() if verbose else ():
            print_line(console, f"Subject {subject}: {sentence}")
        for note in answer.notes:
            print_line(console, note, "dim")
        console.print()
    if not verbose and any(answer.brief for answer in answers or ()):
        print_line(console, "--verbose gives the tables, and each subject's figures.", "dim")
    sys.stdout.flush()
    say(f"Page, with the figures and tables beside it: {folder / 'index.html'}")
    raise typer.Exit(FAILED if rows["status"].eq("failed").any() else 0)
