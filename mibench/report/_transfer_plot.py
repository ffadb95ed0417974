"""The figure of accuracy against calibration trials."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mibench.report import _plot_style as style
from mibench.results._curve_sentences import labels_of
from mibench.stats._transfer import Transfer

_PANELS = {"transfer": "with other subjects", "calibration": "calibration only"}
_BEST_ALONE: dict[str, Any] = {"color": "black", "ls": "--", "lw": 1.3}
_OTHERS: dict[str, Any] = {"color": "0.8", "lw": 0.7, "zorder": 0}
_CHANCE: dict[str, Any] = {"color": "#D55E00", "ls": ":", "lw": 1}
_MOST_COLOURED = 5  # the sixth colour is black
_MOST_OWN = 2


def transfer_figure(found: Transfer, title: str, own: Collection[str]) -> Figure:
    """A panel for each scheme. The user's ``own`` pipelines and the best few have a colour."""
    tables = {name: each.table for name, each in found.curves.items() if not each.table.empty}
    every = pd.concat(tables.values())
    best = every.groupby("pipeline", sort=False)["accuracy"].max()
    ranked = list(best.sort_values(ascending=False, kind="stable").index)
    first = [name for name in ranked if name in own][:_MOST_OWN]
    coloured, labels = list(dict.fromkeys([*first, *ranked]))[:_MOST_COLOURED], labels_of(found)
    sizes, level = sorted(set(every["size"])), every["chance_level"].mean()
    texts = style.short_labels(labels[name] for name in coloured)
    legend = [(_look(number), text) for number, text in enumerate(texts)]
    legend += [(_OTHERS, "other pipelines")] * (len(best) > len(coloured))
    with style.styled():
        figure = style.new_figure(style.WIDTH, 4.0)
        panels = figure.subplots(1, len(tables), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (scheme, table) in zip(panels, tables.items(), strict=True):
            _draw_curves(axes, table, coloured, step=max(np.ptp(sizes), 1) / 70)
            axes.axhline(level, **_CHANCE)
            axes.set_title(_PANELS[scheme], fontsize=9)
            axes.set(xticks=sizes, xlabel="calibration trials per class")
        if len(tables) == 2:
            both = tables["calibration"]
            alone = both[both["adaptive"] == both["adaptive"].min()]
            panels[0].plot(alone.groupby("size")["accuracy"].max(), **_BEST_ALONE)
            kind = "\n(not adaptive)" * (len(alone) < len(both))
            legend.append((_BEST_ALONE, "best, calibration only" + kind))
        panels[0].set_ylim(bottom=min(panels[0].get_ylim()[0], level - 0.02))
        panels[0].set_ylabel(style.marked("accuracy, 95% interval", found.simulated))
        sns.despine(figure)
        figure.suptitle(style.fitted_title(title, found.simulated), fontsize=9)
        looks, names = zip(*legend, (_CHANCE, "chance"), strict=True)
        handles = [Line2D([], [], **look) for look in looks]
        figure.legend(
            handles, names, loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
    return figure


def _look(number: int) -> dict[str, Any]:
    return {"color": style.COLOURS[number], "marker": style.MARKERS[number], "ms": 4}


def _draw_curves(axes: Axes, table: pd.DataFrame, coloured: list[str], step: float) -> None:
    """``step`` sets the pipelines side by side, so that none hides another."""
    for name, line in table.groupby("pipeline"):
        if name not in coloured:
            axes.plot(line["size"], line["accuracy"], **_OTHERS)
            continue
        number = coloured.index(name)
        at = line["size"] + step * (number - (len(coloured) - 1) / 2)
        axes.vlines(at, line["ci_low"], line["ci_high"], style.COLOURS[number], lw=0.7, alpha=0.4)
        axes.plot(at, line["accuracy"], **_look(number))
