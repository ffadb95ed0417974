"""The figure that the published results open with."""

from pathlib import Path

import pandas as pd
import seaborn as sns
import tables
from matplotlib.axes import Axes
from matplotlib.figure import Figure

OURS, OTHERS, CHANCE = "#0072B2", "0.35", "#D55E00"
SHOWN = 10  # pipelines
CURVES = {
    ("transfer", "auto"): {"color": OURS},
    ("transfer", "rct-ts-lr"): {"color": "#009E73"},
    ("transfer", "ts-lr"): {"color": OTHERS},
    ("calibration", "auto"): {"color": OURS, "linestyle": ":"},
}


def draw_board(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    rows = rows[~rows["adaptive"]]
    means = tables.mean_of_sets(rows).sort_values(ascending=False, kind="stable")[:SHOWN]
    sets = rows.pivot_table(index=["subject", "contrast"], columns="pipeline", values="accuracy")
    sns.stripplot(sets[means.index], orient="h", color="0.7", size=3.5, jitter=False, ax=axes)
    colours = [OURS if name == "auto" else OTHERS for name in means.index]
    axes.scatter(means, range(len(means)), c=colours, marker="D", s=40, zorder=4)
    axes.axvline(0.5, color=CHANCE, linestyle="--", linewidth=1)
    axes.set(title=title, xlabel="accuracy (dots: sets; diamond: mean)", ylabel="")


def draw_curves(axes: Axes) -> None:
    rows = tables.curves("bciciv2b_epochs").sort_values("size")
    for (scheme, name), style in CURVES.items():
        own = rows[(rows["scheme"] == scheme) & (rows["pipeline"] == name)]
        label = name + ", without the others" * (scheme == "calibration")
        axes.plot(own["size"], own["mean"], marker="o", label=label, **style)
    axes.axhline(0.5, color=CHANCE, linestyle="--", linewidth=1)
    axes.set(title="A new person, with eight others (2b)", xticks=rows["size"].unique())
    axes.set(xlabel="calibration trials per class", ylabel="mean accuracy")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.06))


def draw(path: Path) -> None:
    """The best ten on many channels and on few, and what calibration adds. Dashes mark chance."""
    with sns.axes_style("whitegrid"):
        figure = Figure(figsize=(12, 4), layout="constrained")
        many, few, curves = figure.subplots(1, 3)
        draw_board(many, tables.eight_sets(), "64 channels, 45 trials (eegmmidb)")
        days = tables.at(tables.scores("real"), *tables.BOARDS["2b, cross-session"])
        draw_board(few, days, "3 channels, across days (2b)")
        draw_curves(curves)
        figure.savefig(path, dpi=90)
