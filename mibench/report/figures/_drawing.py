"""From a list of figures' settings to the figures."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from mibench._errors import InputError, NotApplicableError
from mibench._files import digest
from mibench._labels import parse_labels
from mibench._yaml import validate
from mibench.data._catalogue import open_source
from mibench.data._source import Source
from mibench.evaluation._figure_specs import BaseSpec, ConfusionSpec, FigureList
from mibench.evaluation._results import Results
from mibench.evaluation._store import Store
from mibench.evaluation._workers import Progress, Workers
from mibench.report._figures import image_url as image_url
from mibench.report._figures import styled
from mibench.report.figures import _confusion
from mibench.report.figures._kind import Sketch, Summary
from mibench.report.figures._summaries import KINDS, reason_of, summarise_subject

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
    *,
    workers: Workers | None = None,
    store: Store | None = None,
) -> list[Drawn]:
    """Draw each figure over the source's subjects. One that fails does not stop the others.

    Parameters
    ----------
    source : Source
    specs : sequence
        Each figure's checked settings, or a mapping with its ``kind`` and settings.
    results : Results or None
        The predictions, which only ``confusion`` needs.
    workers : Workers, optional
        Where subjects are loaded. Each is loaded one time, for all figures.
    store : Store, optional
        Keeps each subject's summaries, so that a repeat loads nothing.
    """
    checked = validate(FigureList, {"figures": list(specs)}).figures
    of_signal = [spec for spec in checked if spec.kind in KINDS]
    subjects = source.subjects if of_signal else []
    summarise = partial(_summarise, of_signal, store or Store(None))
    found = dict((workers or Workers()).run(summarise, [source.only([s]) for s in subjects]))
    summaries = [found[subject] for subject in subjects]
    by_figure = (dict(zip(subjects, parts, strict=True)) for parts in zip(*summaries, strict=True))
    return [
        _draw(source, spec, results, next(by_figure, {}) if spec.kind in KINDS else {})
        for spec in checked
    ]


def _summarise(
    specs: Sequence[Any], store: Store, source: Source, progress: Progress | None = None
) -> tuple[str, list[Any]]:
    return source.subjects[0], summarise_subject(source, specs, store.if_reachable())


def plot(
    dataset: Any,
    kind: str,
    *,
    results: Results | None = None,
    subjects: Any = None,
    **settings: Any,
) -> Figure:
    """Draw one figure of a dataset.

    Parameters
    ----------
    dataset : str, path-like or MOABB dataset
        A built-in dataset, the path of a card, or any MOABB dataset.
    kind : str
        ``ersp``, ``grand-average``, ``scalp-maps``, ``csp-patterns``, ``correlations``,
        ``selected-features``, ``confusion`` or ``tree-nodes``.
    results : Results, optional
        The results whose predictions ``confusion`` counts.
    subjects : str or list, optional
        The subjects to draw, as in ``"1-5,9"``. By default, all.
    **settings
        The kind's settings, as in a plan's ``figures``.

    Returns
    -------
    matplotlib.figure.Figure
        With its caption at the foot. It does not belong to pyplot: keep it with ``savefig``.

    Raises
    ------
    InputError
        If a setting is wrong, or the figure cannot be drawn for this dataset.
    """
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
        return Drawn(title, spec.caption or "", reason=reason_of(error))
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
    caption += f" From {len(used)} subject{'s' * (len(used) > 1)} and {kept:,} epochs"
    caption += f"; {found - kept:,} more could not be used." if found > kept else "."
    for reason, subjects in left_out.items():
        caption += f" Left out, subject{'s' * (len(subjects) > 1)} {', '.join(subjects)}: {reason}"
    return Sketch(figure, caption, {"subjects": list(used), **values})
