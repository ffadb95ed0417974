"""A matrix's timestamps and sample counter, which are read as a table's are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mibench.data._channel_signals import COUNTER, SignalSample
from mibench.data._recording import RATE_TOLERANCE
from mibench.data.readers._event_times import rows_at, share_within
from mibench.data.readers._table_clock import Clock, counted_clock, is_time, read_clock
from mibench.data.readers._table_counter import find_losses
from mibench.data.readers._table_parsing import Table
from mibench.data.readers._table_stamps import LONGEST_JITTER
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import Array, as_wide, is_numeric

_USABLE_WITHIN = 0.05


class Timing(NamedTuple):
    """How a signal's samples lie in time."""

    length: int
    sfreq: float
    clock: Clock | None

    def places(self, seconds: Array) -> Array:
        """About where times lie, in samples. They are on the clock, or count from its start."""
        if not (clock := self._running_clock()):
            return seconds * self.sfreq
        seconds, stamps = _on_clock(seconds, clock), clock.seconds
        beyond = seconds - np.clip(seconds, stamps[0], stamps[-1])
        return np.interp(seconds, stamps, np.arange(self.length)) + beyond * self.sfreq

    def rows(self, part: Part, name: str, seconds: Array) -> Array:
        """The sample of each onset. One in a gap is put where no window reaches, and so counted."""
        places = np.round(self.places(seconds))
        if not (clock := self._running_clock()):
            return places
        first, times = clock.seconds[0], _on_clock(seconds, clock)
        fit_either = _inside(seconds + first, clock) == _inside(seconds, clock) >= 0.5
        if fit_either and abs(first) > LONGEST_JITTER:
            part.doubts.append(
                f"The onsets '{name}' were read on the clock of the samples' times, which starts "
                f"at {first:g} s. If they count from the first sample, save times that start at 0."
            )
        rows = rows_at(times, clock, self.sfreq)
        in_gap = (rows < 0) & (places > 0) & (places < self.length - 1)
        return np.where(in_gap, -self.length, np.where(rows < 0, places, rows))

    def _running_clock(self) -> Clock | None:
        """A clock that starts again cannot place an event."""
        restarts = self.clock and np.diff(self.clock.seconds).min() < -LONGEST_JITTER
        return None if restarts else self.clock


def _inside(seconds: Array, clock: Clock) -> float:
    return share_within(seconds, clock.seconds[0], clock.seconds[-1])


def _on_clock(seconds: Array, clock: Clock) -> Array:
    from_start = seconds + clock.seconds[0]
    return (
        seconds if _inside(seconds, clock) >= max(_inside(from_start, clock), 0.5) else from_start
    )


def find_clock(
    part: Part, matrix: Array, channels: list[str] | None, expected_rate: float | None
) -> Clock | None:
    """The time of each sample, by a row of the matrix or by an array as long as one."""
    rows = as_wide(matrix)
    if not channels or len(channels) != len(rows):
        channels = [f"ch{row + 1}" for row in range(len(rows))]
    lines = {
        "time" if names.is_named(name, names.TIMES) else name: array.ravel()
        for name, array in reversed(list(part.named()))  # the nearest holds
        if is_numeric(array) and array.squeeze().shape == rows.shape[1:]
    }
    lines |= dict(zip(channels, rows, strict=True))
    running = {name: line for name, line in lines.items() if is_time(name) or _counts(line)}
    nameless = [name for name in running if not is_time(name)]
    table = Table(
        part.contents.path, pd.DataFrame(running), "", {}, {}, "", None, nameless, None, []
    )
    losses = find_losses(table)
    clock = read_clock(table, expected_rate, losses)
    if losses and expected_rate and not clock:
        return counted_clock(losses, rows.shape[1], expected_rate)
    return clock


def _counts(line: Array) -> bool:
    """Whether a line may be a counter or a clock. Times since 1970 may jitter back and forth."""
    sample = SignalSample([line[None].astype(float, copy=False)])
    return sample.fault(0) == COUNTER or bool(line[0] > 1e9)


def checked_clock(part: Part, clock: Clock | None, sfreq: float, length: int) -> Clock | None:
    """The clock, unless it does not fit the samples as they were read."""
    if clock is None or len(clock.seconds) != length:
        return None
    error = abs(clock.rate / sfreq - 1)
    if error > RATE_TOLERANCE:
        unused = ", and were not used" if error > _USABLE_WITHIN else ""
        part.doubts.append(
            f"The samples' times run at {clock.rate:g} Hz and not at {sfreq:g} Hz{unused}. "
            "Check the rate."
        )
    return clock if error <= _USABLE_WITHIN else None


def time_lost(clock: Clock, sfreq: float, until: float) -> float:
    """How long the gaps last that come before so many seconds of signal."""
    rows = clock.breaks[clock.breaks <= round(until * sfreq)]
    return float(np.maximum(clock.seconds[rows] - clock.seconds[rows - 1] - 1 / sfreq, 0).sum())
