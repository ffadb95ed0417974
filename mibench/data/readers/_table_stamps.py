"""From the stamps of a table's rows to the times of its samples, and the gaps between them.

Many programs stamp a row when it reaches the computer, so time stands still within a batch and
then jumps. Late rows catch up. Only after lost ones do all that follow stay behind.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mibench.data._recording import Samples

LONGEST_JITTER = 0.1  # seconds
_ROUNDING = 0.0015  # seconds; a steady clock may still be rounded to milliseconds
_LONGEST_BURST = 0.3  # seconds; rows that take longer to arrive are a stretch of signal
_CATCH_UP = 20  # a delay is made good within so many times its length

RowNumbers = NDArray[np.intp]


class Timing(NamedTuple):
    """When each sample was taken, and the rows that follow a gap."""

    seconds: Samples
    period: float
    breaks: RowNumbers
    delay: float  # the longest that a row was late, if the stamps had to be corrected


def rough_period(stamps: Samples, expected_rate: float | None) -> float:
    """The time from one sample to the next, within a few percent, whatever the gaps."""
    steps = np.diff(stamps)
    short = steps[np.abs(steps) <= LONGEST_JITTER]
    if not short.size:
        return float(np.median(steps))
    ends = np.flatnonzero(np.abs(steps) > LONGEST_JITTER)
    inner, usual, run = float(short.mean()), float(np.median(short)), _usual_run(ends, len(stamps))
    regular = short[np.abs(short - usual) <= max(0.25 * usual, _ROUNDING)]
    even = len(regular) > 0.7 * len(short) and abs(inner - usual) < 0.25 * usual
    across = _slope(stamps, [ends], min(len(ends) // 16 + 1, 8))
    batched = run * inner < _LONGEST_BURST and not (even and usual > _ROUNDING)
    if expected_rate and abs(inner * expected_rate - 1) < 0.05:
        batched = False
    elif expected_rate and abs(across * expected_rate - 1) < 0.05:
        batched = True
    if batched and across > 0:
        return across
    if even and np.mean(short < 0.6 * usual) < 0.01:
        return float(regular.mean())
    if inner <= 0:
        return 0.0
    block = max(min(run // 4, round(2 / inner)), 1)
    earliest = _earliest(stamps - inner * np.arange(len(stamps)), 0, len(stamps), block)
    return _slope(stamps, [earliest], 1) or inner


def time_samples(stamps: Samples, period: float, known_breaks: RowNumbers) -> Timing:
    """Tell gaps from delays, starting from the ``rough_period``."""
    steps, rows = np.diff(stamps), np.arange(len(stamps))
    early = (steps < 0.45 * period) & (steps > -LONGEST_JITTER)
    jittery = early.mean() > 0.001 or np.count_nonzero(early & (steps != 0)) > 2
    slack = max(LONGEST_JITTER, 1.5 * period) if jittery else max(0.6 * period, _ROUNDING)
    jumps = np.flatnonzero(np.abs(steps) > period + slack) + 1
    in_batches = early.mean() > 0.6
    batch = _usual_run(np.flatnonzero(~early), len(stamps)) if in_batches else 1
    if not jumps.size and not in_batches:
        return Timing(stamps, _fitted_period(stamps, known_breaks) or period, known_breaks, 0.0)
    for _ in range(3):  # the gaps and the period each sharpen the other
        lag = stamps - stamps[0] - period * rows
        breaks = _gaps(lag, period, jumps, known_breaks, slack, batch)
        if not in_batches and np.isin(jumps, breaks).all():
            return Timing(stamps, _fitted_period(stamps, breaks) or period, breaks, 0.0)
        pieces = list(pairwise([0, *breaks.tolist(), len(stamps)]))
        block = max(2 * batch, round(1 / period))
        prompt = [_earliest(lag, first, end, block) for first, end in pieces]
        period = _slope(stamps, prompt) or period
    lag = stamps - stamps[0] - period * rows
    offsets = np.repeat([np.median(lag[some]) for some in prompt], [b - a for a, b in pieces])
    seconds = stamps[0] + offsets + period * rows
    return Timing(seconds, period, breaks, float((stamps - seconds).max()))


def _gaps(
    lag: Samples, period: float, jumps: RowNumbers, known: RowNumbers, slack: float, batch: int
) -> RowNumbers:
    """The jumps after which the least ``lag`` behind a steady clock is not what it was before."""
    sizes = {row: float(lag[row] - lag[row - 1]) for row in jumps.tolist()}
    reach = {
        row: round(_CATCH_UP * (abs(size) + 2 * slack) / period) for row, size in sizes.items()
    }
    edges = [0, *known.tolist(), len(lag)]
    shifts, longest_delay = {}, 0.0
    # Where time starts again, what follows would pass for catching up. So that comes first.
    for forward in (False, True):
        for first, end in list(pairwise(edges)):
            start = first
            for row in jumps[slice(*np.searchsorted(jumps, [first + 1, end]))].tolist():
                if (sizes[row] > 0) != forward:
                    continue
                behind = max(8 * batch, round(10 * slack / period)) if forward else reach[row]
                before = lag[max(row - behind, start) : row].min()
                shift = lag[row : min(row + reach[row], end)].min() - before
                if (shift if forward else abs(shift)) > slack + 0.02 * abs(sizes[row]):
                    shifts[row], start = shift, row
                elif forward:
                    longest_delay = max(longest_delay, lag[row] - before)
        edges = sorted({*edges, *shifts})
    # Rows that were still catching up when the signal ended are as late as others, and no more.
    kept = [len(lag)]
    for row in reversed(edges[1:-1]):
        gained = lag[row] - lag[kept[-1] - 1]
        catching_up = gained > 0.25 * period * (kept[-1] - 1 - row) - period / 2
        if not (catching_up and 0 < shifts.get(row, 0) < longest_delay):
            kept.append(row)
    return np.array(kept[:0:-1], dtype=np.intp)


def _usual_run(ends: RowNumbers, size: int) -> int:
    """The length of the run of rows that the median row is in."""
    lengths = np.diff([-1, *ends.tolist(), size - 1])
    return int(_weighted_median(lengths, lengths))


def _earliest(lag: Samples, first: int, end: int, block: int) -> RowNumbers:
    """The row that was least late in each block of rows."""
    edges = np.linspace(first, end, max((end - first) // block, 1) + 1).astype(int)
    return np.array([a + np.argmin(lag[a:b]) for a, b in pairwise(edges)], dtype=np.intp)


def _slope(stamps: Samples, pieces: list[RowNumbers], apart: int | None = None) -> float:
    """The median period between rows of one piece, by default half of it apart; 0 if unknown."""
    distances = [apart or max(len(rows) // 2, 1) for rows in pieces]
    firsts = np.concatenate([rows[:-n] for rows, n in zip(pieces, distances, strict=True)])
    lasts = np.concatenate([rows[n:] for rows, n in zip(pieces, distances, strict=True)])
    if not firsts.size:
        return 0.0
    slopes = (stamps[lasts] - stamps[firsts]) / (lasts - firsts)
    return max(_weighted_median(slopes, lasts - firsts), 0.0)


def _weighted_median(values: Samples | RowNumbers, weights: RowNumbers) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _fitted_period(stamps: Samples, breaks: RowNumbers) -> float:
    covariance = variance = 0.0
    for piece in np.split(stamps, breaks):
        rows = np.arange(len(piece)) - (len(piece) - 1) / 2
        covariance += float(rows @ (piece - piece[0]))
        variance += float(rows @ rows)
    return max(covariance / variance, 0.0) if variance else 0.0
