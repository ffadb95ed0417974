"""The markers in a table's own column: pulses, or a label on every row."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._delimited import is_number
from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data.readers._table_clock import Clock, is_time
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


def named_column(name: str, columns: Sequence[str], origin: object) -> str:
    """The column that the card's ``marker_column`` names, in any letter case."""
    matches = [column for column in columns if column.casefold() == name.strip().casefold()]
    if not matches:
        raise InputError(f"{origin}: marker_column: {unknown('column', name, columns)}")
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
    named = [c for c in columns if _MARKER.fullmatch(c) and not _ABOUT_A_MARKER.fullmatch(c)]
    named = [
        column for column in named if column.lower() != "y" or "x" not in map(str.lower, columns)
    ]
    texts = [c for c in columns if not is_time(c) and c not in named and table.is_text(c)]
    texts = [column for column in texts if table.frame[column].nunique() <= _MOST_LABELS]
    labels = {column: _labels(table, column) for column in (*named, *texts)}
    found = {column: set(labels[column]) - {""} for column in labels}
    likely = [column for column in named if found[column] - {"0"}]
    likely = likely or [column for column in texts if len(found[column]) > 1]
    if card and card.names_tasks:
        tasks = {c: {t for text in found[c] - {"0"} for t in card.tasks_of(text)} for c in found}
        likely = [column for column in found if tasks[column]] or likely[:1]
    rivals = [column for column in likely[1:] if (labels[column] != labels[likely[0]]).any()]
    if not rivals:
        return next(iter(likely), None), []
    doubt = f"The columns {', '.join([likely[0], *rivals])} could each hold the markers."
    if card and card.names_tasks:
        raise InputError(f"{table.path}: {doubt} Name one as 'marker_column' in the card.")
    return likely[0], [f"{doubt} '{likely[0]}' was used; 'marker_column' in a card picks another."]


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
    edges = jumps | trials if clock is None else jumps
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
    return TableMarkers(markers, np.flatnonzero(edges if cut else jumps), cut)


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
