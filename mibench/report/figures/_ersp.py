"""Event-related spectral perturbation: power over time and frequency, against a baseline."""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import stats

from mibench._errors import NotApplicableError
from mibench._labels import Window
from mibench.analyses._glance import Glance, seconds
from mibench.analyses._signals import Request, Summary
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.plans._figures import ErspSpec
from mibench.report._plot_style import WIDTH, new_figure, short_labels
from mibench.report.figures._kind import (
    Floats,
    Kind,
    Sketch,
    edges,
    hertz,
    rows_of,
    shared_axes,
    stacked,
    times_of,
)

_DEFAULT_BAND = (4.0, 40.0)
_TRIM_ONE_IN = 5  # trials, at either end: the 20% trimmed mean
_MOST_TIMES, _MOST_FREQUENCIES, _FINEST_STEP = 150, 60, 0.02
_SIGMAS = 3.5  # where a wavelet is cut off
_SLACK = 0.02  # seconds, for rounding to samples


class _Settings(NamedTuple):
    band: tuple[float, float]
    window: Window
    baseline: Window
    reach: float  # seconds of signal needed on either side of a time


def cycles(frequencies: Floats) -> Floats:
    """A wavelet's cycles: half its frequency, for one resolution throughout, but at least 3."""
    return np.maximum(frequencies / 2, 3)


