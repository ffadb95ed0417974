"""From a list of figures' settings to the figures."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from mibench._english import counted, plural
from mibench._errors import InputError, NotApplicableError
from mibench._failure import Failure
from mibench._files import digest
from mibench._labels import parse_labels
from mibench._yaml import validate
from mibench.analyses._signals import Signals, Summariser, Summary
from mibench.data._catalogue import open_source
from mibench.data._source import Source
from mibench.engine._engine import Engine
from mibench.plans._conditions import PlannedDataset
from mibench.plans._figures import BaseSpec, ConfusionSpec, FigureList
from mibench.report._plot_style import image_url as image_url
from mibench.report._plot_style import styled
from mibench.report.figures import (
    _confusion,
    _correlations,
    _ersp,
    _evoked,
    _patterns,
    _selected,
    _tree_nodes,
)
from mibench.report.figures._kind import Kind, Sketch
from mibench.results._results import Results

KINDS: dict[str, Kind] = {
    "ersp": _ersp.KIND,
    "grand-average": _evoked.GRAND_AVERAGE,
    "scalp-maps": _evoked.SCALP_MAPS,
    "csp-patterns": _patterns.KIND,
    "correlations": _correlations.KIND,
    "selected-features": _selected.KIND,
    "tree-nodes": _tree_nodes.KIND,
}
_LETTERS_PER_INCH, _LINE_HEIGHT = 16, 0.135  # of a caption


@dataclass(frozen=True)
class Drawn:
    """A figure, or the reason why there is none.

    Attributes
    ----------
    title, caption : str
    figure : matplotlib.figure.Figure or None
    reason : str
        Why it could not be drawn; empty if it was.
    values : dict
        The numbers behind it, with the names along their axes.
    """

    title: str
    caption: str
    figure: Figure | None = None
    reason: str = ""
    values: dict[str, Any] = field(default_factory=dict)


def draw_figures(
    source: Source,
    specs: Sequence[Any],
    results: Results | None,
    engine: Engine | None = None,
) -> list[Drawn]:
    """Draw each figure over the source's subjects. One that fails does not stop the others.

    ``specs`` are each figure's checked settings, or a mapping with its ``kind`` and settings.
    Only ``confusion`` needs the ``results``.
    """
    checked = validate(FigureList, {"figures": list(specs)}).figures
    figures = {
        number: Summariser(spec, KINDS[spec.kind].request, KINDS[spec.kind].summarise)
        for number, spec in enumerate(checked)
        if spec.kind in KINDS
    }
    summaries: list[dict[str, Summary]] = [{} for _ in checked]
    if figures:
        found, _ = (engine or Engine()).run(Signals(figures), [PlannedDataset(source)])
        for number, subject, summary in sorted(
            found, key=lambda f: source.subjects.index(f.subject)
        ):
            summaries[number][subject] = summary
    return [_draw(source, spec, results, own) for spec, own in zip(checked, summaries, strict=True)]


def plot(
    dataset: Any,
    kind: str,
    *,
    results: Results | None = None,
    subjects: Any = None,
    **settings: Any,
) -> Figure:
    """What :func:`mibench.plot` does. The figure does not belong to pyplot."""
    source = open_source(dataset)
    if subjects is not None:
        source = source.only(parse_labels(subjects))
    (drawn,) = draw_figures(source, [{**settings, "kind": kind}], results)
    if drawn.figure is None:
        raise InputError(f"{source.card.name}, {kind}: {drawn.reason}")
    _attach(drawn.caption, drawn.figure)
    return drawn.figure


def _attach(caption: str, figure: Figure) -> None:
    """Without a page around it, the figure itself must say what was left out or is no test."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(caption, int(width * _LETTERS_PER_INCH))
    room = _LINE_HEIGHT * (len(lines) + 1)
    figure.set_size_inches(width, height + room)
    share = room / (height + room)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    with styled():
        figure.text(0.015, share / 2, "\n".join(lines), fontsize=8, va="center")


def _draw(
    source: Source, spec: BaseSpec, results: Results | None, summaries: dict[str, Summary]
) -> Drawn:
    title = KINDS[spec.kind].title if spec.kind in KINDS else _confusion.TITLE
    simulated = source.simulated
    try:
        with styled():
            if isinstance(spec, ConfusionSpec):
                sketch = _confusion.draw(spec, source, results)
                simulated = sketch.values["simulated"]  # the results may be of other recordings
            else:
                sketch = _of_subjects(spec, summaries)
            if simulated:
                sketch.figure.suptitle("SIMULATED data", fontweight="bold", fontsize=11)
    except Exception as error:
        return Drawn(title, spec.caption or "", reason=Failure.of(error).reason)
    parts = ("Simulated data." if simulated else "", spec.caption, sketch.caption)
    values = sketch.values | {"simulated": simulated}
    return Drawn(title, " ".join(filter(None, parts)), sketch.figure, values=values)


def _of_subjects(spec: BaseSpec, summaries: dict[str, Summary]) -> Sketch:
    """Draw the largest group of subjects that can share axes, and name the others."""
    alike: dict[str, dict[str, Summary]] = {}
    for subject, summary in summaries.items():
        if "reason" not in summary:
            alike.setdefault(digest(summary["axes"]), {})[subject] = summary
    used = max(alike.values(), key=len, default={})
    left_out: dict[str, list[str]] = {}
    for subject, summary in summaries.items():
        if subject not in used:
            reason = summary.get("reason", "Channels, rate or times differ from the others'.")
            left_out.setdefault(reason, []).append(subject)
    if not used:
        raise NotApplicableError(next(iter(left_out), "There is no subject to draw."))
    figure, caption, values = KINDS[spec.kind].draw(spec, used)
    kept, found = (sum(summary[name] for summary in used.values()) for name in ("kept", "found"))
    caption += f" From {counted(len(used), 'subject')} and {kept:,} epochs"
    caption += f"; {found - kept:,} more could not be used." if found > kept else "."
    for reason, subjects in left_out.items():
        caption += f" Left out, {plural('subject', len(subjects))} {', '.join(subjects)}: {reason}"
    return Sketch(figure, caption, {"subjects": list(used), **values})
