"""The figure of one comparison: the subjects' scores that it tested, and their difference."""

import textwrap

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mibench._keys import Contrast
from mibench.report import _plot_style as style
from mibench.report.sections._comparisons import DrawnComparison
from mibench.results import _wording as wording
from mibench.results._wording import p_value

_MEAN_OFFSET = 0.16  # beside the subjects, so that neither hides the other


def comparison_figure(drawn: DrawnComparison) -> Figure:
    """Both sides, with a line for each subject if they are paired, and A − B with its interval."""
    row = drawn.row
    with style.styled():
        figure = style.new_figure(style.WIDTH, 4.0)
        sides, difference = figure.subplots(1, 2, width_ratios=(5, 2))
        _draw_sides(sides, drawn)
        _draw_difference(difference, drawn)
        sns.despine(figure)
        figure.suptitle(style.fitted_title(drawn.title, row["simulated"]), fontsize=9)
        figure.supxlabel(_footnote(drawn), fontsize=8.5)
    return figure


def _draw_sides(axes: Axes, drawn: DrawnComparison) -> None:
    row = drawn.row
    a, b = np.array(row["scores_a"]), np.array(row["scores_b"])
    faint = style.faintness(len(a))
    if row["paired"]:
        lines = [[(0, first), (1, second)] for first, second in zip(a, b, strict=True)]
        axes.add_collection(LineCollection(lines, colors="0.55", linewidths=0.8, alpha=faint))
    axes.plot(np.repeat([0, 1], [len(a), len(b)]), np.r_[a, b], ".", c="0.4", alpha=faint)
    places = [-_MEAN_OFFSET, 1 + _MEAN_OFFSET]
    axes.plot(places, [row["mean_a"], row["mean_b"]], "D", ms=5, color=style.COLOURS[0])
    axes.set_xticks([0, 1], [_label(side.upper(), row[side], row["by"]) for side in "ab"], size=9)
    metric = style.marked(style.short_labels([row["metric"]])[0], row["simulated"])
    axes.set(xlim=(-0.5, 1.5), ylabel=metric)


def _draw_difference(axes: Axes, drawn: DrawnComparison) -> None:
    row = drawn.row
    a, b = np.array(row["scores_a"]), np.array(row["scores_b"])
    axes.axhline(0, color="#D55E00", ls="--", lw=1)
    if pd.notna(row["margin"]):
        axes.axhspan(-row["margin"], row["margin"], color="0.92", zorder=0)
    if row["paired"]:
        axes.plot(
            np.full(len(a), -_MEAN_OFFSET), a - b, ".", c="0.4", alpha=style.faintness(len(a))
        )
    if isinstance(narrower := row["ci_equivalence"], tuple):
        axes.vlines(_MEAN_OFFSET, *narrower, color=style.COLOURS[0], lw=4)
    axes.vlines(_MEAN_OFFSET, row["ci_low"], row["ci_high"], color=style.COLOURS[0])
    axes.plot(_MEAN_OFFSET, row["difference"], "D", ms=5, color=style.COLOURS[0])
    axes.set_xticks([0], ["A − B"], size=9)
    axes.set_xlim(-0.5, 0.5)


def _label(side: str, name: str, by: str) -> str:
    classes = style.short_labels(Contrast.parse(name).classes if by == "contrast" else [name])
    return textwrap.fill(f"{side}: {' vs '.join(classes)}", 18, max_lines=4, placeholder=" …")


def _footnote(drawn: DrawnComparison) -> str:
    row = drawn.row
    said = f"A − B = {wording.number(row['difference'], '+.3f')}"
    if row["chance_differs"]:
        said += "; chance differs between the sides, so no winner is declared."
    elif pd.isna(row["p"]):
        said += "; no test is possible."
    else:
        test = "paired t-test" if row["paired"] else "Welch's test"
        said += (
            f", 95% interval {wording.interval(row['ci_low'], row['ci_high'])}; "
            f"{test}, Holm p {p_value(row['p_adjusted'])}."
        )
    if pd.notna(row["p_plain"]):
        said += f"\nCorrected, as folds share subjects. Plain p {p_value(row['p_plain'])}."
    people = row["n"] if row["paired"] else f"{row['n_a']} and {row['n_b']}"
    band = f" Grey: the margin of ±{row['margin']:g}." if pd.notna(row["margin"]) else ""
    if isinstance(narrower := row["ci_equivalence"], tuple):
        said += f"\nThick line: the 90% interval, {wording.interval(*narrower)}, for equivalence."
    return f"{said}\nDots: subjects ({people}). Diamonds: means.{band}"
