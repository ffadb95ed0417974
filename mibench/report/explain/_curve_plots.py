"""The figures of time, of bands, and of both."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mibench._labels import parse_window
from mibench.analyses.audit._control_signals import is_muscle
from mibench.report import _axes
from mibench.report import _plot_style as style
from mibench.report.explain._profile import Profile
from mibench.report.explain._sentences import band_name
from mibench.stats._tests import ALPHA

_MOST_IN_COLOUR = 6
_SUBJECT_COLOURS = (*style.COLOURS[:5], "#8C6D31")  # black is the mean's


def time_figure(parts: dict[str, Profile], figure: Figure) -> _axes.Legend:
    """Each subject's curve, and the mean."""
    profile, axes = parts["window"], figure.subplots()
    legend = draw_curves(axes, profile, profile.group["at"]) + _axes.time_axis(axes)
    if (window := profile.rows["window"].iloc[0]) != "whole":
        limits = axes.get_xlim()
        shade = axes.axvspan(*parse_window(window), color="#56B4E9", alpha=0.12, lw=0, zorder=0)
        legend.append((shade, "a run's window"))
        axes.set_xlim(limits)
    return legend


def band_figure(parts: dict[str, Profile], figure: Figure) -> _axes.Legend:
    """Each subject's score in each band, and the mean."""
    group, axes = parts["band"].group, figure.subplots()
    legend = draw_curves(axes, parts["band"], pd.Series(range(len(group)), group.index))
    return legend + _axes.band_axis(axes, list(zip(group["low"], group["high"], strict=True)))


def map_figure(parts: dict[str, Profile], figure: Figure) -> _axes.Legend:
    """The mean score by time and band."""
    profile, axes = parts["window"], figure.subplots()
    group = profile.group
    bands = group.drop_duplicates(["low", "high"])
    place = group.groupby(["low", "high"]).ngroup()
    scores = group.assign(band=place).pivot(index="band", columns="at", values="score")
    chance = group["chance"].mean()
    limit = max(0.05, (group["score"] - chance).abs().max())
    limits = {"vmin": chance - limit, "vmax": chance + limit}
    mesh = axes.pcolormesh(scores.columns, scores.index, scores, cmap="RdBu_r", **limits)
    figure.colorbar(mesh, ax=axes, label=metric_label(profile))
    names = [
        band_name(band) + " (muscle)" * is_muscle((band["low"], band["high"]))
        for _, band in bands.iterrows()
    ]
    axes.set_yticks(range(len(bands)), names, fontsize=8)
    axes.set_ylabel("band (Hz)")
    shown = group["p"] < ALPHA
    (dots,) = axes.plot(group["at"][shown], place[shown], "o", color="k", mec="w", ms=4, mew=0.5)
    return [(dots, "above chance"), *_axes.time_axis(axes)]


def draw_curves(axes: Axes, profile: Profile, x: pd.Series) -> _axes.Legend:
    """``x`` has the place of each of the group's points."""
    group, each, legend = profile.group, profile.by_subject(), _axes.Legend()
    count = len(profile.subjects)
    for number, name in enumerate(style.short_labels(profile.subjects) if count > 1 else ()):
        is_named = count <= _MOST_IN_COLOUR
        colour = _SUBJECT_COLOURS[number] if is_named else "0.55"
        scores = each.iloc[:, number]
        (line,) = axes.plot(x, scores, color=colour, lw=0.8, alpha=style.faintness(count))
        legend.append((line, f"subject {name}" if is_named else "a subject"))
    (mean,) = axes.plot(x, group["score"], "-o", color="k", lw=1.8, ms=4, mfc="w")
    legend.append((mean, "mean" if count > 1 else f"subject {style.short_labels(each)[0]}"))
    limits = axes.get_ylim()  # the interval of a few subjects would flatten the curves
    if count > 2:
        band = axes.fill_between(x, group["ci_low"], group["ci_high"], color="k", alpha=0.1, lw=0)
        legend.append((band, "95% interval"))
    axes.set_ylim(limits)
    if np.any(shown := group["p"] < ALPHA):
        (dots,) = axes.plot(x[shown], group["score"][shown], "o", color="k", ms=5)
        legend.append((dots, "above chance"))
    axes.set_ylabel(metric_label(profile))
    sns.despine(ax=axes)
    return legend + _axes.chance_line(axes, group["chance"].mean())


def metric_label(profile: Profile) -> str:
    """With the mark of simulated data."""
    first = profile.rows.iloc[0]
    return style.marked(first["metric"], first["simulated"])
