"""Markers in a separate table of events."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mibench._delimited import Rows, column_mark, decimal_mark, parse_number, read_rows
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._markers import Marker
from mibench.data._recording import Samples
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
_LONGEST_USUAL_GAP = 60  # seconds between events


def events_file(path: Path, card: Card | None) -> Path | None:
    """The table of events that the card gives a recording; ``None`` if it names none."""
    if card is None or card.events is None:
        return None
    name = Path(re.sub(r"(?i)\.gz$|(?<=\.[ct]sv)\.zip$", "", path.name)).stem
    file = path.parent
    for part in Path(card.events.replace("\\", "/").replace("{name}", name)).parts:
        beside = sorted(file.iterdir()) if file.is_dir() and not (file / part).exists() else []
        file = next((f for f in beside if f.name.casefold() == part.casefold()), file / part)
    if not file.is_file():
        raise InputError(
            f"{path}: its table of events, {file}, does not exist. Correct 'events' in the card: "
            "a path from the recording's folder, in which {name} is the recording's name."
        )
    return file


def read_events(
    file: Path, card: Card | None, sfreq: float, clock: Clock | None = None
) -> list[Marker]:
    """Read markers in seconds from the first sample, counting no time for the clock's breaks."""
    table = read_rows(file, lambda name: _ONSET.fullmatch(_words(name)))
    timed = [name for name in table.header if _ONSET.fullmatch(_words(name))]
    if not timed:
        raise InputError(
            f"{file}: none of its columns ({', '.join(table.header[:25])}) gives the onsets. "
            "Name one 'onset' (seconds), 'onset_ms', 'sample' or 'timestamp'."
        )
    column = min(timed, key=lambda name: (not _words(name).startswith("onset"), not _unit(name)))
    texts = [marker_text(cell) for cell in _cells(table, _label_column(table, timed, card, file))]
    cells = [cell for cell, text in zip(_cells(table, column), texts, strict=True) if text]
    if not cells:
        return []
    try:
        below = dict(zip(table.header, table.units, strict=False)).get(column, "")
        name = column if _unit(column) else f"{column} {below}".strip()
        onsets = _onsets(name, _numbers(cells, table, _unit(name)), sfreq, clock)
    except ValueError as error:
        raise InputError(f"{file}, column '{column}': {error}.") from None
    samples = np.round(onsets * sfreq).tolist()
    return sorted(Marker(n / sfreq, t) for n, t in zip(samples, filter(None, texts), strict=True))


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
        raise ValueError(f"an event has '{cell}' for its onset. Correct or remove its row")
    return values


def _onsets(column: str, values: Samples, sfreq: float, clock: Clock | None) -> Samples:
    unit, words = _unit(column), _words(column)
    if unit == "samples":
        return values / sfreq
    rename = "Rename it 'onset_s', 'onset_ms' or 'sample' to count from the first sample"
    stamped = bool(re.match(_CLOCK, words))
    seconds = values / 1000 if unit == "ms" else values
    if clock:
        on_clock = seconds if unit else values * clock.scale
        first, last = clock.seconds[0], clock.seconds.max()
        fits_clock = np.mean((on_clock >= first - 1) & (on_clock <= last + 1)) > 0.5
        fits_start = np.mean(seconds <= last - first + 1) > 0.5
        same_name = words == _words(clock.name)
        if fits_clock and (stamped or same_name or not fits_start):
            if unit or stamped or same_name or first > last - first:
                return _rows_at(on_clock, clock, sfreq) / sfreq
        elif fits_clock and abs(first) > 1.5 / sfreq and not words.startswith("onset"):
            raise ValueError(
                f"its times may count from the first sample, or be those of '{clock.name}'. "
                f"{rename}, or else 'timestamp'"
            )
    if stamped:
        raise ValueError(f"the recording has no clock that these timestamps fit. {rename}")
    gaps = np.diff(np.unique(values))
    sparse = gaps.size and np.median(gaps) > _LONGEST_USUAL_GAP
    if not unit and (sparse or words in ("latency", "position")):
        raise ValueError(f"its unit may be seconds, milliseconds or samples. {rename}")
    if clock and clock.breaks.size:
        return _rows_at(seconds + clock.seconds[0], clock, sfreq) / sfreq
    return seconds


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
