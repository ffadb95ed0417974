"""Text and tables in LaTeX that needs no package, and fits a plain article's page."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mibench.report._table import NAMING, Entry, Table, one_line

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, LaTeX would read these two as options
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "²": r"$^2$",
    "–": "--",
    "“": "``",
    "”": "''",
    "·": r"$\cdot$",
}
# Widths are counted in digits of \footnotesize, and heights in its lines.
_DIGIT_POINTS, _GAP = 4.25, 2
_PAGE_WIDTH, _PAGE_HEIGHT = 78, 52
_LONGEST_NAME, _PROSE_WIDTH = 22, 56
_MOST_WAITING = 8
_MOST_TURNED = 2  # rows that become columns


class _Column(NamedTuple):
    header: str
    cells: list[str]
    is_text: bool

    @property
    def wraps(self) -> bool:
        return max(map(len, [*self.cells, *self.header.split()]), default=0) > _LONGEST_NAME

    @property
    def width(self) -> int:
        longest = max(map(len, [*self.cells, *self.header.split()]), default=0)
        if not self.wraps:
            return longest
        return _PROSE_WIDTH if longest > 2 * _PROSE_WIDTH else _LONGEST_NAME

    @property
    def layout(self) -> str:
        if self.wraps:
            return f"p{{{self.width * _DIGIT_POINTS:.0f}pt}}"
        return "l" if self.is_text else "r"

    def heading(self) -> str:
        if self.wraps:
            return _breakable(self.header)
        lines = textwrap.wrap(self.header, max(self.width, len("A − B")))
        if len(lines) < 2:
            return latex(self.header)
        stacked = r"\\".join(map(latex, lines))
        side = "l" if self.is_text else "r"
        return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"

    def cell(self, row: int) -> str:
        text = self.cells[row]
        if not self.is_text and re.fullmatch(r"-[\d.]+", text):
            return f"$-${text[1:]}"
        if not self.wraps:
            return latex(text)
        return _breakable(text)

    def height(self, row: int) -> int:
        return len(textwrap.wrap(self.cells[row], self.width)) if self.wraps else 1


def latex(text: str) -> str:
    """Keep any text as text."""
    return "".join(_SIGNS.get(sign, sign) for sign in one_line(text))


def latex_table(table: Table) -> str:
    """Write a float. Columns that do not fit go into further blocks, and rows into more floats."""
    blocks = _blocks(table.without_notes())
    floats: list[str] = []
    for rows in _pages(blocks, table.full_caption):
        mark = " SIMULATED." if table.simulated else ""
        caption = f"{table.title}, continued.{mark}" if floats else table.full_caption
        body = "\n\\par\\medskip\n".join(_tabular(block, rows) for block in blocks)
        floats.append(_float(caption, body))
    return _in_turn(floats)


def latex_sheets(sheets: Iterable[tuple[str, list[list[Entry]]]]) -> str:
    """Write floats with all their columns. One that is too wide shrinks, if graphicx is loaded."""
    return _in_turn([own for caption, rows in sheets for own in _sheet(caption, rows)])


def _in_turn(floats: list[str]) -> str:
    """LaTeX holds back only a few floats, and sets them all at a new page."""
    starts = range(0, len(floats), _MOST_WAITING)
    return "\\clearpage\n".join("".join(floats[n : n + _MOST_WAITING]) for n in starts)


def _sheet(caption: str, rows: list[list[Entry]]) -> list[str]:
    heading, *body = rows
    whole = [row for row in rows if len(row) > 1]
    width = sum(_GAP + max(len(own.text) for own in column) for column in zip(*whole, strict=True))

    def line(row: list[Entry]) -> str:
        texts = [rf"\textbf{{{latex(e.text)}}}" if e.is_bold else latex(e.text) for e in row]
        if len(row) < len(heading):
            wide = f"p{{{min(width - _GAP, _PAGE_WIDTH) * _DIGIT_POINTS:.0f}pt}}"
            return (
                rf"\multicolumn{{{len(heading)}}}{{{wide}}}{{\raggedright\emph{{{texts[0]}}}}} \\"
            )
        return " & ".join(texts) + r" \\"

    floats: list[str] = []
    pages: list[list[list[Entry]]] = [[]]
    used = 4 + len(caption) // 55
    for row in body:
        # A heading may wrap, and takes its first row with it.
        is_heading = len(row) < len(heading)
        height = 1 + is_heading * (len(row[0].text) // min(width, _PAGE_WIDTH))
        if pages[-1] and used + height + is_heading > _PAGE_HEIGHT:
            pages.append([])
            used = 5
        pages[-1].append(row)
        used += height
    for page in pages:
        lines = [rf"\begin{{tabular}}{{l{'r' * (len(heading) - 1)}}}", r"\hline", line(heading)]
        lines += [r"\hline", *map(line, page), r"\hline", r"\end{tabular}"]
        if width > _PAGE_WIDTH:
            lines = [r"\providecommand{\resizebox}[3]{#3}\resizebox{\linewidth}{!}{%", *lines, "}"]
        own = ("Continued." + " SIMULATED." * ("SIMULATED" in caption)) if floats else caption
        floats.append(_float(own, "\n".join(lines)))
    return floats


def _float(caption: str, body: str) -> str:
    return (
        f"\\begin{{table}}\n\\caption{{{latex(caption)}}}\n"
        f"\\smallskip\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}\n"
        f"{body}\n\\end{{table}}\n"
    )


def _breakable(text: str) -> str:
    """A contrast or a user's name has no spaces to break at."""
    words = re.split(r"(?<=[,+_])(?=\S)|(?<=[^\s,+_]{15})(?=[^\s,+_])", text)
    return r"\raggedright " + r"\allowbreak{}".join(map(latex, words))


