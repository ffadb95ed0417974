"""Telling the user of earlier scores that a run replaced, and of an export that it outdated."""

import csv
from contextlib import suppress
from pathlib import Path

from mibench._english import listed, plural
from mibench.cli._console import quoted, say

_NAMES = ("dataset", "contrast", "scheme", "pipeline")
_MOST_NAMED = 5

Scores = list[dict[str, str]]


def scores_in(folder: Path) -> Scores:
    """The rows as text, without their times. A damaged table has none."""
    with (
        suppress(OSError, ValueError, csv.Error),
        (folder / "scores.csv").open(encoding="utf-8-sig", newline="") as file,
    ):
        return [row | {"time": ""} for row in csv.DictReader(file)]
    return []


def tell_what_is_replaced(before: Scores, folder: Path) -> None:
    """Name the scores that are gone, and an export that no longer holds."""
    after, gone = scores_in(folder), []
    for column in _NAMES:
        was, now = ({row.get(column) or "" for row in rows} for rows in (before, after))
        if lost := sorted(was - now - {""}):
            gone.append(f"{plural(column, len(lost))} {listed(lost, _MOST_NAMED)}")
    if gone:
        say(
            f"This run replaced the folder's scores of {'; '.join(gone)}. To have both, run those "
            "again with --append, which reuses their finished cells."
        )
    if before != after:
        tell_of_export(folder)


def tell_of_export(folder: Path) -> None:
    """After a change to the folder."""
    if (folder / "export").is_dir():
        say(f"The export is of earlier results. Renew it: mibench report {quoted(str(folder))}")
