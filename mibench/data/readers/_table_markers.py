"""The markers in a table's own column: pulses, or a label on every row."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._delimited import is_number
from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._marker_lines import as_tasks, numbers_markers, without_echoes
from mibench.data._markers import Marker
from mibench.data._recording import Samples
from mibench.data.readers._table_clock import Clock, time_columns
from mibench.data.readers._table_parsing import Table

_MARKER = re.compile(
    r"(?i)(?:eeg\.)?(?:marker|trig|label|event|stim|sti\b|class|target|cond|task|cue|annot).*"
    r"|status|elements|y"
)
_ABOUT_A_MARKER = re.compile(r"(?i).*(index|date|duration|time|onset)|markertype")
_TRIAL = re.compile(r"(?i)(epoch|trial|segment)s?[\s_.]*(id|no|nr|num|number|index|#)?")
_MOST_LABELS = 200
_SHORTEST_TRIAL = 0.25  # seconds; OpenViBE also numbers its short buffers as epochs
_LONGEST_DROPOUT = 1.0  # seconds; after a longer break, a label starts a new trial

Texts = NDArray[np.object_]


class TableMarkers(NamedTuple):
    """Markers by row, the rows that start a segment, and whether each segment is one trial."""

    markers: list[tuple[int, str]]
    breaks: NDArray[np.intp]
    already_cut: bool = False
    warnings: Sequence[str] = ()


def named_column(
    name: str, columns: Sequence[str], origin: object, key: str = "marker_column"
) -> str:
    """The column that a ``key`` of the card names, in any letter case."""
    matches = [column for column in columns if column.casefold() == name.strip().casefold()]
    if not matches:
        raise InputError(f"{origin}: {key}: {unknown('column', name, columns)}")
    return name if name in matches else matches[0]


def marker_text(cell: object) -> str:
    """A marker as the card would write it: ``2.0`` and ``2,0`` are ``2``."""
    text = unicodedata.normalize("NFC", str(cell).strip())
    if text.lower() in ("n/a", "#n/a", "nan"):
        return ""
    return as_label(re.sub(r"[.,]0+$", "", text)) if is_number(text) else text


def find_marker_column(table: Table, card: Card | None) -> tuple[str | None, list[str]]:
    """The column of markers, and any warning about the choice."""
    columns = list(table.frame.columns)
    if card and card.marker_column:
        return named_column(card.marker_column, columns, table.path), []
    labels = {column: _labels(table, column) for column in _candidates(table)}
    lines = {column: _line(labels[column]) for column in labels}
    indices = [c for c, line in lines.items() if is_running_index(c, line, card)]
    filled = [column for column in lines if lines[column] and column not in indices]
    likely = [column for column in filled if _MARKER.fullmatch(column)]
    likely = likely or [c for c in filled if not table.is_text(c) or len({*labels[c]} - {""}) > 1]
    warnings, cues = [], lines
    if card and card.names_tasks:
        cues = {column: as_tasks(line, card) for column, line in lines.items()}
        holding = [column for column in filled if cues[column]]
        likely, cues = holding or likely[:1], cues if holding else lines
    if indices and not likely:
        warnings.append(
            f"No markers were taken from {listed(indices)}, as it only numbers the events. If its "
            f"numbers are tasks, add 'marker_column: {indices[0]}' to the card."
        )
    if (last := _after_the_time(table)) in likely:
        return last, []
    likely = without_echoes(lines, {column: cues[column] for column in likely}, lag=0.5)
    if len(likely) < 2:
        return next(iter(likely), None), warnings
    doubt = f"The columns {listed(likely)} could each hold the markers."
    if card and card.names_tasks:
        fix = f"Name one in the card, as in 'marker_column: {likely[0]}'."
        raise InputError(f"{table.path}: {doubt} {fix}")
    return likely[0], [f"{doubt} '{likely[0]}' was used; 'marker_column' in a card picks another."]


def is_running_index(name: str, line: list[Marker], card: Card | None) -> bool:
    """Whether a column only numbers the events. A few classes may come once each, in order."""
    if not line or not all(marker.text.isdecimal() for marker in line):
        return False
    all_tasks = card and all(card.tasks_of(marker.text) for marker in line)
    return numbers_markers(name, line) and not all_tasks


def _candidates(table: Table) -> list[str]:
    """The columns that are named as markers, hold few texts, or have no name and few codes."""
    columns = list(table.frame.columns)
    named = [c for c in columns if _MARKER.fullmatch(c) and not _ABOUT_A_MARKER.fullmatch(c)]
    named = [c for c in named if c.lower() != "y" or "x" not in map(str.lower, columns)]
    times = time_columns(table)
    others = [column for column in columns if column not in (*named, *times)]
    texts = [c for c in others if table.is_text(c) and table.frame[c].nunique() <= _MOST_LABELS]
    unnamed = [c for c in others if c in table.nameless and not (named or table.is_text(c))]
    return [*named, *texts, *(c for c in unnamed if _holds_codes(table.numbers(c)))]


def _holds_codes(values: Samples) -> bool:
    """Pulses, or whole numbers that seldom change. A battery's level does so too, but falls."""
    values = np.nan_to_num(values)
    steps = np.diff(values)
    if not 0 < np.count_nonzero(steps) < len(values) / 10 or np.abs(values).max() >= 2**16:
        return False
    pulses = np.mean(values == 0) > 0.95 and len(np.unique(values)) <= _MOST_LABELS
    whole = np.array_equal(values, values.round())
    return bool(pulses or (whole and ((steps > 0).any() or values.max() < 10)))


