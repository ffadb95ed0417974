"""Leaderboards and comparisons, for the terminal and as JSON."""

import json
import re

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mibench.stats import _wording as wording
from mibench.stats._cells import describe
from mibench.stats._compare import RESULT_COLUMNS
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._wording import number


def print_leaderboard(scores: pd.DataFrame) -> None:
    """Print a ranked table for each condition to stdout."""
    console = Console()
    found = rankings(scores)
    for ranking in found:
        _say(console, describe(ranking.condition), "bold")
        if ranking.simulated:
            _say(console, wording.SIMULATED, "bold yellow")
        if ranking.adaptive:
            _say(console, wording.ADAPTIVE)
        console.print(_ranking_table(ranking))
        _say(console, wording.chance(ranking.table))
        _say(console, ranking.note, "yellow")
        for pipelines, reason in wording.remarks(ranking.table):
            _say(console, f"{pipelines}: {reason}")
        console.print()
    _say(console, wording.CHANCE if found else "There are no scores.", "dim")


def print_comparisons(frame: pd.DataFrame) -> None:
    """Print what ``compare`` returned to stdout, a table for each condition."""
    console = Console()
    conditions = [name for name in frame if name not in RESULT_COLUMNS]
    for _, rows in frame.groupby([*conditions, "metric", "simulated"], sort=False, dropna=False):
        first = rows.iloc[0]
        _say(console, describe(first[[*conditions, "metric"]].to_dict()), "bold")
        if first["simulated"]:
            _say(console, wording.SIMULATED, "bold yellow")
        console.print(_comparison_table(rows))
        for note, noted in rows[rows["note"] != ""].groupby("note", sort=False):
            pairs = "; ".join(noted["a"] + " − " + noted["b"])
            _say(console, note if len(noted) == len(rows) else f"{pairs}: {note}", "yellow")
        console.print()
    _say(
        console,
        "Two-tailed t-tests over subjects. Holm: p adjusted over the tests shown "
        f"({frame['p'].notna().sum()}). flip: p of the sign-flip test.",
        "dim",
    )


def comparisons_json(frame: pd.DataFrame) -> str:
    """Write what ``compare`` returned as a JSON list, with ``null`` for a missing figure."""
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return json.dumps(records, indent=2, allow_nan=False)


def _ranking_table(ranking: Ranking) -> Table:
    beside = wording.beside(ranking.metric)
    headers = [name.removesuffix("_accuracy") for name in beside]
    table = _table(["pipeline"], [ranking.metric, "95% CI", "n", *headers, "fit"], "#")
    for row in ranking.table.itertuples():
        figures = [wording.STATUS.get(row.status, "")]
        if row.n:
            figures = [
                number(row.mean),
                wording.interval(row.ci_low, row.ci_high),
                str(row.n),
                *(number(getattr(row, name)) for name in beside),
                wording.seconds(row.time),
            ]
        cells = [number(row.rank, "d"), row.pipeline, *figures]
        table.add_row(*map(_plain, cells), style=None if row.status == "ok" else "dim")
    return table


def _comparison_table(rows: pd.DataFrame) -> Table:
    # Two lines for each comparison keep long names whole at 80 columns.
    table = _table(
        ["A\nB"], ["mean A\nmean B", "A − B\n95% CI", "n\ndf", "t\ndz", "p\nflip", "Holm"]
    )
    table.show_lines = True
    for row in rows.itertuples():
        cells = [
            (row.a, row.b),
            (number(row.mean_a), number(row.mean_b)),
            (number(row.difference, "+.4f"), wording.interval(*row.ci) if row.ci else "–"),
            (str(row.n) if row.paired else f"{row.n_a}+{row.n_b}", number(row.df, ".4g")),
            (number(row.t, ".4f"), number(row.dz)),
            (number(row.p, ".4g"), number(row.p_permutation, ".4g")),
            (number(row.p_adjusted, ".4g"), ""),
        ]
        table.add_row(*(_plain("\n".join(lines)) for lines in cells))
    return table


def _table(names: list[str], figures: list[str], first: str = "") -> Table:
    table = Table(box=box.HORIZONTALS, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    if first:
        table.add_column(first, justify="right", no_wrap=True)
    for header in names:
        table.add_column(_plain(header), overflow="fold")
    for header in figures:
        table.add_column(_plain(header), justify="right", no_wrap=True)
    return table


def _plain(text: str) -> Text:
    """Keep text from being read as markup by Rich, or as a command by the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text))


def _say(console: Console, text: str, style: str | None = None) -> None:
    if text:
        console.print(_plain(text), style=style, soft_wrap=not console.is_terminal)
