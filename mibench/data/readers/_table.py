"""Tables with a row for each sample, as headsets' programs and spreadsheets save them."""

from bisect import bisect_right
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibench._english import counted
from mibench._errors import InputError
from mibench._text import TABLE_SUFFIXES
from mibench.data._card import Card
from mibench.data._convert import shifted
from mibench.data._markers import Marker
from mibench.data._recording import RATE_TOLERANCE, BadSpan, Recording, Samples, Segment
from mibench.data._tidy import tidy
from mibench.data._units import INFERRED_UNIT, infer_unit, is_unit, volts_per
from mibench.data.readers._events import events_file, read_events
from mibench.data.readers._logs import is_trial_log
from mibench.data.readers._table_clock import (
    TIME_JUMPS,
    USUAL_RATES,
    Clock,
    counted_clock,
    is_time,
    read_clock,
    stated_rate,
    time_columns,
)
from mibench.data.readers._table_columns import Columns, channel_name, sort_columns
from mibench.data.readers._table_counter import Losses, find_losses
from mibench.data.readers._table_markers import TableMarkers, find_marker_column, read_markers
from mibench.data.readers._table_parsing import Table, parse_table
from mibench.data.readers._table_stamps import LONGEST_JITTER

#: The endings of the names of tables, in lower case.
SUFFIXES = (*TABLE_SUFFIXES, ".zip", ".csv.gz", ".tsv.gz", ".txt.gz")


def read_table(path: Path, card: Card | None = None) -> Recording:
    """Read a table of samples, with the markers of the card's ``events`` if it has them."""
    if not (card and card.names_tasks) and is_trial_log(path):
        raise InputError(
            f"{path}: its rows are events, and not samples. Give the recording that it belongs "
            "to, or name it as 'events' in that recording's card."
        )
    table = _without_event_rows(parse_table(path))
    notes: list[str] = []
    events = events_file(path, card)
    column, warnings = (None, []) if events else find_marker_column(table, card)
    marker_line = column if warnings else None
    roles: dict[str | None, str] = {
        table.index: "counter",
        **dict.fromkeys(time_columns(table), "time"),
        column: "markers",
    }
    columns = sort_columns(table, {name: role for name, role in roles.items() if name}, card)
    warnings += [*table.warnings, *columns.warnings]
    if "eeg" not in columns.kinds.values():
        raise InputError(
            f"{path}: none of its columns ({', '.join(list(table.frame.columns)[:25])}) holds EEG. "
            "Check that it has a row for each sample and a column for each channel."
        )
    stated = stated_rate(table.title)
    losses = find_losses(table)
    clock = read_clock(table, stated or (card.sfreq if card else None), losses)
    sfreq = _rate(path, stated, clock, card, notes, warnings)
    if clock and clock.delay > LONGEST_JITTER:
        notes.append(
            f"Rows are stamped in batches, or late, by up to {clock.delay:.2g} s. "
            "That is no gap where they catch up."
        )
    if losses and not clock:
        clock = counted_clock(losses, len(table.frame), sfreq)
    data, inferred = _in_volts(columns, table, card, notes, warnings)
    marked = read_markers(table, column, clock, sfreq, card)
    warnings += marked.warnings
    bad: list[BadSpan] = []
    if events:
        found, bad, doubts = read_events(events, card, sfreq, clock, data.shape[1] / sfreq)
        warnings += doubts
        marked = marked._replace(markers=[(round(m.onset * sfreq), m.text) for m in found])
    if column and not (card and card.marker_column):
        notes.append(f"The markers were taken from the column '{column}'.")
    if marked.already_cut:
        notes.append(f"The table holds {len(marked.breaks) + 1} trials that are already cut.")
    if marked.breaks.size and not (marked.already_cut and len(marked.markers) > len(marked.breaks)):
        warnings.append(_gaps_warning(len(marked.breaks), losses))
    recording = Recording(
        str(path),
        _segments(data, marked, bad, clock, sfreq),
        sfreq,
        [channel_name(name) for name in columns.signals],
        list(columns.kinds.values()),
        already_cut=marked.already_cut,
        left_out=columns.left_out,
        warnings=warnings,
        notes=notes,
        unit=inferred,
        marker_line=marker_line,
    )
    return tidy(recording, card)


def _gaps_warning(count: int, losses: Losses | None) -> str:
    jumps = TIME_JUMPS.format(count)
    if losses is None:
        return jumps
    return f"{jumps} The counter '{losses.column}' shows {counted(len(losses.rows), 'gap')}."


