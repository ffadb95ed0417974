"""A table of the report, worded alike on the page and in the exports."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mibench._english import sentences
from mibench.report._places import Place
from mibench.results import _wording as wording
from mibench.results._wording import p_value

#: The columns that say what a row is about.
NAMING = ("a", "b", "condition", "pipeline", "subject", "check", "size", "true", "predicted")
_PAGE_WIDTH, _WIDEST_TEXT, _GAP = 118, 20, 2  # in digits; longer text wraps
_HEADERS = {
    "a": "A",
    "b": "B",
    "mean_a": "mean A",
    "mean_b": "mean B",
    "difference": "A − B",
    "ci_low": "95% from",
    "ci_high": "95% to",
    "n": "subjects",
    "p_adjusted": "p, Holm",
    "p_permutation": "p, sign flip",
    "p_wilcoxon": "p, Wilcoxon",
    "p_equivalence": "p, equivalence",
    "ci_equivalence": "90% interval, equivalence",
    "p_chance": "p, chance",
    "tied_with_best": "could be the best",
    "ci_low_plain": "plain 95% from",
    "ci_high_plain": "plain 95% to",
    "t_plain": "plain t",
    "p_plain": "plain p",
    "time": "fit time",
    "n_trials": "trials",
    "k": "datasets",
    "i2": "I²",
    "estimate": "A − B",
    "size": "trials per class",
    "saved": "saved, estimate",
    "saved_shown": "saved, shown",
    "first_usable": "70% at",
    "usable": "reaches 70%",
    "chance_threshold": "chance threshold (approx.)",
}


class Entry(NamedTuple):
    """What a table shows in one place, and the number that it sorts by, if any."""

    text: str
    value: float | None = None
    is_bold: bool = False


@dataclass(frozen=True)
class Table:
    """``name`` is the stem of its exported files. ``note`` says how to read it.

    ``places`` are the conditions and pipelines whose scores it holds; by default, all.
    """

    name: str
    title: str
    frame: pd.DataFrame
    simulated: bool
    note: str = ""
    places: Collection[Place] = ({},)

    @property
    def caption(self) -> str:
        """The title and note, with the mark of simulated data."""
        return sentences(f"{self.title}.", wording.SIMULATED if self.simulated else "", self.note)

    @property
    def full_caption(self) -> str:
        """The caption, and then the rows' notes."""
        return " ".join([self.caption, *(f"{rows}: {note}" for rows, note in self.notes())])

    def without_notes(self) -> Self:
        """The table without its notes, which are set below it, nor a status that is all ok."""
        frame = self.frame.drop(columns="note", errors="ignore")
        unremarkable = "status" in frame and frame["status"].eq("ok").all()
        return replace(self, frame=frame.drop(columns="status") if unremarkable else frame)

    def notes(self) -> list[tuple[str, str]]:
        """Each note once, after the rows that it concerns."""
        if "note" not in self.frame:
            return []
        found = []
        for note, rows in self.frame[self.frame["note"] != ""].groupby("note", sort=False):
            names = rows[rows.columns.intersection(["a", "b", "condition", "pipeline"])]
            labels = (" / ".join(map(str, row)) for row in names.itertuples(index=False))
            found.append(("All rows" if len(rows) == len(self.frame) else "; ".join(labels), note))
        return [(rows, str(note)) for rows, note in found]

    def headers(self) -> list[tuple[str, bool]]:
        """Each column's heading, and whether it holds text."""
        return [
            (_HEADERS.get(name, name.replace("_", " ")), column.dtype.kind == "O")
            for name, column in ((str(name), column) for name, column in self.frame.items())
        ]

    def blocks(self) -> list[Self]:
        """Split the columns so that each block fits a desktop's page, and names its rows."""
        cells, widths = list(self.rows()), {}
        for place, (name, (header, is_text)) in enumerate(
            zip(self.frame, self.headers(), strict=True)
        ):
            longest = max(
                map(len, [*(row[place].text for row in cells), *header.split()]), default=0
            )
            widths[name] = _GAP + (min(longest, _WIDEST_TEXT) if is_text else longest)
        names = [name for name in widths if name in NAMING][:3]
        blocks: list[list[Any]] = [[]]
        for name in widths:
            if sum(widths[own] for own in (*blocks[-1], name)) > _PAGE_WIDTH:
                blocks.append([own for own in names if own != name])
            blocks[-1].append(name)
        return [replace(self, frame=self.frame[own]) for own in blocks]

    def rows(self) -> Iterator[list[Entry]]:
        """The entries, a row at a time."""
        names = list(map(str, self.frame.columns))
        for row in self.frame.itertuples(index=False, name=None):
            yield list(map(_entry, names, row))


def one_line(text: str) -> str:
    """Put a space for each line break and other control character."""
    return "".join(" " if unicodedata.category(sign) == "Cc" else sign for sign in text)


def slug(*parts: object) -> str:
    """Make a file's stem from any text."""
    return re.sub(r"[^a-z0-9]+", "-", " ".join(map(str, parts)).lower())[:80].strip("-")


def _entry(name: str, value: Any) -> Entry:
    if isinstance(value, str):
        return Entry(value)
    if isinstance(value, tuple):
        return Entry(wording.interval(*value), value[0])
    if pd.isna(value):
        return Entry("–")
    if isinstance(value, bool | np.bool_):
        return Entry("yes" if value else "no", int(value))
    if isinstance(value, Integral):
        return Entry(str(value), int(value))
    if not isinstance(value, Real):
        return Entry(str(value))
    number = float(value)
    if name == "p" or name.startswith("p_"):
        return Entry(p_value(number), float(f"{number:.3g}"))
    if name == "time":
        return Entry(wording.seconds(number), float(f"{number:.3g}"))
    return Entry(wording.number(number, ".4g" if name == "df" else ".3f"), round(number, 6))
