"""The mean correlation of pairs of channels, in each task."""

from itertools import combinations
from typing import Any

import numpy as np

from mibench._errors import NotApplicableError
from mibench.analyses._glance import Glance
from mibench.analyses._signals import Request, Summary
from mibench.data._channels import make_info
from mibench.estimators import ChannelCorrelations
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.pipelines._catalogue import build
from mibench.plans._figures import CorrelationsSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._dots import mean_dots
from mibench.report.figures._kind import Kind, Sketch, hertz, rows_of, shared_axes, stacked


def _pairs(spec: CorrelationsSpec, glance: Glance) -> list[tuple[str, str]]:
    if spec.pairs:
        return [(glance.pick([x])[0], glance.pick([y])[0]) for x, y in spec.pairs]
    try:
        return list(build("xcorr-svm", make_info(glance.channels, 1.0))[0].pairs)
    except NotApplicableError:
        pairs = list(combinations(glance.pick(None), 2))
    pairs = pairs or list(combinations(glance.channels[:3], 2))
    if not pairs:
        raise NotApplicableError("A correlation needs two channels, and there is one.")
    return pairs


def _request(spec: CorrelationsSpec, glance: Glance) -> Request:
    channels = tuple(dict.fromkeys(name for pair in _pairs(spec, glance) for name in pair))
    return Request(Recipe(glance.card.band, glance.card.window, channels), glance.tasks(spec.tasks))


def _summarise(spec: CorrelationsSpec, glance: Glance, request: Request, trials: Trials) -> Summary:
    pairs = _pairs(spec, glance)
    values = ChannelCorrelations(pairs, trials.index.channels).transform(trials.samples)
    names = {"tasks": list(request.tasks), "pairs": ["-".join(pair) for pair in pairs]}
    return {
        "axes": names | {"band": hertz(request.recipe.band)},
        "mean": [values[rows_of(trials, task)].mean(axis=0).tolist() for task in request.tasks],
    }


def _draw(spec: CorrelationsSpec, summaries: dict[str, Summary]) -> Sketch:
    about, each = shared_axes(summaries), stacked(summaries, "mean")
    _, n_tasks, n_pairs = each.shape
    figure = new_figure(WIDTH + 1.2, 1.2 + n_pairs * (0.2 + 0.1 * n_tasks))
    axes, rows = figure.subplots(), np.arange(n_pairs)
    handles: list[Any] = [
        mean_dots(axes, each[:, task], rows + 0.7 * ((task + 0.5) / n_tasks - 0.5), task)
        for task in range(n_tasks)
    ]
    axes.hlines(rows[1:] - 0.5, 0, 1, transform=axes.get_yaxis_transform(), color="0.9", lw=0.8)
    axes.set_yticks(rows, short_labels(about["pairs"]))
    axes.set(xlabel="mean correlation (r)", ylabel="channel pair", ylim=(n_pairs - 0.5, -0.5))
    figure.legend(handles, short_labels(about["tasks"]), loc="outside right center", frameon=False)
    caption = (
        f"Correlation at lag 0 in the card's window ({about['band']}), averaged over trials and "
        f"then subjects.{' Bars are one standard error over subjects.' * (len(each) > 1)}"
    )
    return Sketch(figure, caption, about | {"mean": each.mean(axis=0), "by_subject": each})


KIND = Kind("Correlations between channels", _request, _summarise, _draw)
