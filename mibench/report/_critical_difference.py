"""Demšar's diagram of mean ranks across datasets."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mibench.report import _plot_style as style
from mibench.results._wording import p_value
from mibench.stats._across_datasets import critical_difference, not_told_apart


def critical_difference_figure(ranks: pd.DataFrame, title: str) -> Figure:
    """``ranks`` has one ranking of ``friedman_ranks``, best first."""
    first, count, means = ranks.iloc[0], len(ranks), ranks["mean_rank"].to_numpy(float)
    span = critical_difference(count, int(first["k"]))
    bars = not_told_apart(means, span, first["p"])
    test = "Friedman's test" if count > 2 else "sign test"
    half, top = -(-count // 2), 0.5 + 0.35 * len(bars)
    with style.styled("white"):
        figure = style.new_figure(style.WIDE, 1.7 + 0.22 * (half + top))
        axes = figure.subplots()
        for place, name in enumerate(style.short_labels(ranks["pipeline"])):
            is_left = place < half
            depth, edge = top + (place if is_left else count - 1 - place), 1 if is_left else count
            axes.plot(
                [means[place]] * 2 + [edge], [0, depth, depth], c="0.35", lw=0.8, clip_on=False
            )
            side, gap = ("right", -4) if is_left else ("left", 4)
            text = f"{name} ({means[place]:.2f})"
            axes.annotate(
                text,
                (edge, depth),
                (gap, 0),
                textcoords="offset points",
                ha=side,
                va="center",
                size=9,
            )
        for row, (low, high) in enumerate(bars, 1):
            level = [0.35 * row] * 2
            axes.plot(means[[low, high]], level, c=style.COLOURS[0], lw=3, clip_on=False)
        axes.set(xlim=(1, count), ylim=(top + half - 0.5, 0), yticks=[])
        axes.set_xticks(np.arange(1, count + 1, 1 + count // 16))
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        axes.set_xlabel(style.marked("mean rank (1 is best)", bool(first["simulated"])))
        axes.spines[["left", "right", "bottom"]].set_visible(False)
        figure.suptitle(style.fitted_title(title, bool(first["simulated"])), fontsize=9)
        figure.supxlabel(
            f"{first['k']} datasets; {test}, p {p_value(first['p'])}. Critical "
            f"difference {span:.2f} (Nemenyi, 0.05).\n"
            "A bar joins pipelines that are not shown to differ.",
            fontsize=8.5,
        )
    return figure