def kernels(spec: ErspSpec, frequencies: Floats, sfreq: float) -> NDArray[np.complex128]:
    """A tapered wave for each frequency, as (frequencies, samples)."""
    if spec.method == "stft":
        size = max(round(spec.seconds * sfreq), 3)
        lags = (np.arange(size) - size // 2) / sfreq
        tapers = np.tile(scipy.signal.windows.hamming(size, sym=False), (len(frequencies), 1))
    else:
        sigmas = cycles(frequencies) / (2 * np.pi * frequencies)
        half = int(_SIGMAS * sigmas.max() * sfreq)
        lags = np.arange(-half, half + 1) / sfreq
        tapers = np.exp(-0.5 * (lags / sigmas[:, None]) ** 2)
    waves = np.exp(-2j * np.pi * frequencies[:, None] * lags)
    # Unfiltered EEG has offsets that would otherwise leak into every frequency.
    return tapers * (waves - np.average(waves, axis=1, weights=tapers)[:, None])


def power_at(series: Floats, waves: NDArray[np.complex128], centres: NDArray[np.intp]) -> Floats:
    """Map (trials, samples) to (trials, frequencies, centres).

    Only the times that are drawn are computed, which is a small share of the samples.
    """
    size = waves.shape[1]
    both = np.concatenate([waves.real, waves.imag]).T
    parts = [series[:, first : first + size] @ both for first in centres - size // 2]
    return np.square(parts).reshape(len(centres), len(series), 2, -1).sum(axis=2).transpose(1, 2, 0)


def trimmed_change(power: Floats, baseline: Floats) -> tuple[Floats, Floats]:
    """Return the change in the trimmed mean of dB over trials, and its variance (Yuen, 1974).

    Both arrays are (trials, frequencies, times). Each time of the baseline is trimmed by itself,
    like any other time, so that the skew of power cancels and noise gives no change.
    """
    count, kept = len(power), int(_untrimmed(np.array(len(power))))
    cut = (count - kept) // 2

    def trim(values: Floats) -> tuple[Floats, Floats]:
        levels = 10 * np.log10(np.maximum(values, np.finfo(float).tiny))
        middle = np.sort(levels, axis=0)[cut : count - cut]
        return middle.mean(axis=0), np.clip(levels, middle[0], middle[-1])

    (level, winsorised), (reference, before) = trim(power), trim(baseline)
    differences = winsorised - before.mean(axis=2, keepdims=True)
    variance = differences.var(axis=0) * count / (kept * (kept - 1))
    return level - reference.mean(axis=1, keepdims=True), variance


def _untrimmed(counts: Floats) -> Floats:
    return counts - 2 * (counts // _TRIM_ONE_IN)


def _settings(spec: ErspSpec, glance: Glance) -> _Settings:
    low, high = spec.band or glance.card.band or (None, None)
    if not (spec.band and low):
        low = max(low or 0, min(_DEFAULT_BAND[0], (high or np.inf) / 2))
    band = low, high or max(_DEFAULT_BAND[1], 2 * low)
    widest = float(cycles(np.array(low))) / (2 * np.pi * low)
    reach = (spec.seconds / 2 if spec.method == "stft" else _SIGMAS * widest) + _SLACK
    window = glance.window(spec.window, before=1.0, margin=reach)
    before = (window[0], 0.0) if window[0] < 0 < window[1] else window
    baseline = glance.window(spec.baseline or before, before=0.0, margin=reach)
    return _Settings(band, window, baseline, reach)


def _request(spec: ErspSpec, glance: Glance) -> Request:
    (low, high), window, baseline, reach = _settings(spec, glance)
    own = glance.card.band
    # A filter cancels in a ratio, so the card's can stay, and its cleaning need not be repeated.
    covered = own and (own[0] or 0) <= low and high <= (own[1] or np.inf)
    span = min(window[0], baseline[0]) - reach, max(window[1], baseline[1]) + reach
    recipe = Recipe(own if covered else None, span, glance.pick(spec.channels))
    return Request(recipe, glance.tasks(spec.tasks, time_locked=True), time_locked=True)


def _summarise(spec: ErspSpec, glance: Glance, request: Request, trials: Trials) -> Summary:
    (low, high), window, baseline, _ = _settings(spec, glance)
    sfreq = trials.index.sfreq
    if not (spec.band and spec.band[1]):
        high = min(high, 0.45 * sfreq)
    if not low < high < sfreq / 2:
        raise NotApplicableError(
            f"The band must lie below {sfreq / 2:g} Hz, half the sampling rate. Lower it."
        )
    frequencies = np.linspace(low, high, int(np.clip(round(high - low), 1, _MOST_FREQUENCIES)) + 1)
    times, before = _grid(window), _grid(baseline)
    assert request.recipe.window
    start = times_of(trials, request.recipe.window[0])[0]
    centres = np.rint((np.concatenate([times, before]) - start) * sfreq).astype(np.intp)
    waves = kernels(spec, frequencies, sfreq)
    rows = [rows_of(trials, task) for task in request.tasks]
    for name, own in zip(request.tasks, rows, strict=True):
        if len(own) < _TRIM_ONE_IN:
            raise NotApplicableError(
                f"The task '{name}' has {len(own)} trials. An ERSP needs {_TRIM_ONE_IN}, so that "
                "no single one can decide it."
            )
    maps = np.empty((2, len(rows), len(trials.index.channels), len(frequencies), len(times)))
    for task, channel in np.ndindex(*maps.shape[1:3]):
        series = trials.samples[rows[task], channel]
        if not np.ptp(series, axis=1).all():
            raise NotApplicableError(f"{trials.index.channels[channel]} is flat in some trials.")
        shown, reference = np.split(power_at(series, waves, centres), [len(times)], axis=2)
        maps[:, task, channel] = trimmed_change(shown, reference)
    axes = {"tasks": list(request.tasks), "channels": trials.index.channels}
    numbers = {
        "frequencies": frequencies.tolist(),
        "times": times.tolist(),
        "baseline": [*baseline],
    }
    return {
        "axes": axes | numbers,
        "trials": list(map(len, rows)),
        **dict(zip(("db", "variance"), maps.round(5).tolist(), strict=True)),
    }


def _grid(window: Window) -> Floats:
    steps = np.clip(round((window[1] - window[0]) / _FINEST_STEP), 1, _MOST_TIMES)
    return np.linspace(*window, int(steps) + 1)


def _p_values(summaries: dict[str, Summary]) -> Floats:
    """Test the mean over these subjects against no change, with Welch's degrees of freedom."""
    change = stacked(summaries, "db").sum(axis=0)
    variances = np.maximum(stacked(summaries, "variance"), 1e-10)
    counts = _untrimmed(stacked(summaries, "trials"))[..., None, None, None]
    total = variances.sum(axis=0)
    freedom = total**2 / (variances**2 / (counts - 1)).sum(axis=0)
    return np.asarray(2 * stats.t.sf(np.abs(change) / np.sqrt(total), freedom))


def _draw(spec: ErspSpec, summaries: dict[str, Summary]) -> Sketch:
    about = shared_axes(summaries)
    times, frequencies = np.array(about["times"]), np.array(about["frequencies"])
    change, p = stacked(summaries, "db").mean(axis=0), _p_values(summaries)
    shown = p < spec.alpha if spec.alpha else np.ones(p.shape, dtype=bool)
    n_tasks, n_channels = change.shape[:2]
    figure = new_figure(max(WIDTH, 1.4 + 2 * n_channels), 1 + 1.45 * n_tasks)
    grid: Any = figure.subplots(n_tasks, n_channels, sharex=True, sharey=True, squeeze=False)
    limit = max(np.percentile(np.abs(change), 99.5), 0.1)
    for task, channel in np.ndindex(n_tasks, n_channels):
        axes = grid[task, channel]
        values = np.ma.masked_array(change[task, channel], ~shown[task, channel])
        image = axes.imshow(
            values,
            cmap="RdBu_r",
            vmin=-limit,
            vmax=limit,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(*edges(times), *edges(frequencies)),
        )
        axes.set_facecolor("0.85")
        if times[0] < 0 < times[-1]:
            axes.axvline(0, color="black", ls="--", lw=0.8)
        names = short_labels([about["tasks"][task], about["channels"][channel]])
        axes.set_title(", ".join(names), fontsize=9)
    for axes in grid[-1]:
        axes.set_xlabel("time from marker (s)")
    figure.supylabel("frequency (Hz)", fontsize=10)
    label = "power against baseline (dB)"
    figure.colorbar(image, ax=grid, label=label, extend="both", shrink=min(1, 3 / n_tasks))
    method = f"STFT, {spec.seconds:g} s Hamming window" if spec.method == "stft" else "wavelets"
    caption = (
        f"Power in dB ({method}; {hertz((frequencies[0], frequencies[-1]))}), as the 20% trimmed "
        f"mean over trials, less its mean over {seconds(about['baseline'])}, averaged over "
        "subjects. Blue is a fall."
    )
    if spec.alpha:
        caption += (
            f" Grey is not significant at {spec.alpha:g} by Yuen's t-test for trimmed means. Each "
            "point is tested alone, without correction, and the test holds for these subjects only."
        )
    numbers = {"times": times, "frequencies": frequencies, "db": change, "p": p, "shown": shown}
    return Sketch(figure, caption, about | numbers)


KIND = Kind("Event-related spectral perturbation", _request, _summarise, _draw)
