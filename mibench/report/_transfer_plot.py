"""The figure of accuracy against calibration trials."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mibench.report import _plot_style as style
from mibench.results._curve_sentences import labels_of
from mibench.stats._transfer import Transfer

_LINES = {"transfer": ("-", "with other subjects"), "calibration": ("--", "calibration only")}


def transfer_figure(found: Transfer, title: str) -> Figure:
    """Each pipeline has a colour, and each scheme a line. Beyond the best few, they are grey."""
    table = pd.concat(own.table.assign(scheme=name) for name, own in found.curves.items())
    best = table.groupby("pipeline", sort=False)["accuracy"].max().nlargest(len(style.COLOURS))
    coloured, sizes = list(best.index), sorted(set(table["size"]))
    step = max(np.ptp(sizes), 1) / 120
    with style.styled():
        figure = style.new_figure(style.WIDTH, 4.4)
        axes = figure.subplots()
        for (scheme, name), line in table.groupby(["scheme", "pipeline"]):
            dashes = _LINES[str(scheme)][0]
            if name not in coloured:
                axes.plot(line["size"], line["accuracy"], dashes, color="0.8", lw=0.7, zorder=0)
                continue
            n, alone = coloured.index(name), scheme == "calibration"
            at = line["size"] + step * (2 * n + alone - len(coloured) + 0.5) / 2
            axes.vlines(at, line["ci_low"], line["ci_high"], style.COLOURS[n], lw=0.7, alpha=0.4)
            look: dict[str, Any] = {
                "color": style.COLOURS[n],
                "marker": style.MARKERS[n],
                "ms": 4.5,
            }
            axes.plot(at, line["accuracy"], dashes, mfc="white" if alone else None, **look)
        level = table["chance_level"].mean()
        chance = axes.axhline(level, color="#D55E00", ls=":", lw=1)
        axes.set_ylim(bottom=min(axes.get_ylim()[0], level - 0.02))
        axes.set_xticks(sizes)
        axes.set_xlabel("calibration trials per class")
        axes.set_ylabel(style.marked("accuracy", found.simulated))
        sns.despine(ax=axes)
        figure.suptitle(style.fitted_title(title, found.simulated), fontsize=9)
        labels = labels_of(found)
        legend = [
            (Line2D([], [], color=style.COLOURS[n], marker=style.MARKERS[n], ls=""), label)
            for n, label in enumerate(style.short_labels(labels[name] for name in coloured))
        ]
        legend += [
            (Line2D([], [], color="0.3", ls=_LINES[name][0]), _LINES[name][1])
            for name in found.curves
        ]
        handles, texts = zip(*legend, (chance, "chance"), strict=True)
        figure.legend(
            handles, texts, loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
    return figure
