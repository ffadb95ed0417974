"""The report's tables, figures and methods, as files for a manuscript."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._files import replacing, write_text
from mibench.report._content import Content
from mibench.report._methods import methods
from mibench.report._table import Table
from mibench.stats._table import write_scores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIST = ".written.json"
_LATEX = {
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
    "·": r"$\cdot$",
}


def export(content: Content, manifest: Mapping[str, Any], folder: Path) -> None:
    """Write every table, figure and the methods, in place of an earlier export's files."""
    files: dict[str, str] = {}
    paragraph, references = methods(content, manifest)
    files["methods.md"] = "\n\n".join(map(_markdown, [paragraph, *references])) + "\n"
    files["methods.tex"] = "\n\n".join(map(_latex, [paragraph, *references])) + "\n"
    written = []
    for table in content.tables():
        stem = _stem(table.name, table.simulated)
        write_scores(table.frame.assign(simulated=table.simulated), folder / f"{stem}.csv")
        written.append(f"{stem}.csv")
        files |= {f"{stem}.md": markdown_table(table), f"{stem}.tex": latex_table(table)}
    for name, text in files.items():
        write_text(folder / name, text)
    for stem, figure in _figures(content):
        written += _save(figure, folder, stem)
    _forget_others(folder, [*written, *files])


def markdown_table(table: Table) -> str:
    """Write a pipe table under its caption."""
    caption, table = _caption(table), table.without_notes()
    headers = table.headers()
    rows = [
        [_markdown(text) for text, _ in headers],
        [":--" if is_text else "--:" for _, is_text in headers],
        *([_markdown(cell.text) for cell in row] for row in table.rows()),
    ]
    return f"{_markdown(caption)}\n\n" + "".join(f"| {' | '.join(r)} |\n" for r in rows)


def latex_table(table: Table) -> str:
    """Write a float that needs no package."""
    caption, table = _caption(table), table.without_notes()
    headers = table.headers()
    lines = [
        r"\begin{table}",
        rf"\caption{{{_latex(caption)}}}",
        rf"\begin{{tabular}}{{{''.join('l' if is_text else 'r' for _, is_text in headers)}}}",
        r"\hline",
        " & ".join(_latex(text) for text, _ in headers) + r" \\",
        r"\hline",
        *(" & ".join(_latex(cell.text) for cell in row) + r" \\" for row in table.rows()),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _caption(table: Table) -> str:
    return " ".join([table.caption, *(f"{rows}: {note}" for rows, note in table.notes())])


def _one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(sign) == "Cc" else sign for sign in text)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", _one_line(text))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in _one_line(text))


def _stem(name: str, simulated: bool) -> str:
    return name + "-SIMULATED" * simulated


def _figures(content: Content) -> Iterator[tuple[str, "Figure"]]:
    from mibench.report._curve_plot import curve_figure
    from mibench.report._plots import confusion_figure, paired_figure

    for board in content.boards:
        simulated = board.ranking.simulated
        if not board.ranking.by_subject.empty:
            yield _stem(f"{board.name}-paired", simulated), paired_figure(board)
        if board.confusions:
            yield _stem(f"{board.name}-confusion", simulated), confusion_figure(board)
    for chart in content.drawn_charts:
        yield _stem(chart.name, chart.curves.simulated), curve_figure(chart)


def _save(figure: "Figure", folder: Path, stem: str) -> list[str]:
    import matplotlib as mpl

    from mibench.report._figures import styled

    unstamped = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with styled(), mpl.rc_context({"pdf.fonttype": 42}):
        for form, metadata in unstamped.items():
            with replacing(folder / f"{stem}.{form}") as scratch:
                figure.savefig(scratch, format=form, metadata=metadata)
    return [f"{stem}.{form}" for form in unstamped]


def _forget_others(folder: Path, written: list[str]) -> None:
    """Remove what an earlier export wrote and this one did not, and never a user's own file."""
    with suppress(OSError, ValueError, TypeError):
        stale = set(json.loads((folder / _LIST).read_bytes())) - set(written)
        for path in list(folder.iterdir()):
            if path.name in stale:
                path.unlink()
    write_text(folder / _LIST, json.dumps(sorted(written)))
