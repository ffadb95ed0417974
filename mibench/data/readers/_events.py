"""Markers in a separate table of events."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mibench._delimited import Rows, column_mark, decimal_mark, parse_number, read_rows
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._convert import is_bad, unlabelled_warnings
from mibench.data._markers import Marker
from mibench.data._recording import BadSpan, Samples
from mibench.data.readers._reading import file_beside
from mibench.data.readers._table_clock import Clock, date_seconds
from mibench.data.readers._table_markers import marker_text, named_column

_WHEN = r"onsets?|start|latency|time|t|position"
_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(?:econds?)?",
    "samples": r"samples?(?: (?:index|number))?",
}
_CLOCK = r"(?:lsl |unix )?time ?stamps?"
_ANY_UNIT = "|".join(_UNITS.values())
_ONSET = re.compile(rf"(?:(?:{_WHEN})(?: time)?|{_CLOCK})(?: (?:in )?(?:{_ANY_UNIT}))?|{_ANY_UNIT}")
_LABEL = re.compile(
    r"trial type|(marker|label|event|class|cond|task|trig|stim|desc).*|value|type|code"
)
_FROM_FIRST_SAMPLE = ("onset_s", "onset_ms")
_RENAME = "Rename it 'onset_s', 'onset_ms' or 'sample' to count from the first sample"
_LONGEST_USUAL_GAP = 60  # seconds between events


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
    if not file.is_file():
        raise InputError(
            f"{path}: its table of events, {file}, does not exist. Correct 'events' in the card: "
            "a path from the recording's folder, in which {name} is the recording's name."
        )
    return file


def read_events(file: Path, card: Card | None, sfreq: float, clock: Clock | None = None) -> Events:
    """Read markers and bad spans, counting no time for the clock's breaks."""
    table = read_rows(file, lambda name: _ONSET.fullmatch(_words(name)))
    timed = [name for name in table.header if _ONSET.fullmatch(_words(name))]
    if not timed:
        raise InputError(
            f"{file}: none of its columns ({', '.join(table.header[:25])}) gives the onsets. "
            "Name one 'onset' (seconds), 'onset_ms', 'sample' or 'timestamp'."
        )
    column = min(timed, key=lambda name: (not _words(name).startswith("onset"), not _unit(name)))
    label = _label_column(table, timed, card, file)
    described = [name for name in table.header if name == label or _LABEL.fullmatch(_words(name))]
    columns = {name: list(map(marker_text, _cells(table, name))) for name in described}
    texts = columns[label]
    for name in described:  # as in BIDS, this column marks bad spans whichever holds the markers
        if _words(name) == "trial type":
            texts = [k if is_bad(k) else text for k, text in zip(columns[name], texts, strict=True)]
    cells = _cells(table, column)
    rows = [row for row, text in enumerate(texts) if text or marker_text(cells[row])]
    kinds = [[values[row] for row in rows] for values in columns.values()]
    warnings = unlabelled_warnings(file.name, [texts[row] for row in rows], kinds)
    rows = [row for row in rows if texts[row]]
    if not rows:
        return Events([], [], warnings)
    bad = np.array([is_bad(texts[r]) and not (card and card.tasks_of(texts[r])) for r in rows])
    try:
        name = _with_unit(table, column)
        values = _numbers([cells[row] for row in rows], table, _unit(name))
        times, clock, doubt = _times(name, values, sfreq, clock)
        samples = _rows_at(times[~bad], clock, sfreq) if clock else np.round(times[~bad] * sfreq)
    except ValueError as error:
        raise InputError(f"{file}, column '{column}': {error}.") from None
    warnings += [f"{file.name}: {doubt}"] if doubt else []
    labels = (texts[row] for row in np.array(rows)[~bad])
    markers = sorted(map(Marker, (samples / sfreq).tolist(), labels))
    if not bad.any():
        return Events(markers, [], warnings)
    in_seconds = _unit(name) == "s" or not (_unit(name) or (clock and clock.scale != 1))
    durations = _durations(file, table, np.array(rows)[bad].tolist(), sfreq, in_seconds)
    if instants := np.count_nonzero(durations == 0):
        warnings.append(
            f"{file.name}: {instants} BAD_ rows have no duration, so they drop only a trial whose "
            "window holds their onset. Give each a 'duration'."
        )
    return Events(markers, _bad_spans(times[bad], durations, sfreq, clock), warnings)


def _with_unit(table: Rows, column: str) -> str:
    below = dict(zip(table.header, table.units, strict=False)).get(column, "")
    return column if _unit(column) else f"{column} {below}".strip()


def _durations(file: Path, table: Rows, rows: list[int], sfreq: float, in_seconds: bool) -> Samples:
    """The seconds that these rows last. ``in_seconds`` says that their onsets are in seconds."""
    column = next((name for name in table.header if "duration" in name.lower()), None)
    if column is None:
        return np.zeros(len(rows))
    unit, cells = _unit(_with_unit(table, column)), _cells(table, column)
    fault = f"{file}, column '{column}':"
    if not (unit or in_seconds):
        raise InputError(
            f"{fault} the unit of its BAD_ rows is in doubt. "
            "Rename it 'duration_s', 'duration_ms' or 'duration_samples'."
        )
    try:
        values = _numbers([cells[r] if marker_text(cells[r]) else "0" for r in rows], table, unit)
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


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _unit(name: str) -> str | None:
    matches = (unit for unit, word in _UNITS.items() if re.search(rf"\b(?:{word})$", _words(name)))
    return next(matches, None)


