"""The trade between hits and false activations, and the timeline of a run."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mibench.report import _plot_style as style
from mibench.report._axes import Legend, legend_below

_ROW_SECONDS, _MOST_ROWS = 70, 6
_OTHER_TRIALS = {"no-fire": ("0.45", "must not fire"), "unscored": ("0.85", "not scored")}
_SIGNS = {
    "hit": ("o", "hit"),
    "wrong": ("X", "wrong"),
    "false": ("v", "false activation"),
    "no-fire": ("v", "false activation"),
}
_OTHER_SIGN = (".", "repeated or not scored")


def trade_figure(curves: pd.DataFrame, rows: pd.DataFrame, title: str) -> Figure:
    """``curves`` has a row for each subject and allowed rate."""
    simulated, asked = bool(rows["simulated"].any()), rows["false_rate"].iloc[0]
    figures = curves.drop(columns="subject").astype(float)
    means = figures.groupby("false_rate").mean()
    x = means["false_per_minute"]
    with style.styled():
        figure = style.new_figure(style.WIDE, 4)
        axes, legend = figure.subplots(), Legend()
        for _, own in figures.groupby(curves["subject"]) if len(rows) > 1 else ():
            faint: Any = {"color": style.COLOURS[0], "alpha": 0.6 * style.faintness(len(rows))}
            (line,) = axes.plot(own["false_per_minute"], own["hit_rate"], lw=0.7, **faint)
            legend.append((line, "a subject's hits"))
        for number, (column, name) in enumerate(
            {"hit_rate": "hits", "wrong_rate": "wrong"}.items()
        ):
            look: Any = {"color": style.COLOURS[number], "marker": style.MARKERS[number]}
            legend.append((axes.plot(x, means[column], lw=2, ms=4, **look)[0], name))
        used = means.loc[asked]
        (ring,) = axes.plot(x[asked], used["hit_rate"], "o", ms=13, mfc="none", mec="0.1")
        (luck,) = axes.plot(x[asked], rows["hit_rate_by_luck"].mean(), "*", color="k", ms=9)
        legend += [(ring, f"set for {asked:g} a minute"), (luck, "its hits by luck")]
        if rows["metric"].eq("accuracy").all():
            offline = axes.axhline(rows["offline"].mean(), color="0.3", ls="--", lw=1)
            legend.append((offline, "offline accuracy"))
        axes.set(xlabel="false activations per idle minute", ylim=(-0.02, 1.02))
        axes.set_ylabel(style.marked("share of trials", simulated))
        sns.despine(ax=axes)
        figure.suptitle(style.fitted_title(title, simulated), fontsize=9)
        legend_below(figure, legend, 3)
    return figure


def timeline_figure(row: pd.Series, title: str) -> Figure:
    """A command's colour is that of its trials, of its evidence while it leads, and of its sign."""
    run = row["timeline"]
    time, evidence, leading = (np.array(run[name]) for name in ("time", "evidence", "leading"))
    colours = [style.COLOURS[n % len(style.COLOURS)] for n in range(len(run["names"]))]
    looks = dict(enumerate(zip(colours, style.short_labels(run["names"]), strict=True)))
    given = [c for c in row["commands"] if (c["session"], c["run"]) == (run["session"], run["run"])]
    n_rows = min(ceil(time[-1] / _ROW_SECONDS), _MOST_ROWS)
    length = min(time[-1] / n_rows, 2 * _ROW_SECONDS)
    low, high = np.percentile([*evidence, run["threshold"]], [1, 100])
    low, high = min(low, run["threshold"] - 1), max(high, run["threshold"] + 1)
    top = high + 0.1 * (high - low)
    is_after_gap = np.r_[False, np.diff(time) > 2 * row["step"]]
    legend: Legend = [(Patch(color=colour, alpha=0.5), name) for colour, name in looks.values()]
    with style.styled():
        figure = style.new_figure(style.WIDE, 1.5 + 1.1 * n_rows)
        for number, axes in enumerate(figure.subplots(n_rows, squeeze=False)[:, 0]):
            for start, end, kind in run["trials"]:
                colour, name = looks.get(kind) or _OTHER_TRIALS[kind]
                if start < (number + 1) * length and end > number * length:
                    axes.axvspan(start, end, color=colour, alpha=0.2, lw=0)
                    legend.append((Patch(color=colour, alpha=0.5), name))
            for label, colour in enumerate(colours):
                own = np.where((leading == label) & ~is_after_gap, evidence, np.nan)
                axes.plot(time, own, color=colour, lw=0.9)
            legend.append((axes.axhline(run["threshold"], color="k", ls="--", lw=0.8), "threshold"))
            for command in (c for c in given if c["time"] // length == number):
                sign, name = _SIGNS.get(command["outcome"], _OTHER_SIGN)
                colour = colours[run["names"].index(command["command"])]
                axes.plot(command["time"], top, sign, color=colour, mec="k", mew=0.4, ms=7)
                legend.append((Line2D([], [], marker=sign, color="0.3", ls=""), name))
            axes.set(xlim=(number * length, (number + 1) * length))
            axes.set(ylim=(low, top + 0.12 * (high - low)))
            axes.tick_params(labelsize=8)
            sns.despine(ax=axes)
        axes.set_xlabel("time in the run (s)")
        figure.supylabel(style.marked("evidence (SDs above idle)", row["simulated"]), fontsize=9)
        place = f"subject {row['subject']}, session {run['session']}, run {run['run']}"
        lines = style.fitted_title(title, row["simulated"]), style.fitted_title(place, False)
        figure.suptitle("\n".join(lines), fontsize=9)
        legend_below(figure, legend)
    return figure
