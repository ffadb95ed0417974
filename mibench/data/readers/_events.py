"""Markers in a separate table of events."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mibench._delimited import Rows, column_mark, decimal_mark, parse_number
from mibench._english import listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._convert import is_bad, unlabelled_warnings
from mibench.data._markers import Marker
from mibench.data._recording import BadSpan, Samples
from mibench.data.readers._event_columns import (
    cells,
    is_bookkeeping,
    is_empty,
    is_label,
    is_onset,
    program_unit,
    read_event_rows,
    split_unit,
    unit_in,
    words,
)
from mibench.data.readers._event_times import OnsetColumn, are_far_apart, event_times, rows_at
from mibench.data.readers._logs import class_choices, guess_warnings, onset_choices, tables_matching
from mibench.data.readers._reading import file_beside
from mibench.data.readers._table_clock import Clock, date_seconds
from mibench.data.readers._table_markers import is_running_index, marker_text, named_column


class Events(NamedTuple):
    """What a table of events holds, in seconds from the first sample."""

    markers: list[Marker]
    bad: list[BadSpan]
    warnings: list[str]


def events_file(path: Path, card: Card | None) -> Path | None:
    """The table of events that the card gives a recording; ``None`` if it names none."""
    if card is None or card.events is None:
        return None
    file = file_beside(path, card.events)
    if "*" in file.name and (fitting := tables_matching(file, path)):
        if len(fitting) > 1:
            raise InputError(
                f"{path}: several tables fit 'events' ({listed((f.name for f in fitting), 6)}). "
                "Make it fit one, or move the others away."
            )
        return fitting[0]
    if not file.is_file():
        raise InputError(
            f"{path}: its table of events, {file}, does not exist. Correct 'events' in the card: "
            "a path from the recording's folder, in which {name} is the recording's name."
        )
    return file


def read_events(
    file: Path,
    card: Card | None,
    sfreq: float,
    clock: Clock | None = None,
    duration: float | None = None,
) -> Events:
    """Read markers and bad spans, counting no time for the clock's breaks.

    The recording's ``duration`` may settle the unit of the onsets.
    """
    asked = card.onset_column if card else None
    table = read_event_rows(file, asked)
    column = _onset_column(table, asked, file)
    texts, rows, warnings = _labelled_rows(table, column.name, card, file)
    if not rows:
        return Events([], [], warnings)
    bad = np.array([is_bad(texts[r]) and not (card and card.tasks_of(texts[r])) for r in rows])
    onsets = cells(table, column.name)
    try:
        values = _numbers([onsets[row] for row in rows], table, column.unit)
        if asked and not column.unit and _must_be_milliseconds(values, sfreq, duration):
            column = column._replace(unit="ms")
            warnings.append(
                f"'{column.name}' was read as milliseconds, as in seconds or samples it would run "
                f"past the recording's end. To confirm, write 'onset_column: {column.name} (ms)'."
            )
        times, clock, shared, doubt = event_times(column, values, sfreq, clock)
        samples = rows_at(times[~bad], clock, sfreq) if clock else np.round(times[~bad] * sfreq)
    except ValueError as error:
        raise InputError(f"{file}, column '{column.name}': {error}.") from None
    warnings += [f"{file.name}: {doubt}"] if doubt else []
    if card and asked and not card.names_tasks:
        warnings += guess_warnings(table, column, card.marker_column, shares_clock=shared)
    labels = (texts[row] for row in np.array(rows)[~bad])
    markers = sorted(map(Marker, (samples / sfreq).tolist(), labels))
    if not bad.any():
        return Events(markers, [], warnings)
    in_seconds = column.unit == "s" or not (column.unit or (clock and clock.scale != 1))
    durations = _durations(file, table, np.array(rows)[bad].tolist(), sfreq, in_seconds)
    if instants := np.count_nonzero(durations == 0):
        warnings.append(
            f"{file.name}: {instants} BAD_ rows have no duration, so they drop only a trial whose "
            "window holds their onset. Give each a 'duration'."
        )
    return Events(markers, _bad_spans(times[bad], durations, sfreq, clock), warnings)


def _onset_column(table: Rows, asked: str | None, file: Path) -> OnsetColumn:
    given = None
    if asked:
        if asked.strip().casefold() not in map(str.casefold, table.header):
            asked, given = split_unit(asked)
        name = named_column(asked, list(filter(None, table.header)), file, "onset_column")
    elif timed := list(filter(is_onset, table.header)):
        name = min(timed, key=lambda name: (not words(name).startswith("onset"), not unit_in(name)))
    else:
        choices = onset_choices(table)
        others = f" It could also be {listed(choices[1:], 12)}." if choices[1:] else ""
        raise InputError(
            f"{file}: no name among its columns ({listed(filter(None, table.header), 25)}) says "
            "that it gives the onsets. Name that column in the card, as in "
            f"'onset_column: {next(iter(choices), 'cue_time')}'.{others}"
        )
    unit = given or program_unit(name, table.header) or unit_in(_with_unit(table, name))
    return OnsetColumn(name, unit, bool(given) or name.lower() in ("onset_s", "onset_ms"))


def _labelled_rows(
    table: Rows, onset_column: str, card: Card | None, file: Path
) -> tuple[list[str], list[int], list[str]]:
    """Each row's marker, the rows that are events, and a count of those that lack something."""
    label = _label_column(table, onset_column, card, file)
    described = [name for name in table.header if name == label or is_label(name)]
    columns = {name: list(map(marker_text, cells(table, name))) for name in described}
    texts = columns[label]
    for name in described:  # as in BIDS, this column marks bad spans whichever holds the markers
        if words(name) == "trial type":
            texts = [k if is_bad(k) else text for k, text in zip(columns[name], texts, strict=True)]
    timed = [not is_empty(cell) for cell in cells(table, onset_column)]
    # A log has rows for instructions and for practice, in which the cue was never shown.
    is_log = bool(card and card.onset_column)
    rows = [row for row, text in enumerate(texts) if timed[row] or (text and not is_log)]
    kinds = [[values[row] for row in rows] for values in columns.values()]
    warnings = unlabelled_warnings(file.name, [texts[row] for row in rows], kinds)
    untimed = sum(not (is_empty(text) or timed[row]) for row, text in enumerate(texts))
    if is_log and untimed:
        warnings.append(
            f"{file.name}: {untimed} row(s) have a '{label}' but no '{onset_column}', and were "
            "left out."
        )
    return texts, [row for row in rows if texts[row]], warnings