def _width(columns: Sequence[_Column]) -> int:
    return sum(column.width + _GAP for column in columns)


def _blocks(table: Table) -> list[list[_Column]]:
    """Turn a short table. A longer one repeats in each block its rows' names, or their numbers."""
    rows = list(table.rows())
    named = {
        name: _Column(header, cells, is_text)
        for place, (name, (header, is_text)) in enumerate(
            zip(table.frame, table.headers(), strict=True)
        )
        if set(cells := [row[place].text for row in rows]) != {"–"}
    }
    columns = list(named.values())
    if _width(columns) <= _PAGE_WIDTH:
        return [columns]
    if len(rows) <= _MOST_TURNED and all(c.width <= _LONGEST_NAME for c in columns):
        headers, *sides = zip(*((c.header, *c.cells) for c in columns), strict=True)
        figures = _Column(headers[0], list(headers[1:]), True)
        return [[figures, *(_Column(first, rest, False) for first, *rest in sides)]]
    names = [column for name, column in named.items() if name in NAMING]
    if (
        not names
        or _width(names) > _PAGE_WIDTH / 3
        or any(c.width > _LONGEST_NAME for c in columns)
    ):
        names = [_Column("row", [str(row + 1) for row in range(len(rows))], False)]
        columns = [*names, *columns]
    blocks: list[list[_Column]] = [[]]
    for column in columns:
        if _width([*blocks[-1], column]) > _PAGE_WIDTH:
            blocks.append(list(names))
        blocks[-1].append(column)
    return blocks


def _pages(blocks: list[list[_Column]], caption: str) -> Iterator[range]:
    headings, n_rows = 4 * len(blocks), len(blocks[0][0].cells)
    first, used = 0, headings + len(caption) // 55
    for row in range(n_rows):
        height = sum(max(column.height(row) for column in block) for block in blocks)
        if row > first and used + height > _PAGE_HEIGHT:
            yield range(first, row)
            first, used = row, headings + 3
        used += height
    yield range(first, n_rows)


def _tabular(columns: list[_Column], rows: range) -> str:
    # \raggedright redefines the usual end of a row.
    end = r" \tabularnewline" if columns[-1].wraps else r" \\"
    lines = [
        rf"\begin{{tabular}}{{{''.join(column.layout for column in columns)}}}",
        r"\hline",
        " & ".join(column.heading() for column in columns) + end,
        r"\hline",
        *(" & ".join(column.cell(row) for column in columns) + end for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)
