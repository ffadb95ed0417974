"""The phase-locked response: grand averages over time, and over the scalp."""

from itertools import cycle
from typing import Any

import numpy as np
from scipy.stats import median_abs_deviation

from mibench._errors import NotApplicableError
from mibench._labels import Window
from mibench.analyses._glance import Glance, seconds
from mibench.analyses._signals import Request, Summary
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.plans._figures import EvokedSpec, GrandAverageSpec, ScalpMapsSpec
from mibench.report._plot_style import COLOURS, WIDTH, new_figure, short_labels
from mibench.report.figures._kind import (
    Floats,
    Kind,
    Sketch,
    hertz,
    rows_of,
    shared_axes,
    stacked,
    times_of,
)
from mibench.report.figures._scalp import positions_of, require_enough, scalp_map

_STEP, _MOST_TIMES = 0.004, 1500  # one grid of times, whatever each subject's rate
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MAP_WINDOW = (0.0, 0.5)
_MOST_SHIFT = 3  # standard errors by which one trial may move a mean
_LEAST_OUTLIER, _MOST_ONE_IN = 10, 5
_LEAST_SPREAD = 1e-6  # µV; trials that differ by rounding alone are no outliers


def _request(
    spec: EvokedSpec, glance: Glance, window: Window, channels: tuple[str, ...] | None
) -> Request:
    band = (spec.high_pass, spec.low_pass) if spec.high_pass or spec.low_pass else None
    tasks = glance.tasks(spec.tasks, time_locked=True)
    return Request(Recipe(band, window, channels), tasks, time_locked=True)


def _averages(request: Request, trials: Trials, times: Floats) -> tuple[Floats, int]:
    """Each task's mean at these times, as (tasks, channels, times), and the trials left out."""
    assert request.recipe.window
    own = times_of(trials, request.recipe.window[0])
    means, left_out = [], 0
    for task in request.tasks:
        samples = trials.samples[rows_of(trials, task)]
        dominant = _dominant(samples)
        means.append(np.delete(samples, dominant, axis=0).mean(axis=0))
        left_out += len(dominant)
    at_times = np.apply_along_axis(lambda series: np.interp(times, own, series), 2, np.array(means))
    return at_times, left_out