def _cells(table: Rows, name: str) -> list[str]:
    return [row[table.header.index(name)] for row in table.rows]


def _label_column(table: Rows, timed: list[str], card: Card | None, file: Path) -> str:
    if card and card.marker_column:
        return named_column(card.marker_column, table.header, file)
    others = [n for n in table.header if n and n not in timed and "duration" not in n.lower()]
    likely = [name for name in others if _LABEL.fullmatch(_words(name))] or others
    if card:
        tasks = {
            name: tuple(card.tasks_of(marker_text(cell)) for cell in _cells(table, name))
            for name in others
        }
        holding = [name for name in others if any(tasks[name])]
        likely = [name for name in holding if name in likely] or holding or likely[:1]
        if len({tasks[name] for name in likely}) == 1:
            return likely[0]
    if len(likely) != 1:
        raise InputError(
            f"{file}: cannot tell which column holds the markers ({', '.join(table.header[:25])}). "
            "Name one as 'marker_column' in the card."
        )
    return likely[0]


def _numbers(cells: list[str], table: Rows, unit: str | None) -> Samples:
    if all(":" in cell for cell in cells):
        values = date_seconds(pd.Series(cells))
    else:
        mark = decimal_mark(cell for row in table.rows for cell in row)
        mark = column_mark(cells, mark, table.separator)
        if unit in ("ms", "samples"):  # these run to thousands, so 1.500 may be 1500
            mark = decimal_mark(cells)
        try:
            values = np.array([parse_number(cell, mark) for cell in cells])
        except ValueError as error:
            raise ValueError(f"{error}. Write it as a plain number, such as 1234.5") from None
    if not np.isfinite(values).all():
        cell = cells[int(np.argmin(np.isfinite(values)))]
        raise ValueError(
            f"an event has '{cell}' for its onset or duration. Correct or remove its row"
        )
    return values


def _times(
    column: str, values: Samples, sfreq: float, clock: Clock | None
) -> tuple[Samples, Clock | None, str | None]:
    """The onsets in seconds, the clock if they are on it, and any warning about that choice."""
    unit, words = _unit(column), _words(column)
    if unit == "samples":
        return values / sfreq, None, None
    stamped = bool(re.match(_CLOCK, words))
    seconds = values / 1000 if unit == "ms" else values
    if clock:
        on_clock = seconds if unit else values * clock.scale
        first, last = clock.seconds[0], clock.seconds.max()
        fits_clock = _within(on_clock, first - 1, last + 1) > 0.5
        fits_start = np.mean(seconds <= last - first + 1) > 0.5
        named = stamped or words == _words(clock.name)
        if fits_clock and (named or (not fits_start and (unit or first > last - first))):
            return on_clock, clock, None
    if stamped:
        raise ValueError(f"the recording has no clock that these timestamps fit. {_RENAME}")
    gaps = np.diff(np.unique(values))
    sparse = gaps.size and np.median(gaps) > _LONGEST_USUAL_GAP
    if not unit and (sparse or words in ("latency", "position")):
        raise ValueError(f"its unit may be seconds, milliseconds or samples. {_RENAME}")
    if clock and column.lower() not in _FROM_FIRST_SAMPLE and _are_on_clock(seconds, clock, sfreq):
        doubt = (
            f"'{column}' was read on the clock of '{clock.name}', which starts at {first:g} s, as "
            "some events would else lie outside the recording. To confirm, rename it 'timestamp'."
        )
        return seconds, clock, None if words.startswith(f"{_words(clock.name)} ") else doubt
    if clock and clock.breaks.size:
        return seconds + clock.seconds[0], clock, None
    return seconds, None, None


def _within(times: Samples, first: float, last: float) -> float:
    return float(np.mean((times >= first) & (times <= last)))


def _are_on_clock(seconds: Samples, clock: Clock, sfreq: float) -> bool:
    """Choose between the clock and the first sample, if only one of them holds every event."""
    first, last, slack = clock.seconds[0], clock.seconds.max(), 1.5 / sfreq
    on_clock = _within(seconds, first - slack, last + slack)
    from_start = _within(seconds, -slack, last - first + slack)
    if abs(first) <= slack or on_clock <= min(from_start, 0.5) or on_clock < from_start == 1:
        return False
    if from_start < on_clock == 1:
        return True
    own = "'timestamp'" if clock.scale == 1 else "'timestamp_s' or 'timestamp_ms'"
    raise ValueError(
        f"its times may count from the first sample, or be those of '{clock.name}', which starts "
        f"at {first:g} s. {_RENAME}, or else {own}"
    )


def _rows_at(times: Samples, clock: Clock, sfreq: float) -> Samples:
    """The row nearest each time; -1 for a time at which nothing was recorded."""
    rows = np.full(len(times), -1.0)
    for first, piece in zip((0, *clock.breaks), np.split(clock.seconds, clock.breaks), strict=True):
        if len(piece) < 2:
            continue
        # A straight line through the timestamps takes out their jitter.
        slope, offset = np.polyfit(np.arange(len(piece)), piece - piece[0], 1)
        within = np.round((times - piece[0] - offset) / (slope if slope > 0 else 1 / sfreq))
        inside = (within >= 0) & (within < len(piece))
        if (rows[inside] >= 0).any():
            raise ValueError(f"'{clock.name}' passes the same time twice. Give onsets as 'sample'")
        rows[inside] = first + within[inside]
    return rows
