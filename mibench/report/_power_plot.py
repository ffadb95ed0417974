"""The figure of a design's power."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mibench.report import _plot_style as style


def power_figure(table: pd.DataFrame, wanted: float) -> Figure:
    """Power against subjects, with a line for each number of trials."""
    first = table.iloc[0]
    with style.styled():
        figure = style.new_figure(style.WIDTH, 3.8)
        axes = figure.subplots()
        lines = list(table.groupby("trials"))
        for (trials, own), colour in zip(
            lines, sns.color_palette("crest", len(lines)), strict=True
        ):
            axes.plot(own["subjects"], own["power"], "o-", color=colour, ms=3, label=str(trials))
        axes.axhline(wanted, color="0.3", ls=":", lw=1)
        axes.set(xlabel="subjects", ylabel="power", ylim=(0, 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        sns.despine(ax=axes)
        title = (
            f"Power to show {100 * first['difference']:g} points, at accuracy "
            f"{first['accuracy']:.2f} and spread {first['spread']:.3f}"
        )
        figure.suptitle(style.fitted_title(title, first["simulated"]), fontsize=9)
        figure.legend(title="trials\nper task", loc="outside right center", frameon=False)
    return figure