def _without_event_rows(table: Table) -> Table:
    """Mind Monitor gives each event a row of its own, which is no sample: move it to the next."""
    frame = table.frame
    if "Elements" not in frame or frame["Elements"].isna().all():
        return table
    values = [name for name in frame.columns if name != "Elements" and not is_time(name)]
    is_sample = frame[values].notna().any(axis=1)
    next_sample = is_sample.cumsum() - is_sample
    events = frame["Elements"].dropna().astype(str)
    # A pressed button matters more than a blink on the same sample.
    events = events.sort_values(key=lambda texts: texts.str.contains("Marker"), kind="stable")
    moved = events.groupby(next_sample).last()
    return replace(table, frame=frame[is_sample].reset_index(drop=True).assign(Elements=moved))


def _rate(
    path: Path,
    stated: float | None,
    clock: Clock | None,
    card: Card | None,
    notes: list[str],
    warnings: list[str],
) -> float:
    given = card and card.sfreq
    if stated:
        rate = stated
        notes.append(f"The sampling rate was read from the header: {rate:g} Hz.")
        if clock and abs(clock.rate / rate - 1) > RATE_TOLERANCE:
            warnings.append(
                f"The header says {rate:g} Hz, which was used, but the column '{clock.name}' runs "
                f"at {clock.rate:g} Hz. Samples may have been lost."
            )
    elif clock and not (given and abs(clock.rate / given - 1) < RATE_TOLERANCE):
        rate = clock.rate
        notes.append(f"The sampling rate was inferred from the column '{clock.name}': {rate:g} Hz.")
        if clock.delay > LONGEST_JITTER and rate not in USUAL_RATES:
            warnings.append(
                f"The rate of {rate:g} Hz is an unusual one, and comes from rows that are stamped "
                "in batches. Check it against the device's: lost samples would lower it."
            )
    elif given:
        rate = given
    else:
        raise InputError(
            f"{path}: neither a header line nor a time column in seconds or milliseconds shows the "
            "sampling rate. Give it to 'import' and 'inspect' as in --sfreq 250, or add it to the "
            "card, as in 'sfreq: 250'."
        )
    if given and given != rate:
        warnings.append(
            f"The table was recorded at {rate:g} Hz, and the card's 'sfreq' is {given:g}: "
            f"it is read at {rate:g} Hz, then resampled."
        )
    return rate


def _in_volts(
    columns: Columns,
    table: Table,
    card: Card | None,
    notes: list[str],
    warnings: list[str],
) -> tuple[Samples, str | None]:
    """The samples in volts, and their unit if it had to be inferred."""
    signals = columns.signals
    data = np.array(list(signals.values()))
    eeg = [kind == "eeg" for kind in columns.kinds.values()]
    stated = {name: table.units[name] for name in signals if is_unit(table.units.get(name, ""))}
    shown = ", ".join(dict.fromkeys(stated.values()))
    if card and card.unit:
        data *= volts_per(card.unit)
        if any(volts_per(unit) != volts_per(card.unit) for unit in stated.values()):
            warnings.append(f"The card's unit, {card.unit}, was used, but the header says {shown}.")
        elif not stated and infer_unit([data[eeg] * 1000]) != "mV":
            warnings.append(f"In the card's unit, {card.unit}, the amplitude is unlike EEG's.")
        return data, None
    if stated:
        unit = next(iter(stated.values()))
        notes.append(f"The unit was read from the header: {shown}.")
    else:
        unit = infer_unit([data[eeg]])
        notes.append(INFERRED_UNIT.format(unit))
    data *= np.array([[volts_per(stated.get(name, unit))] for name in signals])
    return data, None if stated else unit


def _segments(
    data: Samples, marked: TableMarkers, bad: list[BadSpan], clock: Clock | None, sfreq: float
) -> list[Segment]:
    firsts = [0, *marked.breaks.tolist()]
    starts = np.array(firsts) / sfreq
    lead = 0.0
    if clock:
        times = clock.seconds[firsts]
        if marked.already_cut and times[0] < 0 and np.ptp(times) < 1 / sfreq:
            lead = -float(times[0])  # each trial's time counts from its cue
        elif (np.diff(clock.seconds)[marked.breaks - 1] > 0).all():
            starts = times - times[0]
    markers: list[list[Marker]] = [[] for _ in firsts]
    for row, text in marked.markers:
        index = max(bisect_right(firsts, row) - 1, 0)
        # An event at which nothing was recorded lies before any window's reach, and is counted.
        onset = (row - firsts[index] if row >= 0 else -data.shape[1]) / sfreq
        markers[index].append(Marker(onset + lead, text))
    pieces = np.split(data, marked.breaks, axis=1)
    spans = [shifted(bad, first / sfreq) for first in firsts]
    return list(map(Segment, pieces, markers, spans, starts.tolist()))
