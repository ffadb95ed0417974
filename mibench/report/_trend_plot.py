"""The figure of scores over the sessions."""

import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mibench.report import _plot_style as style
from mibench.stats._trend import Trend


def trend_figure(found: Trend, title: str) -> Figure:
    """For the best pipeline: each subject, and their mean on the days that all have."""
    name = found.table["pipeline"].iloc[0]
    points = found.points[found.points["pipeline"] == name]
    wide = points.pivot(index="day", columns="subject", values="score")
    with style.styled():
        figure = style.new_figure(style.WIDTH, 3.4)
        axes, faint = figure.subplots(), style.faintness(wide.shape[1])
        for _, own in wide.items():
            axes.plot(own.dropna(), ".-", color="0.5", lw=0.7, alpha=faint)
        axes.plot(wide.dropna().mean(axis="columns"), "o-", color=style.COLOURS[0])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("session, in order")
        axes.set_ylabel(style.marked(found.metric, found.simulated))
        sns.despine(ax=axes)
        figure.suptitle(style.fitted_title(f"{name} · {title}", found.simulated), fontsize=9)
    return figure
