"""The figures of channels and of tasks: the group above, and each subject below."""

from math import ceil

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage

from mibench.report import _axes
from mibench.report import _plot_style as style
from mibench.report.explain._curve_plots import draw_curves, metric_label
from mibench.report.explain._profile import Profile
from mibench.report.explain._sentences import usual_choice
from mibench.report.figures._scalp import FEWEST_ON_MAP, scalp_map
from mibench.stats._tests import ALPHA

_COLUMNS, _MOST_SUBJECTS = 6, 24
_ROW_HEIGHT = 1.2  # inches
_MOST_BARS, _MOST_NUMBERED = 12, 8
_LEAST_RANGE = 0.1  # of the colours, so that noise looks pale


def channels_figure(parts: dict[str, Profile], figure: Figure) -> _axes.Legend:
    """The map, the score against the number of channels, and how often each was chosen."""
    places, counts = parts.get("neighbourhood"), parts.get("count")
    on_map = places is not None and _can_map(places.curve(None))
    top, panels = _with_subjects(figure, places.subjects if places and on_map else [])
    left, middle, right = top.subplots(1, 3, width_ratios=(1.25, 1.2, 0.7))
    if places and on_map:
        limit = _limit(places)
        image = _scalp(left, places.curve(None), limit)
        bar = top.colorbar(
            image, ax=left, location="bottom", shrink=0.8, label=metric_label(places)
        )
        bar.ax.set_xlim(_possible(image, places))
        for subject, axes in panels.items():
            if _can_map(curve := places.curve(subject)):
                _scalp(axes, curve, limit)
    elif places:
        best = places.curve(None).nlargest(_MOST_BARS, "score")
        _bars(left, best.set_index("at")["score"], metric_label(places), best["chance"].mean())
    left.set_title("each neighbourhood" if on_map else "each channel", fontsize=9)
    left.set_visible(places is not None)
    usual = usual_choice(counts.group) if counts else None
    right.set_visible(usual is not None)
    if usual is not None:
        _bars(right, pd.Series(usual["chosen"]).head(_MOST_BARS), "share of folds", 0)
        right.set_title(f"among {usual['at']} chosen", fontsize=9)
        right.set_xlim(0, 1)
    if not counts:
        middle.set_visible(False)
        return []
    legend = draw_curves(middle, counts, counts.group["at"])
    middle.set_xscale("log")
    middle.set_xticks(counts.group["at"], list(map(str, counts.group["at"])), fontsize=8)
    middle.minorticks_off()
    middle.set_xlabel("channels")
    middle.set_title("chosen in training", fontsize=9)
    return legend


def tasks_figure(parts: dict[str, Profile], figure: Figure) -> _axes.Legend:
    """Every pair, and each subject's own choice against the one for all."""
    if not (pairs := parts.get("set 2")):
        return []
    top, panels = _with_subjects(figure, pairs.subjects)
    left, right = top.subplots(1, 2, width_ratios=(1.5, 1))
    tasks = sorted({task for pair in pairs.group["at"] for task in pair.split(",")})
    limit = _limit(pairs)
    image = _matrix(left, pairs.group, tasks, limit)
    bar = top.colorbar(image, ax=left, shrink=0.8)
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_ylim(_possible(image, pairs))
    names = style.short_labels(tasks)
    left.set_xticks(range(len(tasks) - 1), names[:-1], rotation=45, ha="right", fontsize=8)
    left.set_yticks(range(len(tasks) - 1), names[1:], fontsize=8)
    left.set_title("each pair", fontsize=9)
    for _, pair in pairs.curve(None).iterrows() if len(tasks) <= _MOST_NUMBERED else ():
        column, row = sorted(map(tasks.index, pair["at"].split(",")))
        colour = "w" if abs(pair["score"] - pair["chance"]) > 0.6 * limit else "k"
        text = f"{pair['score']:.2f}".removeprefix("0")
        left.text(column, row - 1, text, ha="center", va="center", fontsize=7, color=colour)
    for subject, axes in panels.items():
        _matrix(axes, pairs.curve(subject), tasks, limit)
    right.set_visible("own" in parts)
    return _own_and_common(right, parts) if "own" in parts else []