def _must_be_milliseconds(values: Samples, sfreq: float, duration: float | None) -> bool:
    if duration is None or not are_far_apart(values):
        return False
    return bool(values.max() / 1000 <= duration < values.max() / sfreq / 1.2)


def _with_unit(table: Rows, column: str) -> str:
    below = dict(zip(table.header, table.units, strict=False)).get(column, "")
    return column if unit_in(column) else f"{column} {below}".strip()


def _durations(file: Path, table: Rows, rows: list[int], sfreq: float, in_seconds: bool) -> Samples:
    """The seconds that these rows last. ``in_seconds`` says that their onsets are in seconds."""
    column = next((name for name in table.header if "duration" in name.lower()), None)
    if column is None:
        return np.zeros(len(rows))
    unit, texts = unit_in(_with_unit(table, column)), cells(table, column)
    fault = f"{file}, column '{column}':"
    if not (unit or in_seconds):
        raise InputError(
            f"{fault} the unit of its BAD_ rows is in doubt. "
            "Rename it 'duration_s', 'duration_ms' or 'duration_samples'."
        )
    try:
        values = _numbers([texts[r] if marker_text(texts[r]) else "0" for r in rows], table, unit)
    except ValueError as error:
        raise InputError(f"{fault} {error}.") from None
    if (values < 0).any():
        raise InputError(f"{fault} a BAD_ row has a negative duration. Correct it.")
    return values / {"ms": 1000.0, "samples": sfreq}.get(unit or "s", 1.0)


def _bad_spans(
    times: Samples, durations: Samples, sfreq: float, clock: Clock | None
) -> list[BadSpan]:
    spans = []
    for start, end in zip(times, times + np.maximum(durations, 1 / sfreq), strict=True):
        if clock:  # a span may begin or end where nothing was recorded
            middles = clock.seconds + 0.5 / sfreq
            rows = np.flatnonzero((middles >= start) & (middles < end))
            if not rows.size:
                continue
            start, end = rows[0] / sfreq, (rows[-1] + 1) / sfreq
        spans.append(BadSpan(float(start), float(end), "marked bad"))
    return spans


def _label_column(table: Rows, onset_column: str, card: Card | None, file: Path) -> str:
    if card and card.marker_column:
        return named_column(card.marker_column, list(filter(None, table.header)), file)
    others = [n for n in table.header if n and n != onset_column and not is_onset(n)]
    texts = {
        n: list(map(marker_text, cells(table, n))) for n in others if "duration" not in n.lower()
    }
    lines = {name: [Marker(0, text) for text in its if text] for name, its in texts.items()}
    others = [name for name in texts if not is_running_index(name, lines[name], card)]
    likely = list(filter(is_label, others)) or others
    if card:
        tasks = {name: tuple(map(card.tasks_of, texts[name])) for name in others}
        holding = [name for name in others if any(tasks[name])]
        holding = [name for name in holding if not is_bookkeeping(name)] or holding
        guessed = class_choices(table, onset_column) if card.onset_column else []
        likely = [name for name in holding if name in likely] or holding or (guessed or likely)[:1]
        if len({tasks[name] for name in likely}) == 1:
            return likely[0]
    if len(likely) != 1:
        raise InputError(
            f"{file}: cannot tell which column holds the markers ({listed(likely or texts, 25)}). "
            f"Name one in the card, as in 'marker_column: {next(iter(likely or texts), 'label')}'."
        )
    return likely[0]


def _numbers(texts: list[str], table: Rows, unit: str | None) -> Samples:
    if all(":" in cell for cell in texts):
        values = date_seconds(pd.Series(texts))
    else:
        mark = decimal_mark(cell for row in table.rows for cell in row)
        mark = column_mark(texts, mark, table.separator)
        if unit in ("ms", "samples"):  # these run to thousands, so 1.500 may be 1500
            mark = decimal_mark(texts)
        try:
            values = np.array([parse_number(cell, mark) for cell in texts])
        except ValueError as error:
            raise ValueError(f"{error}. Write it as a plain number, such as 1234.5") from None
    if not np.isfinite(values).all():
        cell = texts[int(np.argmin(np.isfinite(values)))]
        raise ValueError(
            f"an event has '{cell}' for its onset or duration. Correct or remove its row"
        )
    return values
