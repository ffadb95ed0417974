"""Parsing a table of samples: its title lines, its header, and a column for each name."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from mibench._delimited import (
    HEAD_LINES,
    MISSING,
    SEPARATORS,
    UNIT,
    column_mark,
    decimal_mark,
    is_number,
    parse_number,
    split_rows,
    units_in,
)
from mibench._errors import InputError
from mibench._text import table_text
from mibench.data._channels import is_standard
from mibench.data._recording import Samples
from mibench.data.readers._table_orientation import with_samples_in_rows

_NAME_AND_UNIT = re.compile(rf"(?i)(.+?)(?:\s*[(\[]\s*({UNIT})\s*[)\]]|[\s_/]+({UNIT}))")
_HEAD_CHARACTERS = 2**20
_REMARKS = ("#", "%", "//")
_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """A table with no empty rows. Columns that pandas could not read as numbers are text."""

    path: Path
    frame: pd.DataFrame
    title: str
    units: dict[str, str]  # by column, where the header gives one
    repeated: dict[str, str]  # the header's name for each column that had to be renamed
    separator: str
    mark: str | None
    nameless: list[str]  # the columns that have a number at most
    index: str | None  # the column in which pandas or R numbered the rows
    warnings: list[str]

    def numbers(self, name: str) -> Samples:
        """A column's values, with ``NaN`` for an empty cell."""
        column = self.frame[name]
        if pd.api.types.is_numeric_dtype(column):
            return np.asarray(column, dtype=float)
        codes, texts = pd.factorize(column.fillna("").astype(str))
        mark = column_mark(texts, self.mark, self.separator)
        try:
            return np.array([parse_number(text, mark) for text in texts], dtype=float)[codes]
        except ValueError as error:
            raise InputError(f"{self.path}, column '{name}': {error}. Correct it.") from None

    def is_text(self, name: str) -> bool:
        """Whether most of a column's filled cells are something other than numbers."""
        column = self.frame[name].dropna()
        if pd.api.types.is_numeric_dtype(column):
            return pd.api.types.is_bool_dtype(column)
        some = [str(cell) for cell in column.iloc[:: len(column) // 100 + 1]]
        filled = [cell for cell in some if cell.strip().lower() not in MISSING]
        return sum(map(is_number, filled)) < len(filled) / 2


def parse_table(path: Path) -> Table:
    """Find the header among the first lines, and parse the rest with pandas."""
    text, warnings = with_samples_in_rows(table_text(path), path)
    separator, above, body = _split_head(text[:_HEAD_CHARACTERS], path)
    header, units, title = _header(above, body)
    skipped = above[-1][0] if above else 0
    mark = decimal_mark(cell for _, row in body for cell in row)
    width = max(len(header), *(len(row) for _, row in body))
    lines = text.encode().split(b"\n" if "\n" in text[:_HEAD_CHARACTERS] else b"\r", skipped)
    del text
    try:
        frame = pd.read_csv(
            io.BytesIO(lines[-1]),
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            index_col=False,
            decimal="," if mark == "," and separator != "," else ".",
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "NaN", "nan"],
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        cause = re.sub(
            r"(?<=line )\d+",
            lambda n: str(int(n[0]) + skipped),
            str(error).split("error: ")[-1],
        )
        raise InputError(f"{path}: {cause.strip()}. Correct or remove that line.") from None
    if not pd.api.types.is_numeric_dtype(frame[0]):
        frame = frame[~frame[0].astype(str).str.match(r"#(?![A-Z/0]+[!?]?$)|%|//", na=False)]
    frame = frame.dropna(how="all").reset_index(drop=True)
    if frame.iloc[:, len(header) :].notna().any(axis=None):
        raise InputError(
            f"{path}: rows hold more values than the header's {len(header)} names. Name every "
            "column; with decimal commas, separate the values by semicolons."
        )
    own = [name or f"column {index + 1}" for index, name in enumerate(header)]
    names = [f"{name} (column {n + 1})" if name in own[:n] else name for n, name in enumerate(own)]
    repeated = {name: first for name, first in zip(names, own, strict=True) if name != first}
    frame = frame.iloc[:, : len(header)].set_axis(names, axis=1)
    unnamed = [name for name, given in zip(names, header, strict=True) if not given]
    frame = frame.drop(columns=[name for name in unnamed if frame[name].isna().all()])
    stated = {name: unit for name, unit in zip(names, units, strict=True) if unit}
    nameless = [name for name in frame.columns if name in unnamed or name.isdecimal()]
    numbers_rows = any(header) and re.fullmatch(r"(Unnamed: 0)?", header[0]) and names[0] in frame
    index = names[0] if numbers_rows and frame[names[0]].dtype.kind == "i" else None
    return Table(path, frame, title, stated, repeated, separator, mark, nameless, index, warnings)


def _split_head(head: str, path: Path) -> tuple[str, _Lines, _Lines]:
    """The separator, the lines above the samples, and the first rows of samples."""
    for separator in SEPARATORS:
        try:
            lines = list(islice(split_rows(head, separator), HEAD_LINES))
        except csv.Error:
            continue
        counts = [sum(map(is_number, row)) if len(row) > 1 else 0 for _, row in lines]
        usual = int(np.median(counts[len(counts) // 2 :] or [0]))
        if not usual:
            continue
        # A title such as "Rate,256" holds a number too, but fewer than a row of samples.
        first = next(index for index, count in enumerate(counts) if count >= usual)
        width = len(lines[first][1])
        while first and len(lines[first - 1][1]) == width and _has_gap(lines[first - 1][1]):
            first -= 1
        named = first and len(lines[first - 1][1]) >= width
        if not named and _numbers_columns([row for _, row in lines[first : first + 10]]):
            first += 1
        return separator, lines[:first], lines[first:]
    raise InputError(
        f"{path}: found no rows of samples. A table needs a row for each sample, and a column for "
        "each channel."
    )


def _numbers_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is a header such as pandas' ``,0,1,2``, and no sample."""
    cells = {place: cell.strip() for place, cell in enumerate(rows[0]) if is_number(cell)}
    if len(rows) < 2 or len(cells) < 2 or not all(map(str.isdecimal, cells.values())):
        return False
    numbers = list(map(int, cells.values()))
    if numbers[0] <= 1 and all(b == a + 1 for a, b in pairwise(numbers)):
        return True
    # Some columns may have been dropped before it was saved.
    below = [cell for row in rows[1:] for place, cell in enumerate(row) if place in cells]
    fractions = sum("." in cell or "," in cell for cell in below) > len(below) / 2
    return fractions and all(a < b for a, b in pairwise(numbers))


def _has_gap(row: list[str]) -> bool:
    """Whether a row is one of samples, some of them missing."""
    numbers = sum(map(is_number, row))
    texts = sum(cell.strip().lower() not in MISSING for cell in row) - numbers
    return numbers > texts or (is_number(row[0]) and texts <= 1)


def _header(above: _Lines, body: _Lines) -> tuple[list[str], list[str], str]:
    """Each column's name and unit, and the text above them. Without a header, names are empty."""
    rows = [[cell.strip() for cell in row] for _, row in above]
    title = "\n".join(" ".join(row) for row in rows)
    below = units_in(rows[-1]) if len(rows) > 1 else []
    if below:
        rows.pop()
    width = Counter(len(row) for _, row in body).most_common(1)[0][0]
    while len(rows) > 1 and rows[-1][0].startswith(_REMARKS) and len(rows[-1]) < width:
        rows.pop()
    last = rows[-1] if rows else [""]
    header = [last[0].lstrip("#%/ "), *last[1:]]
    count = re.search(r"channels\s*=\s*(\d+)", title)
    if "OpenBCI" in title and len(header) < width and count:  # before version 5, it had no header
        header = ["Sample Index", *(f"EXG Channel {n}" for n in range(int(count[1])))]
        header += [f"Aux {n}" for n in range(width - len(header) - 1)] + ["Timestamp"]
    elif not any(header[1:]) or (len(header) < width and last[0].startswith(_REMARKS)):
        # NumPy writes a header as it is given, so perhaps with another separator.
        words = re.split(r"[\s,;|]+", " ".join(header))
        names_all = len(words) == width and any(map(is_standard, words))
        header = words if names_all else [""] * max(len(row) for _, row in body)
    names, units = [], []
    for index, cell in enumerate(header):
        match = _NAME_AND_UNIT.fullmatch(cell)
        names.append(match[1] if match else " ".join(cell.split()))
        units.append((match[2] or match[3]) if match else "".join(below[index : index + 1]))
    return names, units, title
