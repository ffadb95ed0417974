"""From a stream's time stamps to its unbroken stretches, and the true times of their samples.

A stamp often says when a sample arrived. Samples that are late catch up; after a loss, all
later ones stay behind their count.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, minimum_filter1d

Times = NDArray[np.float64]
Rows = NDArray[np.intp]

_SMALLEST_RESET = 5.0  # seconds back, as in pyxdf
_LONGEST_DELAY = 20  # seconds of signal, within which late samples have caught up
_TICK = 0.02  # seconds; Windows' clock, which may stamp arrivals, moves in steps of 0.016
_FEWEST_STAMPS = 8  # that a level is judged by


class Stretch(NamedTuple):
    """Samples from ``first`` to before ``last``, of which none was lost."""

    first: int
    last: int
    start: float  # the time of the first
    period: float


def clock_resets(stamps: Times) -> list[int]:
    """The samples before which the clock was set back. One stamp out of line is no reset."""
    rows = (np.flatnonzero(np.diff(stamps[:-1]) < -_SMALLEST_RESET) + 1).tolist()
    return [row for row in rows if stamps[row : row + 2].max() < stamps[:row][-2:].min()]


def unbroken_stretches(stamps: Times, sfreq: float) -> list[Stretch]:
    """Part a stream where samples were lost, and fit a steady clock to each part."""
    if len(stamps) < 2:
        return [Stretch(0, len(stamps), float(stamps[0]), 1 / sfreq)]
    rows = _last_of_bursts(stamps, sfreq)
    per_second = max(round(sfreq * len(rows) / len(stamps)), 1)
    reach = max(min(max(per_second, _FEWEST_STAMPS), len(rows) // 4), 1)
    seconds, samples = stamps[rows[reach:]] - stamps[rows[:-reach]], rows[reach:] - rows[:-reach]
    period = float(np.median(seconds / samples))
    level = stamps[rows] - period * rows
    jitter = np.median(np.ptp(level[: len(rows) // reach * reach].reshape(-1, reach), axis=1))
    least = max(0.75 * period, 1.5 * float(jitter), _TICK if len(rows) < len(stamps) else 0)
    # The ticks of a coarse clock bias the median, but not the mean.
    if (usual := np.abs(seconds - period * samples) <= least).any():
        period = float(seconds[usual].sum() / samples[usual].sum())
    late = stamps - period * np.arange(len(stamps))
    rows = rows[_on_time(late[rows], _LONGEST_DELAY * per_second, 2 * max(least, period))]
    breaks = _breaks(late, rows, reach, least)
    return [
        Stretch(first, last, *_clock(stamps, rows, first, last, sfreq))
        for first, last in pairwise([0, *breaks, len(stamps)])
    ]


def comes_in_bursts(stamps: Times, sfreq: float) -> bool:
    """Whether most samples are stamped together with the next."""
    return len(stamps) > 1 and len(_last_of_bursts(stamps, sfreq)) < len(stamps)


def _last_of_bursts(stamps: Times, sfreq: float) -> Rows:
    """The samples whose stamps tell their time. The others of a burst waited for its last."""
    reach = max(min(round(4 * sfreq), len(stamps) // 4), 1)
    period = np.median(stamps[reach:] - stamps[:-reach]) / reach
    steps = np.diff(stamps)
    waited = (steps > -0.05 * period) & (steps < 0.5 * period)
    rows = np.flatnonzero(np.r_[~waited, True])
    return rows if waited.mean() > 0.4 and len(rows) > 1 else np.arange(len(stamps))


def _on_time(late: Times, ahead: int, tolerance: float) -> NDArray[np.bool_]:
    """A stamp was held up if one soon after it is much less late."""
    level = median_filter(late, 3, mode="mirror")
    soonest = minimum_filter1d(level, ahead, mode="nearest", origin=-(ahead // 2))
    on_time = np.abs(late - soonest) <= tolerance
    return on_time if on_time.mean() > 0.25 else np.ones_like(on_time)  # else the rate wanders


def _breaks(late: Times, rows: Rows, reach: int, least: float) -> list[int]:
    """The samples at which the stamps jump and stay there. After jitter they come back."""
    level, found = late[rows], []
    for place in (np.flatnonzero(np.abs(np.diff(level)) > least) + 1).tolist():
        shift, lasting = (
            np.median(level[place:][:span]) - np.median(level[:place][-span:])
            for span in (reach, 8 * reach)
        )
        if min(abs(shift), abs(lasting)) > least / 2:
            steps = np.diff(late[rows[place - 1] : rows[place] + 1]) * np.sign(shift)
            found.append(int(rows[place - 1] + 1 + np.argmax(steps)))
    return found


def _clock(stamps: Times, rows: Rows, first: int, last: int, sfreq: float) -> tuple[float, float]:
    """The time of a stretch's first sample, and the time between its samples."""
    own = rows[(rows >= first) & (rows < last)]
    own = own if len(own) else np.arange(first, last)
    if own[-1] - own[0] + 1 >= sfreq and len(own) >= _FEWEST_STAMPS:
        period, lead = np.polyfit(own - first, stamps[own] - stamps[first], 1)
        if period > 0:
            return float(stamps[first] + lead), float(period)
    return float(np.median(stamps[own] - (own - first) / sfreq)), 1 / sfreq
