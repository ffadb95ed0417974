"""The report's tables, figures and methods, as files for a manuscript."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from mibench._files import remove, write_text
from mibench.report import _for_a_paper as paper
from mibench.report._content import Content
from mibench.report._findings import findings_of
from mibench.report._latex import latex, latex_sheets, latex_table
from mibench.report._methods import methods
from mibench.report._table import Entry, Table, one_line
from mibench.report.sections._across_datasets import AcrossDatasets
from mibench.report.sections._comparisons import Comparisons
from mibench.report.sections._leaderboards import Leaderboards
from mibench.report.sections._section import Plot
from mibench.stats._scores_csv import write_scores

_LIST = ".written.json"


class _Folder:
    """Notes what is written to it."""

    def __init__(self, path: Path) -> None:
        self.path, self.names = path, list[str]()

    def _place(self, name: str) -> Path:
        self.names.append(name)
        return self.path / name

    def add_texts(self, stem: str, markdown: str, tex: str) -> None:
        write_text(self._place(f"{stem}.md"), markdown)
        write_text(self._place(f"{stem}.tex"), tex)

    def add_table(self, name: str, simulated: bool, frame: pd.DataFrame, *texts: str) -> None:
        stem = file_stem(name, simulated)
        write_scores(frame.assign(simulated=simulated), self._place(f"{stem}.csv"))
        self.add_texts(stem, *texts)

    def add_figure(self, name: str, plot: Plot) -> None:
        from mibench.report._plot_style import save

        figure = plot.draw()
        for form in ("svg", "pdf"):
            save(figure, self._place(f"{file_stem(name, plot.simulated)}.{form}"))


def export(content: Content, folder: Path) -> None:
    """Write what goes into a paper, and the rest into ``more``, in place of an earlier export."""
    top, more = _Folder(folder), _Folder(folder / "more")
    text, references = methods(content)
    paragraphs = [*text.split("\n\n"), *references]
    texts = ("\n\n".join(map(form, paragraphs)) + "\n" for form in (_markdown, latex))
    top.add_texts("methods", *texts)
    named = set()
    for name, simulated, own in _for_a_paper(content):
        markdown = "\n".join(_pipe_table(sheet.caption, sheet.rows) for sheet in own.sheets)
        tex = latex_sheets(own.sheets)
        # Where a study has both, the simulated ones come second.
        (more if name in named else top).add_table(name, simulated, own.frame, markdown, tex)
        named.add(name)
    for name, plot in main_figures(content).items():
        top.add_figure(name, plot)
    for table in content.tables():
        texts = (form(table) for form in (markdown_table, latex_table))
        more.add_table(table.name, table.simulated, table.frame, *texts)
    for plot in content.figures():
        more.add_figure(plot.name, plot)
    for each in (top, more):
        forget_others(each.path, each.names)


def _for_a_paper(content: Content) -> Iterator[tuple[str, bool, paper.PaperTable]]:
    boards = [b for b in content.section(Leaderboards).boards if not b.ranking.by_subject.empty]
    for simulated in (False, True):
        if own := [board for board in boards if board.ranking.simulated == simulated]:
            yield "subjects", simulated, paper.subjects_table(own, content)
            yield "leaderboard", simulated, paper.leaderboard_table(own, content)
    for table in content.section(Comparisons).planned:
        yield "comparisons", table.simulated, paper.comparisons_table(table, content)


def main_figures(content: Content) -> dict[str, Plot]:
    """The page's first figure, and the first of two other kinds, under plain names."""
    found = {
        "answer": (finding.plot for finding in findings_of(content)[:1]),
        "paired": (plot for plot in content.section(Leaderboards).figures() if plot.on_page),
        "critical-difference": iter(content.section(AcrossDatasets).figures()),
    }
    first = {name: next(plots, None) for name, plots in found.items()}
    return {name: content.cautioned(plot) for name, plot in first.items() if plot}


def markdown_table(table: Table) -> str:
    """Write a pipe table under its caption."""
    plain = table.without_notes()
    headers = plain.headers()
    rows = [[Entry(text) for text, _ in headers], *plain.rows()]
    return _pipe_table(table.full_caption, rows, [is_text for _, is_text in headers])


def _pipe_table(caption: str, rows: list[list[Entry]], is_text: list[bool] | None = None) -> str:
    width = len(rows[0])
    lines = [
        [f"**{_markdown(e.text)}**" if e.is_bold else _markdown(e.text) for e in r] for r in rows
    ]
    lines = [r if len(r) == width else [f"*{r[0].strip()}*", *[""] * (width - 1)] for r in lines]
    is_text = is_text or [True, *[False] * (width - 1)]
    lines.insert(1, [":--" if own else "--:" for own in is_text])
    return f"{_markdown(caption)}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", one_line(text))


def file_stem(name: str, simulated: bool) -> str:
    """A file's name, with the mark of simulated data."""
    return f"{name}-SIMULATED" if simulated else name


def forget_others(folder: Path, written: list[str], record: str = _LIST) -> None:
    """Remove what an earlier export wrote and this one did not, and never a user's own file."""
    stale = set()
    with suppress(OSError, ValueError, TypeError):
        stale = set(json.loads((folder / record).read_bytes())) - set(written)
    for path in list(folder.glob("*")):
        if path.name in stale and path.is_file():
            remove(path)
    write_text(folder / record, json.dumps(sorted(written)))
