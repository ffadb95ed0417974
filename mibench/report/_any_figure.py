"""Any one figure: of recordings, or of a results folder."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.analyses._reopening import Reopened
from mibench.data._catalogue import open_source
from mibench.report._content import Content
from mibench.report._export import main_figures
from mibench.report._page import content_of
from mibench.report.figures._drawing import KINDS, plot
from mibench.report.sections._section import Plot
from mibench.results._folder import has_results, load
from mibench.results._results import Results

_NEEDS_BOTH = "confusion"  # the recordings' card, and predictions


def any_figure(
    given: Any, kind: str, root: Any, results: Results | None, subjects: Any, **settings: Any
) -> Figure:
    """What :func:`mibench.plot` does."""
    if isinstance(given, Results):
        if kind in (*KINDS, _NEEDS_BOTH):
            raise InputError(f"'{kind}' needs recordings. Give a dataset, and these as results=.")
        return _of_page(Content(given), kind, subjects, settings).draw()
    if not (isinstance(given, str | Path) and has_results(folder := Path(given).expanduser())):
        return plot(
            open_source(given, root=root), kind, results=results, subjects=subjects, **settings
        )
    results = load(folder)
    if kind not in (*KINDS, _NEEDS_BOTH):
        return _of_page(content_of(results, folder), kind, subjects, settings).draw()
    names = list(results.manifest["datasets"])
    name = settings.pop("of", names[0] if len(names) == 1 else None)
    if name not in names:
        raise InputError(f"{folder} has {listed(names)}. Choose one with --set of={names[0]}.")
    source = Reopened(results, folder.resolve(), root and {name: root}, False).source(name)
    run = dict.fromkeys(results.scores.loc[results.scores["dataset"] == name, "subject"])
    source = source.only([subject for subject in source.subjects if subject in run or not run])
    return plot(source, kind, results=results, subjects=subjects, **settings)


def _of_page(content: Content, kind: str, subjects: Any, settings: dict[str, Any]) -> Plot:
    """``kind`` is the name that an export has, or the start or the end of just one."""
    if subjects is not None or settings:
        raise InputError(f"'{kind}' is drawn as the page has it, and takes no settings.")
    plots = {own.name: own for own in content.figures()}
    plots |= {own.name: own for section in content.sections for own in section.figures_on_request()}
    plots |= {name: own for name, own in main_figures(content).items() if name == "answer"}
    fitting = [n for n in plots if n.startswith(f"{kind}-") or n.endswith(f"-{kind}")]
    if kind in plots or len(fitting) == 1:
        return plots.get(kind) or plots[fitting[0]]
    if fitting:
        raise InputError(f"Several figures are of that kind. Name one of: {listed(fitting, 40)}.")
    raise InputError(unknown("figure", kind, [*KINDS, _NEEDS_BOTH, *plots]))