def _dominant(samples: Floats) -> list[int]:
    """The trials that would, each alone, draw a peak in the mean. At most one in five."""
    count = len(samples)
    if count < _MOST_ONE_IN:
        return []
    # In robust standard deviations, so that outliers cannot hide each other. With few trials,
    # noise reaches the first limit.
    limit = max(_MOST_SHIFT * np.sqrt(count), _LEAST_OUTLIER)
    excess = np.zeros(count)
    for series in samples.swapaxes(0, 1):
        spread = median_abs_deviation(series, scale="normal")
        spread = np.maximum(spread, max(np.median(spread), _LEAST_SPREAD))
        distances = np.abs(series - np.median(series, axis=0)) / spread
        excess = np.maximum(excess, distances.max(axis=1))
    return [row for row in np.argsort(-excess)[: count // _MOST_ONE_IN] if excess[row] > limit]


def _outliers(summaries: dict[str, Summary]) -> str:
    count = sum(summary["outliers"] for summary in summaries.values())
    if not count:
        return ""
    return (
        f" Outlying epochs left out of the means: {count:,}. Each alone would move its subject's "
        f"mean by over {_MOST_SHIFT} standard errors."
    )


def _grid(window: Window) -> Floats:
    steps = np.clip(round((window[1] - window[0]) / _STEP), 1, _MOST_TIMES)
    return np.linspace(*window, int(steps) + 1)


def _unit(glance: Glance) -> str:
    steps = [name for name, _ in Recipe.of(glance.card).steps(glance.card)]
    return "z-score" if "zscore" in steps else "µV"


def _filter(spec: EvokedSpec) -> str:
    return hertz((spec.high_pass, spec.low_pass))


def _request_curves(spec: GrandAverageSpec, glance: Glance) -> Request:
    window = glance.window(spec.window, before=0.5)
    return _request(spec, glance, window, glance.pick(spec.channels))


def _summarise_curves(
    spec: GrandAverageSpec, glance: Glance, request: Request, trials: Trials
) -> Summary:
    assert request.recipe.window
    times = _grid(request.recipe.window)
    names = {"tasks": list(request.tasks), "channels": trials.index.channels}
    means, outliers = _averages(request, trials, times)
    return {
        "axes": names | {"times": times.tolist(), "unit": _unit(glance)},
        "mean": means.round(5).tolist(),
        "outliers": outliers,
    }


def _draw_curves(spec: GrandAverageSpec, summaries: dict[str, Summary]) -> Sketch:
    about = shared_axes(summaries)
    times, each = np.array(about["times"]), stacked(summaries, "mean")
    mean, channels = each.mean(axis=0), short_labels(about["channels"])
    error = each.std(axis=0, ddof=1) / np.sqrt(len(each)) if len(each) > 1 else None
    figure = new_figure(WIDTH + 1.4, 1 + 1.4 * len(channels))
    column = figure.subplots(len(channels), sharex=True, sharey=True, squeeze=False)[:, 0]
    for channel, axes in enumerate(column):
        lines = []
        for task, colour, dashes in zip(range(len(mean)), cycle(COLOURS), cycle(_LINES)):
            curve = mean[task, channel]
            lines += axes.plot(times, curve, color=colour, ls=dashes, lw=1.3)
            if error is not None:
                spread = error[task, channel]
                axes.fill_between(
                    times,
                    curve - spread,
                    curve + spread,
                    color=colour,
                    alpha=0.15,
                    lw=0,
                    rasterized=True,
                )
        axes.axhline(0, color="0.6", lw=0.6, zorder=0)
        axes.axvline(0, color="0.6", lw=0.6, zorder=0)
        axes.set(ylabel=f"{channels[channel]} ({about['unit']})", xlim=(times[0], times[-1]))
    column[-1].set_xlabel("time from marker (s)")
    figure.legend(lines, short_labels(about["tasks"]), loc="outside right center", frameon=False)
    caption = f"Mean over trials, then subjects ({_filter(spec)}). Positive is up."
    if error is not None:
        caption += " Bands are one standard error over subjects."
    return Sketch(figure, caption + _outliers(summaries), about | {"times": times, "mean": mean})


def _map_times(spec: ScalpMapsSpec, glance: Glance) -> tuple[Window, list[float]]:
    """Where the peak is sought, and the fixed times."""
    fixed = [time for time in spec.times or () if time != "peak"]
    window = spec.window
    if window is None:
        first, last = glance.extent or _MAP_WINDOW
        window = max(first, _MAP_WINDOW[0]), min(last, _MAP_WINDOW[1])
        if len(set(fixed)) > 1:
            window = min(fixed), max(fixed)
        elif window[0] >= window[1]:
            window = first, last
    return window, fixed if spec.times else np.linspace(*window, 6).tolist()


def _request_maps(spec: ScalpMapsSpec, glance: Glance) -> Request:
    window, fixed = _map_times(spec, glance)
    positions_of(glance, glance.channels)
    span = glance.window((min(*window, *fixed), max(*window, *fixed)), before=0.0)
    return _request(spec, glance, span, Recipe.of(glance.card).channels)


def _summarise_maps(
    spec: ScalpMapsSpec, glance: Glance, request: Request, trials: Trials
) -> Summary:
    window, fixed = _map_times(spec, glance)
    times = np.concatenate([fixed, _grid(window)])
    channels = trials.index.channels
    means, outliers = _averages(request, trials, times)
    axes = {"tasks": list(request.tasks), "times": times.tolist(), "unit": _unit(glance)}
    return {
        "axes": axes | {"fixed": len(fixed)},
        "positions": positions_of(glance, channels),
        "mean": dict(zip(channels, means.swapaxes(0, 1).round(5).tolist(), strict=True)),
        "outliers": outliers,
    }


def _draw_maps(spec: ScalpMapsSpec, summaries: dict[str, Summary]) -> Sketch:
    about, parts = shared_axes(summaries), list(summaries.values())
    names = [name for name in parts[0]["positions"] if all(name in p["positions"] for p in parts)]
    positions = {name: np.mean([p["positions"][name] for p in parts], axis=0) for name in names}
    require_enough(positions)
    mean = np.mean([[part["mean"][name] for name in names] for part in parts], 0).swapaxes(0, 1)
    if not mean.any():
        raise NotApplicableError("The averages are zero on every channel.")
    times, fixed = np.array(about["times"]), about.pop("fixed")
    peaks = fixed + np.square(mean[..., fixed:]).mean(axis=1).argmax(axis=1)
    moments = spec.times or [*times[:fixed], "peak"]
    turns = np.cumsum([moment != "peak" for moment in moments]) - 1
    picks = np.where([moment == "peak" for moment in moments], peaks[:, None], turns)
    maps = np.array([own[:, columns].T for own, columns in zip(mean, picks, strict=True)])
    figure = new_figure(max(WIDTH, 1.3 + 1.1 * len(moments)), 0.8 + 1.35 * len(mean))
    grid: Any = figure.subplots(*picks.shape, squeeze=False)
    for task, column in np.ndindex(*picks.shape):
        axes = grid[task, column]
        image = scalp_map(axes, maps[task, column], positions, np.abs(maps).max())
        label = f"{1000 * times[picks[task, column]]:.0f} ms"
        axes.set_title(f"peak, {label}" if moments[column] == "peak" else label, fontsize=9)
    for axes, name in zip(grid[:, 0], short_labels(about["tasks"]), strict=True):
        axes.set_ylabel(name)
    figure.colorbar(image, ax=grid, label=f"amplitude ({about['unit']})", shrink=0.8)
    caption = f"Mean over trials, then subjects ({_filter(spec)}), at {len(names)} channels."
    if "peak" in moments:
        sought = seconds((times[fixed], times[-1]))
        caption += f" A task's peak is the time of its largest RMS over channels in {sought}."
    values = {"channels": names, "times": times[picks], "peaks": times[peaks], "maps": maps}
    return Sketch(figure, f"{caption} The nose is up.{_outliers(summaries)}", about | values)


GRAND_AVERAGE = Kind("Grand averages", _request_curves, _summarise_curves, _draw_curves)
SCALP_MAPS = Kind("Scalp maps", _request_maps, _summarise_maps, _draw_maps)
