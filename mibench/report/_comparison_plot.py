"""The figure of one comparison: the subjects' scores that it tested, and their difference."""

import textwrap

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mibench.report._comparisons import Tested
from mibench.report._figures import COLOURS, WIDTH, new_figure, short_labels, styled
from mibench.report._plots import faintness, fitted_title
from mibench.stats import _wording as wording
from mibench.stats._wording import p_value

_MEAN_OFFSET = 0.16  # beside the subjects, so that neither hides the other


def comparison_figure(tested: Tested) -> Figure:
    """Both sides, with a line for each subject if they are paired, and A − B with its interval."""
    row = tested.row
    with styled():
        figure = new_figure(WIDTH, 4.0)
        sides, difference = figure.subplots(1, 2, width_ratios=(5, 2))
        _draw_sides(sides, tested)
        _draw_difference(difference, tested)
        sns.despine(figure)
        figure.suptitle(fitted_title(tested.title, row["simulated"]), fontsize=9)
        figure.supxlabel(_outcome(tested), fontsize=8.5)
    return figure


def _draw_sides(axes: Axes, tested: Tested) -> None:
    row, (a, b) = tested.row, tested.scores
    faint = faintness(len(a))
    if row["paired"]:
        lines = [[(0, first), (1, second)] for first, second in zip(a, b, strict=True)]
        axes.add_collection(LineCollection(lines, colors="0.55", linewidths=0.8, alpha=faint))
    axes.plot(np.repeat([0, 1], [len(a), len(b)]), np.r_[a, b], ".", c="0.4", alpha=faint)
    places = [-_MEAN_OFFSET, 1 + _MEAN_OFFSET]
    axes.plot(places, [row["mean_a"], row["mean_b"]], "D", ms=5, color=COLOURS[0])
    axes.set_xticks([0, 1], [_label(side.upper(), row[side], row["by"]) for side in "ab"], size=9)
    metric = short_labels([row["metric"]])[0] + " (SIMULATED)" * row["simulated"]
    axes.set(xlim=(-0.5, 1.5), ylabel=metric)


def _draw_difference(axes: Axes, tested: Tested) -> None:
    row, (a, b) = tested.row, tested.scores
    axes.axhline(0, color="#D55E00", ls="--", lw=1)
    if pd.notna(row["margin"]):
        axes.axhspan(-row["margin"], row["margin"], color="0.92", zorder=0)
    if row["paired"]:
        axes.plot(np.full(len(a), -_MEAN_OFFSET), a - b, ".", c="0.4", alpha=faintness(len(a)))
    axes.vlines(_MEAN_OFFSET, row["ci_low"], row["ci_high"], color=COLOURS[0])
    axes.plot(_MEAN_OFFSET, row["difference"], "D", ms=5, color=COLOURS[0])
    axes.set_xticks([0], ["A − B"], size=9)
    axes.set_xlim(-0.5, 0.5)


def _label(side: str, name: str, by: str) -> str:
    classes = short_labels(name.split(",") if by == "contrast" else [name])
    return textwrap.fill(f"{side}: {' vs '.join(classes)}", 18, max_lines=4, placeholder=" …")


def _outcome(tested: Tested) -> str:
    row = tested.row
    outcome = f"A − B = {row['difference']:+.3f}"
    if row["chance_differs"]:
        outcome += "; chance differs between the sides, so no winner is declared."
    elif pd.isna(row["p"]):
        outcome += "; no test is possible."
    else:
        test = "paired t-test" if row["paired"] else "Welch's test"
        outcome += (
            f", 95% interval {wording.interval(row['ci_low'], row['ci_high'])}; "
            f"{test}, Holm p {p_value(row['p_adjusted'])}."
        )
    if pd.notna(row["p_plain"]):
        outcome += f"\nCorrected, as folds share subjects. Plain p {p_value(row['p_plain'])}."
    people = row["n"] if row["paired"] else f"{row['n_a']} and {row['n_b']}"
    band = f" Grey: the margin of ±{row['margin']:g}." * pd.notna(row["margin"])
    return f"{outcome}\nDots: subjects ({people}). Diamonds: means.{band}"
