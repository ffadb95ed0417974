"""The figures of a leaderboard."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mibench.report import _plot_style as style
from mibench.report.sections._leaderboards import Board

_MOST_CONFUSIONS = 3


def paired_figure(board: Board) -> Figure:
    """A row per pipeline, with a line through each subject's scores, and the means' intervals."""
    ranking = board.ranking
    scores = ranking.by_subject
    table = ranking.table.set_index("pipeline").loc[scores.columns]
    rows = np.arange(scores.shape[1])
    places = np.broadcast_to(rows, scores.shape)
    faint = style.faintness(len(scores))
    names = style.short_labels(scores.columns)
    names = [f"({n})" if s != "ok" else n for n, s in zip(names, table["status"], strict=True)]
    title = style.fitted_title(board.title, board.ranking.simulated)
    top, bottom = 0.45 + 0.16 * title.count("\n") + 0.2, 0.55
    height = top + bottom + 0.3 + 0.27 * len(rows)
    with style.styled():
        figure = style.new_figure(style.WIDTH, height)
        # Fixed margins, since a layout engine would double the time that a page takes.
        figure.set_layout_engine("none")
        left = (0.25 + 0.085 * max(map(len, names))) / style.WIDTH
        axes = figure.add_axes((left, bottom / height, 0.97 - left, 1 - (top + bottom) / height))
        paths = list(np.stack([scores.to_numpy(float), places], axis=-1))
        axes.add_collection(LineCollection(paths, colors="0.55", linewidths=0.6, alpha=faint))
        (dots,) = axes.plot(scores.to_numpy().ravel(), places.ravel(), ".", c="0.4", alpha=faint)
        half = np.abs(table[["ci_low", "ci_high"]].to_numpy(float).T - table["mean"].to_numpy())
        means = axes.errorbar(table["mean"], rows, xerr=half, fmt="D", ms=5, color=style.COLOURS[0])
        legend: dict[str, Any] = {"subject": dots, "mean, 95% interval": means}
        if not pd.isna(ranking.chance):
            legend["chance"] = axes.axvline(ranking.chance, color="#D55E00", ls="--", lw=1)
        axes.set_yticks(rows, names, fontsize=9)
        label = style.marked(style.short_labels([ranking.metric])[0], ranking.simulated)
        axes.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=5)
        sns.despine(ax=axes)
        figure.text(0.5, 1 - 0.08 / height, title, ha="center", va="top", fontsize=9)
        figure.legend(
            list(legend.values()),
            list(legend),
            loc="lower center",
            bbox_to_anchor=(0.5, 1 - top / height),
            ncols=3,
            frameon=False,
            fontsize=9,
        )
    return figure


def confusion_figure(board: Board) -> Figure:
    """The confusion matrices of the leading pipelines."""
    from mibench.report.figures._confusion import draw_matrix

    shown = board.confusions[:_MOST_CONFUSIONS]
    side = 1.9 + 0.42 * len(shown[0].classes)
    with style.styled():
        figure = style.new_figure(max(style.WIDTH, side * len(shown)), side + 1.2)
        grid = figure.subplots(1, len(shown), squeeze=False)
        for axes, confusion in zip(grid.flat, shown, strict=True):
            names = style.short_labels(confusion.classes)
            draw_matrix(axes, confusion.shares, confusion.precision, names)
            axes.set_title(style.short_labels([confusion.pipeline])[0], fontsize=9)
        figure.suptitle(style.fitted_title(board.title, board.ranking.simulated), fontsize=9)
    return figure