def _with_subjects(figure: Figure, subjects: list[str]) -> tuple[SubFigure, dict[str, Axes]]:
    shown = subjects[:_MOST_SUBJECTS] if len(subjects) > 1 else []
    if not shown:
        return figure.add_subfigure(figure.add_gridspec()[0]), {}
    rows, height = ceil(len(shown) / _COLUMNS), figure.get_figheight()
    figure.set_figheight(height + rows * _ROW_HEIGHT)
    grid = figure.add_gridspec(2, 1, height_ratios=(height - 1, rows * _ROW_HEIGHT))
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    panels = list(bottom.subplots(rows, min(_COLUMNS, len(shown)), squeeze=False).flat)
    for axes in panels:
        axes.set_axis_off()
    for axes, name in zip(panels, style.short_labels(shown), strict=False):
        axes.set_title(f"subject {name}", fontsize=8, pad=2)
    return top, dict(zip(shown, panels, strict=False))


def _limit(profile: Profile) -> float:
    return float(max((profile.rows["score"] - profile.rows["chance"]).abs().max(), _LEAST_RANGE))


def _possible(image: AxesImage, profile: Profile) -> tuple[float, float]:
    """The part of the colours' range that scores can reach."""
    low, high = image.get_clim()
    return max(low, min(profile.rows["score"].min(), 0)), min(high, 1)


def _can_map(curve: pd.DataFrame) -> bool:
    return int(curve["position"].count()) >= FEWEST_ON_MAP


def _scalp(axes: Axes, curve: pd.DataFrame, limit: float) -> AxesImage:
    placed = curve.dropna(subset="position")
    positions = dict(zip(placed["at"], placed["position"], strict=True))
    dots = {"marker": "o", "markerfacecolor": "k", "markeredgecolor": "w", "markersize": 4}
    marks = {"mask": (placed["p"] < ALPHA).to_numpy(), "mask_params": dots}
    scores, chance = placed["score"].to_numpy(), placed["chance"].mean()
    return scalp_map(axes, scores, positions, limit, chance, **marks)


def _bars(axes: Axes, values: pd.Series, label: str, base: float) -> None:
    axes.barh(range(len(values)), values - base, left=base, color=style.COLOURS[0])
    axes.set_yticks(range(len(values)), style.short_labels(values.index), fontsize=8)
    axes.invert_yaxis()
    axes.set_xlabel(label)
    sns.despine(ax=axes)


def _matrix(axes: Axes, curve: pd.DataFrame, tasks: list[str], limit: float) -> AxesImage:
    values = np.full((len(tasks) - 1,) * 2, np.nan)
    for pair, score in zip(curve["at"], curve["score"], strict=True):
        column, row = sorted(map(tasks.index, pair.split(",")))
        values[row - 1, column] = score
    chance = curve["chance"].mean()
    sns.despine(ax=axes, left=True, bottom=True)
    return axes.imshow(values, "RdBu_r", vmin=chance - limit, vmax=chance + limit)


def _own_and_common(axes: Axes, parts: dict[str, Profile]) -> _axes.Legend:
    kinds = {"common": "for all", "own": "own"}
    rows = pd.concat(parts[kind].rows for kind in kinds if kind in parts)
    ticks, legend = dict[float, str](), _axes.Legend()
    for number, (size, own) in enumerate(rows.groupby("at")):
        wide = own.pivot(index="part", columns="subject", values="score")
        x = 2.4 * number + np.arange(len(wide))
        ticks |= {
            at: f"{size} tasks,\n{kinds[kind]}" for at, kind in zip(x, wide.index, strict=True)
        }
        lines = axes.plot(x, wide, "-o", color="0.55", lw=0.8, ms=3)
        (mean,) = axes.plot(x, wide.mean(axis=1), "-o", color="k", lw=1.8, mfc="w")
        ends, level = (x[0] - 0.4, x[-1] + 0.4), own["chance"].mean()
        (chance,) = axes.plot(ends, [level] * 2, color="#D55E00", ls=":", lw=1.2)
        legend = [(lines[0], "a subject"), (mean, "mean"), (chance, "chance")]
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize=7)
    axes.set_ylabel(metric_label(parts["own"]), fontsize=9)
    axes.set_title("chosen without the test trials", fontsize=9)
    sns.despine(ax=axes)
    return legend
