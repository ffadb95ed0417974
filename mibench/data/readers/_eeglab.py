"""EEGLAB datasets. MNE's reader drops the fields of events, where conditions often are."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._channels import find_channel
from mibench.data._convert import Event, from_trials, with_events
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Segment
from mibench.data.readers._matlab import load_mat
from mibench.data.readers._reading import Reading, companion, cut_short

_MICROVOLT = 1e-6
_HEAD_RADIUS = 0.095  # metres; EEGLAB's coordinates have no fixed unit
_KINDS = {"eog": "eog", "heog": "eog", "veog": "eog", "emg": "emg", "ecg": "ecg", "ekg": "ecg"}
_KINDS |= {"stim": "stim", "trig": "stim", "misc": "misc", "gsr": "misc", "resp": "misc"}
_USUAL_FIELDS = {"type", "latency", "duration", "urevent", "epoch"}


def read_eeglab(path: Path, card: Card | None) -> Reading:
    """Read continuous data or epochs."""
    eeg = _dataset(path)
    data, sfreq = _samples(path, eeg) * _MICROVOLT, float(eeg["srate"])
    places = _rows(eeg.get("chanlocs"))
    if len(places) != data.shape[1]:
        places = [{}] * data.shape[1]
    names = [_text(place.get("labels")) or f"EEG {row:03d}" for row, place in enumerate(places)]
    given = card.marker_column if card else None
    column = given if given and find_channel(given, names) is None else "type"
    events, notes = _events(path, eeg, column)
    if len(data) > 1:
        start = float(eeg["xmin"])
        recording = from_trials(
            data, None, origin=str(path), sfreq=sfreq, channels=names, start=start
        )
        recording = _mark_epochs(recording, events, start)
    else:
        whole = Recording(str(path), [Segment(data[0])], sfreq, names, ())
        recording = with_events(whole, events)
    recording = replace(
        recording,
        kinds=[_KINDS.get(_text(place.get("type")).lower(), "eeg") for place in places],
        positions=_positions(names, places),
    )
    chose_markers = column == given and bool(_rows(eeg.get("event")))
    return Reading(recording.note(*notes), [_MICROVOLT] * len(names), chose_markers)


def eeglab_files(path: Path) -> list[Path]:
    """The data file that is read with a dataset, if it has one."""
    if own := companion(path, f"{path.stem}.fdt", ()):
        return [own]
    if not any(file.suffix.lower() in (".fdt", ".dat") for file in path.parent.iterdir()):
        return []  # spares loading the dataset
    named = _dataset(path)["data"]
    found = _data_file(path, named) if isinstance(named, str) else None
    return [found] if found else []


def _dataset(path: Path) -> dict[str, Any]:
    content = load_mat(path)
    eeg = content.get("EEG", content)
    if not {"data", "srate", "nbchan", "pnts"} <= set(eeg):
        raise InputError(f"{path}: it holds no single EEGLAB dataset. Save one with pop_saveset.")
    return eeg


def _data_file(path: Path, named: str) -> Path | None:
    return companion(path, named, (".fdt",)) if named.lower().endswith(".fdt") else None


def _samples(path: Path, eeg: dict[str, Any]) -> NDArray[np.float64]:
    """The numbers as (epochs, channels, samples)."""
    shape = (int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1)))
    data = eeg["data"]
    if isinstance(data, str):
        file = _data_file(path, data)
        if file is None:
            raise InputError(
                f"{path}: its data file, {data}, is missing or no .fdt file. "
                "Put it beside the dataset, under that name or the dataset's."
            )
        data = np.fromfile(file, "<f4")
        if data.size < np.prod(shape):
            raise cut_short(file, f"it holds {data.size} of its {np.prod(shape)} values")
    return np.ascontiguousarray(np.reshape(data, shape, order="F").transpose(2, 0, 1), dtype=float)


def _rows(struct: Any) -> list[dict[str, Any]]:
    """Turn a struct array, which loads as a list for each field, into a dict for each element."""
    if not isinstance(struct, dict):
        return [row for row in struct if isinstance(row, dict)] if isinstance(struct, list) else []
    key = struct.get("latency", struct.get("labels"))
    if not isinstance(key, list | np.ndarray):
        return [struct]
    columns = {
        name: values
        for name, values in struct.items()
        if isinstance(values, list | np.ndarray) and len(values) == len(key)
    }
    return [{name: values[row] for name, values in columns.items()} for row in range(len(key))]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    number = _number(value)
    return "" if np.isnan(number) else as_label(f"{number:.12g}")


def _number(value: Any) -> float:
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        return np.nan


def _events(path: Path, eeg: dict[str, Any], column: str) -> tuple[list[Event], list[str]]:
    rows, sfreq = _rows(eeg.get("event")), float(eeg["srate"])
    fields = list(rows[0]) if rows else []
    field = next((name for name in fields if name.casefold() == column.casefold()), column)
    if rows and field not in fields:
        raise InputError(f"{path}: {unknown('event field', column, fields)}")
    events = []
    for row in rows:
        kind, latency = _text(row.get("type")), _number(row.get("latency"))
        text = _text(row.get(field))
        if kind.lower() == "boundary" or (kind == "-99" and latency % 1):
            # A boundary lies between two samples, and the break is before the later one.
            text, latency = "boundary", np.ceil(latency)
        elif kind.lower().startswith("bad"):
            text = kind
        if text and np.isfinite(latency):
            duration = np.nan_to_num(_number(row.get("duration")))
            events.append(Event(float(latency - 1) / sfreq, float(duration) / sfreq, text))
    others = ", ".join(name for name in fields if name not in _USUAL_FIELDS)
    note = f"The markers are the events' '{field}'. 'marker_column' can name a field: {others}."
    return events, [note] if others and field == "type" else []


def _mark_epochs(recording: Recording, events: list[Event], start: float) -> Recording:
    """Mark each epoch with its event at time 0: others may be the cues of neighbouring epochs."""
    sfreq, size = recording.sfreq, recording.segments[0].data.shape[1]
    inside: dict[int, list[tuple[float, str]]] = {}
    for event in events:
        number = int((event.onset * sfreq + 0.5) // size)
        time = event.onset - number * size / sfreq + start
        inside.setdefault(number, []).append((abs(time * sfreq), event.text))
    segments, unmarked = [], 0
    for number, segment in enumerate(recording.segments):
        # Resampling leaves an event up to a sample from time 0.
        near = [(away, text) for away, text in inside.get(number, []) if away < 1.5]
        texts = [text for away, text in near if away < min(near)[0] + 0.5]
        if not texts:
            unmarked += 1
        segments.append(replace(segment, markers=[Marker(-start, text) for text in texts or [""]]))
    notes = []
    if any(len(found) > 1 for found in inside.values()):
        joined = Counter("/".join(text for _, text in found) for found in inside.values())
        listed = ", ".join(f"{text} ({count})" for text, count in joined.most_common(8))
        notes = [f"An epoch's marker is its event at time 0. With their other events: {listed}."]
    marked = replace(recording, segments=segments, notes=notes)
    return marked.warn(f"{unmarked} epochs have no event at time 0.") if unmarked else marked


def _positions(names: list[str], places: list[dict[str, Any]]) -> dict[str, Any]:
    # EEGLAB's X points to the nose and its Y to the left ear.
    xyz = np.array([[_number(place.get(axis)) for axis in "YXZ"] for place in places]) * [-1, 1, 1]
    radii = np.linalg.norm(xyz, axis=1)
    known = np.flatnonzero(radii > 0)
    return {
        names[row]: (xyz[row] * _HEAD_RADIUS / np.median(radii[known])).tolist() for row in known
    }