def _after_the_time(table: Table) -> str | None:
    """BrainFlow's last two columns are the time and the marker."""
    *others, last = table.frame.columns
    return last if last in table.nameless and set(others[-1:]) & {*time_columns(table)} else None


def _line(labels: Texts) -> list[Marker]:
    """A column's markers, with rows for onsets."""
    changes = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]]).tolist()
    return [Marker(row, labels[row]) for row in changes if labels[row] not in ("", "0")]


def read_markers(
    table: Table, column: str | None, clock: Clock | None, sfreq: float, card: Card | None
) -> TableMarkers:
    """Put a marker wherever the label changes, or a new trial starts under the same label."""
    size = len(table.frame)
    jumps = np.zeros(size, dtype=bool)
    jumps[clock.breaks if clock else []] = True
    if column is None:
        return TableMarkers([], np.flatnonzero(jumps))
    labels = _labels(table, column)
    changes = np.r_[True, labels[1:] != labels[:-1]]
    trials = _trial_starts(table, column, sfreq)
    edges = jumps | trials if clock is None or clock.counted else jumps
    cut = bool(edges.any() and not (changes & ~edges)[1:].any() and (labels != "").mean() > 0.5)
    cut = cut and set(labels) != {"0"}
    starts = changes | trials
    if cut and not trials.any() and changes[1:].any():
        starts |= jumps
    elif clock and not trials.any():
        steps = np.diff(clock.seconds, prepend=clock.seconds[0])
        starts |= jumps & ((steps < 0) | (steps >= _LONGEST_DROPOUT))
    # Zero is the usual filler between pulses, unless it is plainly a class.
    zero_is_label = cut or (labels == "").mean() > 0.5 or bool(card and card.tasks_of("0"))
    blank = ("",) if zero_is_label else ("", "0")
    markers = [
        (row, text)
        for row in np.flatnonzero(starts).tolist()
        for text in (labels[row].split(":") if column == "Event Id" else [labels[row]])
        if text not in blank
    ]
    doubts = [] if cut or trials.any() else _held_label_doubts(column, labels, starts, blank, sfreq)
    return TableMarkers(markers, np.flatnonzero(edges if cut else jumps), cut, doubts)


def _held_label_doubts(
    column: str, labels: Texts, starts: NDArray[np.bool_], blank: Sequence[str], sfreq: float
) -> list[str]:
    """Where one class follows another without a pause, a change of label misses some trials."""
    firsts = np.flatnonzero(starts)
    runs = pd.DataFrame({"label": labels[firsts], "rows": np.diff(firsts, append=len(labels))})
    paused = runs["label"].isin(blank).to_numpy()
    held, uses = runs[~paused], runs["label"].value_counts()
    if len(held) < 3 or held["rows"].median() < _SHORTEST_TRIAL * sfreq:
        return []
    if np.mean(paused[1:] | paused[:-1]) > 0.9 or (len(uses) > 2 and uses.max() >= len(runs) // 2):
        return []
    doubts = []
    if "0" in blank and "0" in uses:
        doubts.append(
            f"0 in '{column}' was taken for the pause between trials, though the other labels "
            "follow each other without it. If it is a class, add it to the card's 'tasks'."
        )
    if held["rows"].max() > 1.8 * held["rows"].iloc[:-1].min():
        doubts.append(
            f"'{column}' has no pause between trials, so those of one class that follow each other "
            "count as one. To part them, add a column 'trial' that numbers them."
        )
    return doubts


def _labels(table: Table, column: str) -> Texts:
    codes, values = pd.factorize(table.frame[column])
    return np.array([*map(marker_text, values), ""], dtype=object)[codes]


def _trial_starts(table: Table, marker_column: str, sfreq: float) -> NDArray[np.bool_]:
    for column in table.frame.columns:
        if _TRIAL.fullmatch(column) and column != marker_column:
            codes = pd.factorize(table.frame[column].ffill())[0]
            starts = np.r_[False, codes[1:] != codes[:-1]]
            if len(codes) / (starts.sum() + 1) > _SHORTEST_TRIAL * sfreq:
                return np.asarray(starts)
    return np.zeros(len(table.frame), dtype=bool)
