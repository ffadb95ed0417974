"""Reading a file that has no card yet, and the keys that a card needs to read it again."""

import math
from pathlib import Path
from typing import Any

from mibench._errors import InputError
from mibench.data._card import card_without_tasks
from mibench.data._recording import RATE_TOLERANCE, Recording
from mibench.data.readers._arrays import ARRAY_SUFFIXES
from mibench.data.readers._dispatch import read_file
from mibench.data.readers._formats import suffix_of
from mibench.data.survey._array_keys import array_keys
from mibench.data.survey._event_keys import event_keys, log_keys
from mibench.data.survey._label_keys import label_keys


def first_look(path: Path, sfreq: float | None = None) -> tuple[Recording, dict[str, Any]]:
    """``sfreq`` is for a file that stores no rate, or whose clock only roughly shows it."""
    try:
        recording, keys = _look(path, None)
    except InputError:
        if sfreq is None:
            raise
        return _look(path, sfreq)
    if sfreq is None:
        return recording, keys
    if math.isclose(recording.sfreq, sfreq, rel_tol=RATE_TOLERANCE):
        return _look(path, sfreq)
    unused = f"The rate given, {sfreq:g} Hz, was not used: the file's is {recording.sfreq:g} Hz."
    return recording.warn(unused), keys


def _look(path: Path, sfreq: float | None) -> tuple[Recording, dict[str, Any]]:
    keys: dict[str, Any] = {"sfreq": sfreq} if sfreq else {}
    if suffix_of(path) in ARRAY_SUFFIXES:
        keys |= array_keys(path, sfreq)
    if suffix_of(path) == ".gdf":
        keys |= label_keys(path)
    keys |= event_keys(path)
    recording = _read(path, keys)
    if len(recording.marker_counts()) < 2 and "events" not in keys and (logged := log_keys(path)):
        try:
            return _read(path, keys | logged), keys | logged
        except InputError as error:
            return recording.warn(f"The log beside it gives no markers. {error}"), keys
    return recording, keys | ({"marker_column": line} if (line := recording.marker_line) else {})


def _read(path: Path, keys: dict[str, Any]) -> Recording:
    return read_file(path, card_without_tasks(path.name, keys, str(path)) if keys else None)
