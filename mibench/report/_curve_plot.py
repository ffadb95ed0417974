"""The figure of a learning curve."""

import math

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mibench.report import _plot_style as style
from mibench.report.sections._learning_curves import Chart
from mibench.stats._subjects import USABLE

_MOST_IN_ONE_PANEL = 4
_COLUMNS = 4


def curve_figure(chart: Chart) -> Figure:
    """A few pipelines share a panel. More get one each, with the others in grey."""
    found = chart.curves
    wide, names = found.wide(), style.short_labels(found.labels())
    lines = [
        own.set_index("size").reindex(wide.columns)
        for _, own in found.table.groupby("pipeline", sort=False)
    ]
    apart = len(lines) > _MOST_IN_ONE_PANEL
    shape = (math.ceil(len(lines) / _COLUMNS), _COLUMNS) if apart else (1, 1)
    with style.styled():
        figure = style.new_figure(
            *((1.35 * style.WIDTH, 1.2 + 1.25 * shape[0]) if apart else (style.WIDTH, 4))
        )
        panels = list(figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).flat)
        legend = []
        for number, (name, line) in enumerate(zip(names, lines, strict=True)):
            axes = panels[number if apart else 0]
            if apart:
                axes.plot(wide.columns, wide.to_numpy().T, color="0.85", lw=0.6, zorder=0)
                axes.set_title(name, fontsize=8, pad=2)
            _draw(axes, line, 0 if apart else number)
            legend += [] if apart else [(axes.lines[-1], name)]
        for axes in panels[: len(lines)]:
            level = found.table["chance_level"].mean()
            marks = [(axes.axhline(level, color="#D55E00", ls="--", lw=1), "chance")]
            if found.two_classes:
                marks.append((axes.axhline(USABLE, color="0.3", ls=":", lw=1), "70%"))
            axes.tick_params(labelsize=8 if apart else 9)
            sns.despine(ax=axes)
        for number in range(len(lines), len(panels)):
            panels[number].set_visible(False)
            panels[number - _COLUMNS].tick_params(labelbottom=True)
        ticks = _spaced(list(wide.columns), 5 if apart else 14)
        panels[0].set_xscale("log")
        panels[0].set_xticks(ticks, list(map(str, ticks)))
        panels[0].minorticks_off()
        (figure.supxlabel if apart else panels[0].set_xlabel)("training trials per class", size=10)
        figure.supylabel(style.marked("accuracy", found.simulated), fontsize=10)
        figure.suptitle(style.fitted_title(chart.title, found.simulated), fontsize=9)
        handles, texts = zip(*legend, *marks, strict=True)
        if apart:
            figure.legend(handles, texts, loc="outside right center", frameon=False, fontsize=8)
        else:
            figure.legend(
                handles, texts, loc="outside lower center", ncols=3, frameon=False, fontsize=8
            )
    return figure


def _draw(axes: Axes, line: pd.DataFrame, number: int) -> None:
    colour = style.COLOURS[number]
    axes.fill_between(line.index, line["ci_low"], line["ci_high"], color=colour, alpha=0.15, lw=0)
    axes.plot(line.index, line["accuracy"], color=colour, marker=style.MARKERS[number], ms=3.5)


def _spaced(sizes: list[int], most: int) -> list[int]:
    """The sizes whose labels have room on a logarithmic axis."""
    step, kept = (sizes[-1] / sizes[0]) ** (1 / most), sizes[:1]
    for size in sizes[1:]:
        if size >= kept[-1] * step:
            kept.append(size)
    return kept
