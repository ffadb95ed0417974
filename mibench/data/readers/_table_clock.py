"""A table's time column and title lines: its sampling rate, and where its signal breaks."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import InputError
from mibench.data._recording import Samples
from mibench.data.readers._table_parsing import Table

_TIME = re.compile(
    r"(?i)(?:(?:lsl|unix|elapsed|original|eeg)[\s._]*)?(?:time[\s_]*(?:stamps?)?|date[\s_]*time)"
    r"(?:\W.*)?|t|ts|m?s|secs?|seconds|millis(?:econds)?|elapsed"
)
_STATED_RATE = re.compile(
    r"(?i)(?:\btime:|\b(?:sampl\w*[\s_]*(?:rate|freq\w*)|s?rate|sfreq|fs)\b"
    r"(?:[\s:=(\[\])]|hz)*(?:eeg_)?)(\d+(?:[.,]\d+)?)\s*(khz)?"
)
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_LOWEST_RATE = 32  # up to 1000 times this, only one unit of time fits
_LONGEST_JITTER = 0.1  # seconds


@dataclass(frozen=True)
class Clock:
    """The time of each row."""

    name: str
    seconds: Samples
    scale: float  # seconds in one unit of the column
    rate: float
    breaks: NDArray[np.intp]  # the rows that follow a jump in time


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


def read_clock(table: Table, expected_rate: float | None) -> Clock | None:
    """Read the first time column that runs. ``expected_rate`` settles a doubtful unit."""
    for name in sorted(filter(is_time, table.frame.columns), key=table.is_text):
        dated = table.is_text(name)
        values = date_seconds(table.frame[name]) if dated else table.numbers(name)
        known = np.flatnonzero(np.isfinite(values))
        if len(known) < 3:
            continue
        values = np.interp(np.arange(len(values)), known, values[known])
        steps = np.diff(values)
        if not (steps > 0).any():
            continue
        # Averaged without the largest steps, which may be breaks.
        period = steps[np.abs(steps) <= 10 * np.median(steps[steps > 0])].mean()
        if period <= 0:
            continue
        unit = "s" if dated else table.units.get(name, name).lower()
        scale = _SECONDS_PER.get("s" if unit.startswith("sec") else unit)
        if scale := scale or _scale(values, period, expected_rate):
            return _measure(name, values * scale, scale, table)
    return None


def _scale(values: Samples, period: float, expected_rate: float | None) -> float | None:
    for scale in (1, 1e-3, 1e-6, 1e-9):
        if 1e9 < values[0] * scale < 4e9 and period * scale > 1e-5:  # since 1970
            return scale
    if np.median(np.diff(values)) == 1 and abs(period - 1) < 0.01:  # milliseconds, or samples
        return 1 / expected_rate if expected_rate else None
    fitting = (s for s in (1, 1e-3, 1e-6, 1e-9) if 1 / (period * s) >= _LOWEST_RATE)
    return next(fitting, None)


def _measure(name: str, seconds: Samples, scale: float, table: Table) -> Clock:
    steps = np.diff(seconds)
    forward = steps[steps > 0]
    usual = float(np.median(forward))
    jittery = np.mean((steps < 0.45 * usual) & (steps > -_LONGEST_JITTER)) > 0.001
    # A steady clock may still be rounded to milliseconds.
    longest = max(_LONGEST_JITTER, 2.5 * usual) if jittery else max(1.6 * usual, usual + 0.0015)
    breaks = np.flatnonzero(np.abs(steps) > longest) + 1
    covariance = variance = 0.0
    for piece in np.split(seconds, breaks):
        rows = np.arange(len(piece)) - (len(piece) - 1) / 2
        covariance += float(rows @ (piece - piece[0]))
        variance += float(rows @ rows)
    if covariance <= 0 or variance / covariance < _LOWEST_RATE / 2:
        raise InputError(
            f"{table.path}: by its column '{name}', the rows are too far apart to be samples of "
            "EEG. Export the raw signal, or correct the column's unit."
        )
    rate = variance / covariance
    steady = np.ptp(steps[np.abs(steps) <= longest]) < 0.01 * usual
    nearest = (min(_USUAL_RATES, key=lambda usual: abs(usual - rate)), round(rate))
    rate = next((r for r in nearest if abs(r / rate - 1) < (1e-5 if steady else 0.005)), rate)
    return Clock(name, seconds, scale, round(float(rate), 4), breaks)
