"""Common spatial patterns. They differ in sign and order between subjects, so none is averaged."""

import numpy as np

from mibench._errors import InputError
from mibench.analyses._glance import Glance, unpooled
from mibench.analyses._signals import Request, Summary
from mibench.estimators import CSPVariances, TrialCovariances
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.plans._figures import CspPatternsSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._kind import Kind, Sketch, shared_axes
from mibench.report.figures._scalp import positions_of, scalp_map

_MOST_SUBJECTS = 12


def _request(spec: CspPatternsSpec, glance: Glance) -> Request:
    card = glance.card
    of_two = (contrast for contrast in card.default_contrasts if len(contrast.classes) == 2)
    contrast = card.contrast(str(spec.contrast or next(of_two, ",".join(list(card.tasks)[:2]))))
    classes = list(contrast.classes)
    if len(classes) != 2:
        raise InputError(f"CSP sets two classes apart, and '{contrast}' has more. Choose two.")
    positions_of(glance, glance.channels)
    return Request(Recipe.of(card), classes)


def _summarise(spec: CspPatternsSpec, glance: Glance, request: Request, trials: Trials) -> Summary:
    table = trials.index.table({name: unpooled([name]) for name in request.tasks})
    covariances = TrialCovariances().fit_transform(trials.samples)[table["row"]]
    patterns = CSPVariances(spec.pairs, log_ratio=False).fit(covariances, table["label"]).patterns_
    largest = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    return {
        "axes": {"classes": list(request.tasks), "count": len(patterns)},
        "channels": trials.index.channels,
        "positions": positions_of(glance, trials.index.channels),
        "patterns": (patterns / largest).tolist(),
    }


def _draw(spec: CspPatternsSpec, summaries: dict[str, Summary]) -> Sketch:
    about = shared_axes(summaries)
    shown, count = list(summaries)[:_MOST_SUBJECTS], about["count"]
    figure = new_figure(max(WIDTH, 1.3 + 1.2 * count), 1 + 1.15 * len(shown))
    grid = figure.subplots(len(shown), count, squeeze=False)
    for row, subject in zip(grid, shown, strict=True):
        summary = summaries[subject]
        placed = [summary["channels"].index(name) for name in summary["positions"]]
        for axes, pattern in zip(row, np.array(summary["patterns"]), strict=True):
            image = scalp_map(axes, pattern[placed], summary["positions"], 1.0)
        row[0].set_ylabel(f"subject {short_labels([subject])[0]}")
    for column, axes in enumerate(grid[0]):
        second = column >= count / 2
        name = "+\n".join(short_labels(about["classes"][second].split("+")))
        axes.set_title(f"{name} {count - column if second else column + 1}", fontsize=9)
    figure.colorbar(image, ax=grid, label="relative weight", shrink=min(0.9, 3 / len(shown)))
    caption = (
        f"Patterns of {' against '.join(about['classes'])}. Each is named after the class in which "
        "its source has the larger share of power, with 1 the most telling. Its peak is scaled to "
        "1, and its sign means nothing. They are fitted on all trials, so they describe the data "
        "and are no test: one large artefact can make a pattern of its own."
    )
    if len(shown) < len(summaries):
        caption += f" Only the first {len(shown)} subjects are shown."
    values = {
        "classes": about["classes"],
        "channels": {subject: part["channels"] for subject, part in summaries.items()},
        "patterns": {subject: np.array(part["patterns"]) for subject, part in summaries.items()},
    }
    return Sketch(figure, caption, values)


KIND = Kind("Common spatial patterns", _request, _summarise, _draw)
