"""The sidecars of an EEG-BIDS recording: its events, and its channels' types and status."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from mibench._errors import InputError, unknown
from mibench._text import decode
from mibench.data._card import Card
from mibench.data._channels import standard_name
from mibench.data._convert import Event, is_marker, unlabelled_warnings, with_events
from mibench.data._recording import Recording

_NAME = re.compile(r"(?i)(sub-[^_]+(?:_[^_]+-[^_]+)*)_eeg\..+")
_LEVELS = 4  # the recording's folder, the session's, the subject's and the dataset's
_KINDS = {"eeg": "eeg", "eog": "eog", "heog": "eog", "veog": "eog", "emg": "emg", "ecg": "ecg"}
_KINDS |= {"trig": "stim"}
_MARKER_COLUMNS = ("trial_type", "value")
_TIMING_COLUMNS = ("onset", "duration", "sample")


def sidecar(path: Path, kind: str) -> Path | None:
    """The ``events`` or ``channels`` table that applies: the nearest, and the most specific."""
    name = _NAME.fullmatch(path.name)
    if not name:
        return None
    entities, ending = set(name[1].lower().split("_")), f"{kind}.tsv"
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [
            file
            for file in folder.iterdir()
            if (parts := file.name.lower().split("_"))[-1] == ending and set(parts[:-1]) <= entities
        ]
        if fitting:
            return max(fitting, key=lambda file: (file.name.count("_"), file.name))
        if not re.fullmatch(r"(?i)eeg|(sub|ses)-.+", folder.name):
            break
    return None


def with_channels_table(recording: Recording, table: Path) -> Recording:
    """Take the types and the bad channels from ``channels.tsv``."""
    kinds, bad = list(recording.kinds), list(recording.marked_bad)
    rows = {standard_name(name): row for row, name in enumerate(recording.channels)}
    rows |= {name: row for row, name in enumerate(recording.channels)}
    strangers = []
    for entry in _read(table, "name"):
        row = rows.get(entry["name"], rows.get(standard_name(entry["name"])))
        if row is None:
            strangers.append(entry["name"])
            continue
        if entry.get("type"):
            kinds[row] = _KINDS.get(entry["type"].lower(), "misc")
        if entry.get("status", "").lower() == "bad":
            bad.append(recording.channels[row])
    recording = replace(recording, kinds=kinds, marked_bad=bad)
    if strangers:
        return recording.warn(
            f"{table.name} lists channels that the recording lacks: {', '.join(strangers)}."
        )
    return recording


def has_events(table: Path | None) -> bool:
    """Whether there is an ``events.tsv`` with rows, which replace a file's own markers."""
    return bool(table and _read(table, "onset"))


def with_events_table(recording: Recording, table: Path, card: Card | None) -> Recording:
    """Replace the markers by those of ``events.tsv``."""
    entries = _read(table, "onset")
    if not entries:
        return recording
    others = [name for name in entries[0] if name not in _TIMING_COLUMNS]
    given = card.marker_column.lower() if card and card.marker_column else None
    if given and given not in entries[0]:
        raise InputError(f"{table}: {unknown('column', given, others)}")
    filled = [name for name in (*_MARKER_COLUMNS, *others) if any(e.get(name) for e in entries)]
    column = given or next(iter(filled), "")
    events, untimed = [], 0
    for line, entry in enumerate(entries, start=2):
        kind = entry.get("trial_type", "")
        text = entry.get(column) if is_marker(kind) else kind
        if text and not entry["onset"]:
            untimed += 1
        elif text:
            try:
                times = [
                    float((entry.get(n) or "0").replace(",", ".")) for n in _TIMING_COLUMNS[:2]
                ]
            except ValueError:
                raise InputError(
                    f"{table}, line {line}: the onset or the duration is no number. Correct it."
                ) from None
            events.append(Event(times[0], times[1], text))
    note = f"The markers are the column '{column}' of the events.tsv."
    if not given and (rest := [name for name in others if name != column]):
        note += f" 'marker_column' can name another: {', '.join(rest)}."
    kinds = [[entry.get(name, "") for entry in entries] for name in _MARKER_COLUMNS]
    warnings = unlabelled_warnings(table.name, [e.get(column, "") for e in entries], kinds)
    if untimed:
        warnings.append(f"{table.name}: {untimed} events have no onset.")
    return with_events(recording, events).note(note).warn(*warnings)


def _read(table: Path, needed: str) -> list[dict[str, str]]:
    lines = [line for line in decode(table.read_bytes()).splitlines() if line.strip()]
    # Line by line, so that a stray quote cannot swallow the rows below it.
    rows = [[cell.strip() for cell in next(csv.reader([line], delimiter="\t"))] for line in lines]
    names = [name.lower() for name in rows[0]] if rows else []
    if needed not in names:
        raise InputError(f"{table}: it has no column '{needed}'. Separate its columns by tabs.")
    return [
        dict.fromkeys(names, "")
        | {name: cell for name, cell in zip(names, row, strict=False) if cell != "n/a"}
        for row in rows[1:]
    ]
