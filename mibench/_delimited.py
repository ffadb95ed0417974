"""What all text tables share: separators, title rows, and the ways of writing a number."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError
from mibench._text import table_text

#: A comma is tried late, because it may be the decimal mark.
SEPARATORS = "\t;|, "
MISSING = ("", "na", "n/a", "nan", "<na>", "none", "null", "#n/a", "-", "–", "—")
HEAD_LINES = 300
UNIT = r"[munµμ]?v|(?:micro|milli)?volts?|[mµμu]?s|sec(?:onds)?"

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_PLAIN = re.compile(r"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)")
_DIGIT_SPACING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")


class Rows(NamedTuple):
    """A small table as text. Every row is as long as the header."""

    header: list[str]
    rows: list[list[str]]
    separator: str
    units: list[str]  # from a row under the header, if there is one


def units_in(row: list[str]) -> list[str]:
    """Each column's unit if this is a row of units, and else nothing."""
    cells = [cell.strip().strip("[]()-–—") for cell in row]
    known = [cell for cell in cells if re.fullmatch(rf"(?i){UNIT}|%|samples?|hz", cell)]
    others = [cell for cell in cells if cell and cell not in known]
    return cells if len(others) <= len(known) / 2 and not any(map(is_number, cells)) else []


def split_rows(
    text: str, separator: str, *, padded: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that holds anything, with the number of its last line."""
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=separator,
        skipinitialspace=padded or separator == " ",
    )
    return ((reader.line_num, row) for row in reader if "".join(row).strip())


def read_rows(path: Path, is_key: Callable[[str], object]) -> Rows:
    """Read a small table, whose header is the fullest row with a name that ``is_key`` accepts."""
    return rows_in(table_text(path), path, is_key)


def rows_in(text: str, path: Path, is_key: Callable[[str], object]) -> Rows:
    """``read_rows``, for a file whose text is at hand."""
    try:
        separator, start = _find_header(text, is_key)
        (_, header), *lines = (line for line in split_rows(text, separator) if line[0] >= start)
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} is not a CSV table ({error}). Save it as UTF-8 CSV.") from None
    if text.count('"') % 2 and any("\n" in cell for cell in (lines or [(0, header)])[-1][1]):
        raise InputError(f"{path} is not a CSV table: a quotation mark is never closed. Close it.")
    if len(header) > 1 and all(name.startswith(" ") for name in header[1:]):  # "a, b, c"
        padded = split_rows(text, separator, padded=True)
        (_, header), *lines = ((n, [c.strip() for c in row]) for n, row in padded if n >= start)
    while not header[-1].strip() and not any("".join(row[len(header) - 1 :]) for _, row in lines):
        header = header[:-1]
    units = units_in(lines[0][1]) if lines else []
    if units:
        del lines[0]
    rows = []
    for number, row in lines:
        if row == header or (row[0].startswith("#") and len(row) < len(header)):
            continue
        if len(row) < len(header) or "".join(row[len(header) :]).strip():
            raise InputError(
                f"{path}, line {number}: {len(row)} values under {len(header)} columns. "
                "Complete or remove the line, and put quotes around values that hold a comma."
            )
        rows.append(row[: len(header)])
    return Rows([name.strip() for name in header], rows, separator, units)


def _find_header(text: str, is_key: Callable[[str], object]) -> tuple[str, int]:
    """The separator and the header's line. A title may name a key too, but is narrower."""
    for separators in (SEPARATORS[:-1], " "):
        found = [
            (sum(bool(cell.strip()) for cell in row), -number, separator)
            for separator in separators
            for number, row in islice(split_rows(text, separator), HEAD_LINES)
            if any(is_key(cell.strip()) for cell in row)
        ]
        if found:
            _, line, separator = max(found)
            return separator, -line
        if any(separator in text for separator in separators):
            break
    return max(",;\t", key=text.lstrip().partition("\n")[0].count), 0


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(_PLAIN.fullmatch(_plain(text, mark)) for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove. ``1,234`` and ``1.234`` prove none."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in ".," if _PLAIN.fullmatch(_plain(cell, mark, strict=True))]
            if len(marks) == 1:
                return marks[0]
    return None


def column_mark(cells: Iterable[str], table_mark: str | None, separator: str) -> str | None:
    """The decimal mark of one column: its own, else its table's, else its separator's."""
    cells = list(cells)
    if own := decimal_mark(cells):
        return own
    if not any("," in cell for cell in cells):
        return None if table_mark == "," else "."
    return table_mark or ("," if separator == ";" else None)


def parse_number(text: str, mark: str | None) -> float:
    """Read a cell; ``NaN`` if it is empty. Without a decimal ``mark``, ``1,234`` is refused."""
    if text.strip().lower() in MISSING:
        return float("nan")
    plain = _plain(text, mark or ".")
    if not _PLAIN.fullmatch(plain):
        raise ValueError(f"'{text}' is not a number")
    if mark is None and plain != _plain(text, ","):
        raise ValueError(f"'{text}' may have a decimal mark or a thousands separator")
    return float(plain)


def _plain(text: str, mark: str, *, strict: bool = False) -> str:
    """Respell a number for ``float``. Unless ``strict``, the other mark may be decimal too."""
    text = _DIGIT_SPACING.sub("", text.strip().removeprefix("'").replace("−", "-"))
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    return "" if strict and other in text else text.replace(",", ".")
