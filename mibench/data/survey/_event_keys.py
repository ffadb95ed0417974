"""Finding the table of events, or the presentation log, that belongs to a recording."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mibench._errors import InputError
from mibench.data._pattern import is_sidecar
from mibench.data.readers._dispatch import is_recording
from mibench.data.readers._event_columns import (
    is_onset,
    program_unit,
    read_event_rows,
    unit_in,
    words,
)
from mibench.data.readers._event_times import are_far_apart
from mibench.data.readers._formats import suffix_of
from mibench.data.readers._logs import (
    class_choices,
    is_log,
    is_trial_log,
    onset_choices,
    tables_matching,
    times_in,
)
from mibench.data.readers._reading import file_beside, recording_name

_EVENTS = r"(?i:(events?|markers?|triggers?)\.(csv|tsv|txt)(\.gz)?)"
_MOST_BESIDE = 12  # files in a folder that holds one recording


def event_keys(path: Path) -> dict[str, Any]:
    """The card's keys, if a table beside the recording is named as its events."""
    name = recording_name(path)
    beside = sorted(other for other in path.parent.iterdir() if is_sidecar(other))
    for table in beside:
        if re.fullmatch(rf"{re.escape(name)}[-_. ]{_EVENTS}", table.name):
            return {"events": "{name}" + table.name[len(name) :]} | _unclear_columns(table)
    shared = [table for table in beside if re.fullmatch(_EVENTS, table.name)]
    if shared and _is_alone(path):
        return {"events": shared[0].name} | _unclear_columns(shared[0])
    return {}


def log_keys(path: Path) -> dict[str, Any]:
    """The card's keys that take the markers from a log, for a recording that has none."""
    name = recording_name(path)
    beside = sorted(f for f in path.parent.iterdir() if f != path and not f.name.startswith("."))
    namesakes = [file for file in beside if _starts_with(file, name)]
    # S1_2_log.csv belongs to S1_2.edf, and not to S1.edf.
    longer = [
        recording_name(f) for f in namesakes if suffix_of(f) == suffix_of(path) and not is_log(f)
    ]
    own = [f for f in namesakes if not any(_starts_with(f, other) for other in longer)]
    logs = list(filter(is_trial_log, own))
    if not logs and len(beside) < _MOST_BESIDE and _is_alone(path):
        logs = list(filter(is_trial_log, beside))
    if len(logs) != 1 or not (columns := _columns(logs[0])):
        return {}
    return {"events": _pattern(logs[0], path)} | columns


def _pattern(log: Path, recording: Path) -> str:
    """A log's name in a form that may fit other recordings too: without dates and numbers."""
    name = recording_name(recording)
    lead = "{name}" if _starts_with(log, name) else ""
    rest = log.name[len(name) :] if lead else log.name
    if not re.search(r"\d", rest):
        return lead + rest
    ending = re.split(r"\d", rest)[-1]
    loose = f"{lead}{rest[0] if lead else ''}*{ending}"
    return (
        loose if tables_matching(file_beside(recording, loose), recording) == [log] else lead + rest
    )


def _unclear_columns(file: Path) -> dict[str, str]:
    """Guess the columns of a table of events, unless its header names the onsets."""
    with suppress(InputError):  # reading the recording will say what is wrong
        if not any(map(is_onset, read_event_rows(file).header)):
            return _columns(file)
    return {}


def _columns(file: Path) -> dict[str, str]:
    table = read_event_rows(file)
    onset = next(iter(onset_choices(table)), None)
    if onset is None or not (labels := class_choices(table, onset)):
        return {}
    times = np.array(times_in(table, onset))
    # A unit that reading would not assume is written out, for the user to see and correct.
    if not (unit_in(onset) or program_unit(onset, table.header) or times[0] > 1e9):
        if are_far_apart(times):
            onset += " (ms)" if words(onset) not in ("latency", "position") else " (samples)"
        elif words(onset) in ("latency", "position"):
            onset += " (s)"
    return {"onset_column": onset, "marker_column": labels[0]}


def _starts_with(file: Path, name: str) -> bool:
    return bool(re.match(rf"(?i){re.escape(name)}[-_. ]", file.name))


def _is_alone(path: Path) -> bool:
    """Whether no other recording of its format is in its folder."""
    others = (f for f in path.parent.iterdir() if f != path and suffix_of(f) == suffix_of(path))
    return not any(is_recording(other) and not is_log(other) for other in others)
