"""The log of a presentation program: which columns may hold the cues, and their classes."""

import re
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import numpy as np

from mibench._delimited import Rows, is_number
from mibench._english import listed
from mibench._errors import InputError
from mibench._text import TABLE_SUFFIXES
from mibench.data._channel_names import Likeness, likeness
from mibench.data._pattern import is_sidecar
from mibench.data.readers._event_columns import (
    cells,
    is_bookkeeping,
    is_empty,
    is_label,
    is_onset,
    may_be_onset,
    program_unit,
    read_event_rows,
    words,
)
from mibench.data.readers._event_times import OnsetColumn
from mibench.data.readers._formats import suffix_of

_CUE = re.compile(r"cue|imag|arrow|task|stim|target|word|prompt|\bmi\b")
_NO_CUE = re.compile(
    r"fix|cross|rest|\bi[st]i\b|blank|instr|welcome|ready|feedback|break|pause|key|resp|log|beep"
    r"|sequence|loop|experiment"
)
_CLASS = re.compile(r"class|cond|label|side|direction|hand|word|task|cue|type|categ")
_LARGEST_LOG = 2**21  # bytes
_MOST_CLASSES = 64
_LONGEST_BLOCK = 40  # rows of one class; a label on every sample lasts longer


def is_log(path: Path) -> bool:
    """Whether a file describes a recording, and is none itself."""
    return is_sidecar(path) or is_trial_log(path)


def is_trial_log(path: Path) -> bool:
    """Whether a table has a row for each trial or event, and none for samples."""
    if suffix_of(path) not in TABLE_SUFFIXES:
        return False
    with suppress(InputError, OSError):
        if path.stat().st_size > _LARGEST_LOG:
            return False
        table = read_event_rows(path)
        if sum(likeness(name) is not Likeness.UNKNOWN for name in table.header) > 1:
            return False
        onsets = onset_choices(table)
        if any(program_unit(name, table.header) for name in onsets):
            return True
        classes = class_choices(table, onsets[0]) if onsets else []
        runs = [len(list(groupby(cells(table, name)))) for name in classes[:1]]
        return any(len(table.rows) <= _LONGEST_BLOCK * count for count in runs)
    return False


def tables_matching(pattern: Path, recording: Path) -> list[Path]:
    """The tables whose names fit one with ``*`` in it. Logs are preferred to other tables."""
    form = ".*".join(map(re.escape, pattern.name.split("*")))
    beside = sorted(pattern.parent.iterdir()) if pattern.parent.is_dir() else []
    fitting = [f for f in beside if re.fullmatch(rf"(?i)(?!\.){form}", f.name) and f != recording]
    return list(filter(is_trial_log, fitting)) or fitting


def guess_warnings(
    table: Rows, onset: OnsetColumn, label: str | None, *, shares_clock: bool
) -> list[str]:
    """What the user has to check of a log whose columns no card has chosen."""
    warnings = []
    for key, what, chosen, choices in (
        ("onset_column", "cue's time", onset.name, onset_choices(table)),
        ("marker_column", "class", label, class_choices(table, onset.name)),
    ):
        if others := [name for name in choices if name != chosen]:
            warnings.append(
                f"'{chosen}' in the log was guessed to be the {what}. '{key}' can name another "
                f"column: {listed(others, 8)}."
            )
    # Emotiv's recorder writes its own list of markers.
    if not shares_clock and "marker_value" not in table.header:
        unit = {"ms": "milliseconds", "samples": "samples"}.get(onset.unit or "", "seconds")
        warnings.append(
            f"'{onset.name}' in the log is taken as {unit} from the recording's first sample. If "
            "the two were not started together, every trial is misplaced: correct the log's times."
        )
    return warnings


def onset_choices(table: Rows) -> list[str]:
    """The columns of rising times, the likeliest to be the cue's first."""
    times = {name: times_in(table, name) for name in table.header if may_be_onset(name)}
    rising = [name for name, its in times.items() if len(its) > 1 and _rises(its)]
    most = max((len(times[name]) for name in rising), default=0)

    def unlikeliness(name: str) -> tuple[bool, ...]:
        return (
            len(times[name]) < most / 2,  # a practice trial's, or a pause's
            times[name][0] > 1e9,  # few recordings keep the time since 1970
            bool(_NO_CUE.search(words(name))),
            not _CUE.search(words(name)),
            not is_onset(name),
        )

    return sorted(rising, key=unlikeliness)


def class_choices(table: Rows, onset_column: str) -> list[str]:
    """The columns in which a few values recur among the trials, the likeliest first."""
    timed = [not is_empty(cell) for cell in cells(table, onset_column)]
    found = {}
    for name in table.header:
        if name and not may_be_onset(name):
            pairs = zip(cells(table, name), timed, strict=True)
            labels = [cell.strip() for cell, is_trial in pairs if is_trial and cell.strip()]
            few = 1 < len(set(labels)) <= min(_MOST_CLASSES, len(labels) / 2)
            if few and len(labels) >= sum(timed) / 2:
                found[name] = labels

    def unlikeliness(name: str) -> tuple[bool, ...]:
        named = is_label(name) or _CLASS.search(words(name))
        # Emotiv's "type" is free text, and its "marker_value" what the recording holds.
        return name != "marker_value", not named, all(map(is_number, found[name]))

    likely = [name for name in found if not is_bookkeeping(name)]
    return sorted(likely or filter(is_label, found), key=unlikeliness)


def times_in(table: Rows, name: str) -> list[float]:
    """The numbers in a column, or none if it holds any text."""
    filled = [cell for cell in cells(table, name) if not is_empty(cell)]
    with suppress(ValueError):
        return [float(cell.replace(",", ".")) for cell in filled]
    return []


def _rises(times: list[float]) -> bool:
    steps = np.diff(times)
    return bool(np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.4)
