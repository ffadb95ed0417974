"""From the numbers in a column of onsets to times in the recording."""

import re
from typing import NamedTuple

import numpy as np

from mibench.data._recording import Samples
from mibench.data.readers._event_columns import CLOCK, words
from mibench.data.readers._table_clock import Clock
from mibench.data.readers._table_stamps import LONGEST_JITTER

_LONGEST_USUAL_GAP = 60  # seconds between events


class OnsetColumn(NamedTuple):
    """A column of onsets, and what its name, its program or the card says of them."""

    name: str
    unit: str | None
    from_first_sample: bool


class Times(NamedTuple):
    """Onsets in seconds, the clock if they are on it, and any warning about how they were read."""

    seconds: Samples
    clock: Clock | None = None
    shared: bool = False  # they were given on that clock, and not from the first sample
    doubt: str | None = None


def event_times(column: OnsetColumn, values: Samples, sfreq: float, clock: Clock | None) -> Times:
    """Read onsets as their column says. A ``ValueError`` says what is in doubt."""
    name, unit = words(column.name), column.unit
    if unit == "samples":
        return Times(values / sfreq)
    stamped = bool(re.match(CLOCK, name))
    seconds = values / 1000 if unit == "ms" else values
    if clock:
        on_clock = seconds if unit else values * clock.scale
        first, last = clock.seconds[0], clock.seconds.max()
        fits_clock = share_within(on_clock, first - 1, last + 1) > 0.5
        fits_start = np.mean(seconds <= last - first + 1) > 0.5
        named = (stamped or name == words(clock.name)) and not column.from_first_sample
        if fits_clock and (named or (not fits_start and (unit or first > last - first))):
            return Times(on_clock, clock, True, _shared_stamps(clock))
    if (stamped and not column.from_first_sample) or np.median(seconds) > 1e9:
        raise ValueError(
            "the recording has no clock that these timestamps fit. Name a column that counts from "
            "the first sample as 'onset_column' in the card, with its unit, as in "
            f"'onset_column: {column.name} (s)' if this one does"
        )
    if not unit and (are_far_apart(values) or name in ("latency", "position")):
        raise ValueError(f"its unit may be seconds, milliseconds or samples. {_say_unit(column)}")
    if clock and not column.from_first_sample and _are_on_clock(column, seconds, clock, sfreq):
        doubt = (
            f"'{column.name}' was read on the clock of '{clock.name}', which starts at "
            f"{first:g} s, as some events would else lie outside the recording. To confirm, rename "
            "it 'timestamp'."
        )
        return Times(
            seconds, clock, True, None if name.startswith(f"{words(clock.name)} ") else doubt
        )
    if clock and clock.breaks.size:
        return Times(seconds + clock.seconds[0], clock)
    return Times(seconds)


def are_far_apart(values: Samples) -> bool:
    """Whether events are too far apart for these numbers to be seconds."""
    gaps = np.diff(np.unique(values))
    return bool(gaps.size and np.median(gaps) > _LONGEST_USUAL_GAP)


def _say_unit(column: OnsetColumn) -> str:
    return (
        f"Add 'onset_column: {column.name} (s)' to the card, or the same with (ms) or (samples), "
        "to count from the first sample"
    )


def _shared_stamps(clock: Clock) -> str | None:
    if clock.doubt <= LONGEST_JITTER:
        return None
    return (
        f"the rows of {clock.doubt:.2g} s share one stamp in '{clock.name}', so events on that "
        "clock may be off by as much. It was taken as the time of the last of them, or of the "
        "first if it is in whole seconds."
    )


def share_within(times: Samples, first: float, last: float) -> float:
    """The share of the times that lie from ``first`` to ``last``."""
    return float(np.mean((times >= first) & (times <= last)))


def _are_on_clock(column: OnsetColumn, seconds: Samples, clock: Clock, sfreq: float) -> bool:
    """Choose between the clock and the first sample, if only one of them holds every event."""
    first, last, slack = clock.seconds[0], clock.seconds.max(), 1.5 / sfreq
    on_clock = share_within(seconds, first - slack, last + slack)
    from_start = share_within(seconds, -slack, last - first + slack)
    if abs(first) <= slack or on_clock <= min(from_start, 0.5) or on_clock < from_start == 1:
        return False
    if from_start < on_clock == 1:
        return True
    own = "'timestamp'" if clock.scale == 1 else "'timestamp_s' or 'timestamp_ms'"
    raise ValueError(
        f"its times may count from the first sample, or be those of '{clock.name}', which starts "
        f"at {first:g} s. {_say_unit(column)}, as 'onset_s' does. Or else rename it {own}"
    )


def rows_at(times: Samples, clock: Clock, sfreq: float) -> Samples:
    """The row nearest each time; -1 for a time at which nothing was recorded."""
    rows = np.full(len(times), -1.0)
    restarts = (np.diff(clock.seconds)[clock.breaks - 1] < -LONGEST_JITTER).any()
    for first, piece in zip((0, *clock.breaks), np.split(clock.seconds, clock.breaks), strict=True):
        if len(piece) < 2:
            continue
        # A straight line through the timestamps takes out their jitter.
        slope, offset = np.polyfit(np.arange(len(piece)), piece - piece[0], 1)
        within = np.round((times - piece[0] - offset) / (slope if slope > 0 else 1 / sfreq))
        inside = (within >= 0) & (within < len(piece))
        if restarts and (rows[inside] >= 0).any():
            raise ValueError(f"'{clock.name}' passes the same time twice. Give onsets as 'sample'")
        rows[inside] = first + within[inside]
    return rows
