"""The report's tables, figures and methods, as files for a manuscript."""

import json
import re
from contextlib import suppress
from pathlib import Path

from mibench._files import remove, write_text
from mibench.report._content import Content
from mibench.report._latex import latex, latex_table
from mibench.report._methods import methods
from mibench.report._table import Table, one_line
from mibench.report.sections._section import Plot
from mibench.stats._scores_csv import write_scores

_LIST = ".written.json"


def export(content: Content, folder: Path) -> None:
    """Write every table, figure and the methods, in place of an earlier export's files."""
    files: dict[str, str] = {}
    paragraph, references = methods(content)
    files["methods.md"] = "\n\n".join(map(_markdown, [paragraph, *references])) + "\n"
    files["methods.tex"] = "\n\n".join(map(latex, [paragraph, *references])) + "\n"
    written = []
    for table in content.tables():
        stem = file_stem(table.name, table.simulated)
        write_scores(table.frame.assign(simulated=table.simulated), folder / f"{stem}.csv")
        written.append(f"{stem}.csv")
        files |= {f"{stem}.md": markdown_table(table), f"{stem}.tex": latex_table(table)}
    for name, text in files.items():
        write_text(folder / name, text)
    for section in content.sections:
        for plot in section.figures():
            written += _save(plot, folder)
    forget_others(folder, [*written, *files])


def markdown_table(table: Table) -> str:
    """Write a pipe table under its caption."""
    caption, table = table.full_caption, table.without_notes()
    headers = table.headers()
    rows = [
        [_markdown(text) for text, _ in headers],
        [":--" if is_text else "--:" for _, is_text in headers],
        *([_markdown(entry.text) for entry in row] for row in table.rows()),
    ]
    return f"{_markdown(caption)}\n\n" + "".join(f"| {' | '.join(r)} |\n" for r in rows)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", one_line(text))


def file_stem(name: str, simulated: bool) -> str:
    """A file's name, with the mark of simulated data."""
    return f"{name}-SIMULATED" if simulated else name


def _save(plot: Plot, folder: Path) -> list[str]:
    from mibench.report._plot_style import save

    figure, stem = plot.draw(), file_stem(plot.name, plot.simulated)
    names = [f"{stem}.svg", f"{stem}.pdf"]
    for name in names:
        save(figure, folder / name)
    return names


def forget_others(folder: Path, written: list[str], record: str = _LIST) -> None:
    """Remove what an earlier export wrote and this one did not, and never a user's own file."""
    stale = set()
    with suppress(OSError, ValueError, TypeError):
        stale = set(json.loads((folder / record).read_bytes())) - set(written)
    for path in list(folder.iterdir()):
        if path.name in stale and path.is_file():
            remove(path)
    write_text(folder / record, json.dumps(sorted(written)))
