"""A table's time column and title lines: its sampling rate, and where its signal breaks."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mibench._errors import InputError
from mibench.data._recording import Samples
from mibench.data.readers._table_counter import Losses
from mibench.data.readers._table_parsing import Table
from mibench.data.readers._table_stamps import RowNumbers, Timing, rough_period, time_samples

_TIME = re.compile(
    r"(?i)(?:(?:lsl|unix|elapsed|original|eeg)[\s._]*)?(?:time[\s_]*(?:stamps?)?|date[\s_]*time)"
    r"(?:\W.*)?|t|ts|m?s|secs?|seconds|millis(?:econds)?|elapsed"
)
_STATED_RATE = re.compile(
    r"(?i)(?:\btime:|\b(?:sampl\w*[\s_]*(?:rate|freq\w*)|s?rate|sfreq|fs)\b"
    r"(?:[\s:=(\[\])]|hz)*(?:eeg_)?)(\d+(?:[.,]\d+)?)\s*(khz)?"
)
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SCALES = (1, 1e-3, 1e-6, 1e-9)
USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_LOWEST_RATE = 32  # up to 1000 times this, only one unit of time fits
TIME_JUMPS = "Time jumps in {} place(s). No filter or trial crosses a jump."


@dataclass(frozen=True)
class Clock:
    """The time at which each row's sample was taken."""

    name: str
    seconds: Samples
    scale: float  # seconds in one unit of the column
    rate: float
    breaks: RowNumbers  # the rows that follow a gap
    delay: float = 0.0  # the most seconds by which a row was stamped late
    doubt: float = 0.0  # the seconds for which rows share a stamp, which may be that of any one
    counted: bool = False  # it is a counter, and no time passes where that does not skip


def stated_rate(title: str) -> float | None:
    """The rate in ``Sample Rate = 250 Hz``, ``sampling rate:eeg_128`` or ``Time:256Hz``."""
    match = _STATED_RATE.search(title)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def is_time(name: str) -> bool:
    """Whether a column's name says that it holds the time."""
    return bool(_TIME.fullmatch(name))


def date_seconds(texts: pd.Series) -> Samples:
    """Read times of day, with or without dates, as seconds; ``NaN`` for anything else."""
    texts = texts.astype(str).str.strip().str.replace(r"(?<=:\d\d),", ".", regex=True)
    texts = texts.str.replace(r"^(?=\d\d?:\d\d:)", "1970-01-01 ", regex=True)
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    return np.asarray((dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float)


def time_columns(table: Table) -> list[str]:
    """The columns that hold the time: by their names, or by their values if they have none."""
    unnamed = [name for name in table.nameless if _runs_like_time(table, name)]
    unnamed.sort(key=lambda name: table.is_text(name) or not _unix_scale(table.numbers(name)))
    return sorted([*filter(is_time, table.frame.columns), *unnamed], key=table.is_text)


def read_clock(table: Table, expected_rate: float | None, losses: Losses | None) -> Clock | None:
    """Read the first time column that runs. ``expected_rate`` settles a doubtful unit."""
    for name in time_columns(table):
        dated = table.is_text(name)
        values = date_seconds(table.frame[name]) if dated else table.numbers(name)
        known = np.flatnonzero(np.isfinite(values))
        if len(known) < 3:
            continue
        values = np.interp(np.arange(len(values)), known, values[known])
        unit = "s" if dated else table.units.get(name, name).lower()
        scale = _SECONDS_PER.get("s" if unit.startswith("sec") else unit)
        scale = scale or _unix_scale(values) or _scale(values, expected_rate)
        if scale and (period := rough_period(values * scale, expected_rate)) > 0:
            breaks = losses.rows if losses else np.empty(0, dtype=np.intp)
            timing = time_samples(values * scale, period, breaks)
            return _measure(name, values * scale, scale, timing, table)
    return None


def counted_clock(losses: Losses, size: int, sfreq: float) -> Clock:
    """The times by a counter that skips, for a table that has no other clock."""
    steps = np.ones(size)
    steps[losses.rows] += losses.sizes
    return Clock(
        losses.column, (np.cumsum(steps) - 1) / sfreq, 1.0, sfreq, losses.rows, counted=True
    )


def _runs_like_time(table: Table, name: str) -> bool:
    if table.is_text(name):
        return bool(np.isfinite(date_seconds(table.frame[name].head(20))).mean() > 0.9)
    values = table.numbers(name)
    values = values[np.isfinite(values)]
    if len(values) < 20:
        return False
    if _unix_scale(values):  # an amplifier's raw counts may be as large, but do not keep rising
        return bool(np.mean(np.diff(values[:: len(values) // 20]) >= 0) > 0.9)
    steps = np.diff(values)
    if np.array_equal(values, values.round()):  # milliseconds, unless it counts in ones or twos
        counts = np.mean(steps == 1) > 0.5 or np.mean(steps == 2) > 0.5 or steps.mean() < 1
        return bool((steps >= 0).all() and np.count_nonzero(steps) > 20 and not counts)
    return bool(
        np.mean(steps >= 0) > 0.97 and np.count_nonzero(steps > 0) > 20 + sum(steps < 0) * 10
    )


def _unix_scale(values: Samples) -> float | None:
    """The unit of times that count from 1970."""
    first, span = values[np.isfinite(values)][0], np.nanmax(values) - np.nanmin(values)
    return next(
        (s for s in _SCALES if 1e9 < first * s < 4e9 and span * s > 1e-5 * len(values)), None
    )


def _scale(values: Samples, expected_rate: float | None) -> float | None:
    steps = np.diff(values)
    if np.median(steps) == 1 and abs(steps[np.abs(steps) <= 10].mean() - 1) < 0.01:
        # Milliseconds, or samples.
        return 1 / expected_rate if expected_rate else None
    fitting = (
        s for s in _SCALES if 0 < rough_period(values * s, expected_rate) <= 1 / _LOWEST_RATE
    )
    return next(fitting, None)


def _measure(name: str, stamps: Samples, scale: float, timing: Timing, table: Table) -> Clock:
    rate = 1 / timing.period
    if rate < _LOWEST_RATE / 2:
        raise InputError(
            f"{table.path}: by its column '{name}', the rows are too far apart to be samples of "
            "EEG. Export the raw signal, or correct the column's unit."
        )
    steps = np.delete(np.diff(stamps), timing.breaks - 1)
    steady = np.ptp(steps) < 0.01 * timing.period
    nearest = (min(USUAL_RATES, key=lambda usual: abs(usual - rate)), round(rate))
    rate = next((r for r in nearest if abs(r / rate - 1) < (1e-5 if steady else 0.005)), rate)
    clock = Clock(name, timing.seconds, scale, round(float(rate), 4), timing.breaks, timing.delay)
    if np.mean(steps == 0) < 0.9 or not steps.any():
        return clock
    tick = float(np.median(steps[steps != 0]))
    if tick == 1 and np.array_equal(stamps, stamps.round()):
        # A clock in whole seconds is right at the first row of each, and not at the last.
        clock = replace(clock, seconds=clock.seconds + tick - timing.period)
    return replace(clock, doubt=tick)
