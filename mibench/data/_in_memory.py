"""Sources made of a user's own arrays and ``Epochs``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from mibench._errors import InputError
from mibench._labels import as_label, natural_key
from mibench._yaml import validate
from mibench.data._card import Card, card_without_tasks
from mibench.data._channel_kinds import sort_channels
from mibench.data._convert import from_epochs, from_trials
from mibench.data._recording import Recording
from mibench.data._source import MemorySource
from mibench.data._tidy import tidy
from mibench.data.readers._finishing import finish
from mibench.data.readers._idle_keys import fileless_warnings
from mibench.data.readers._reading import Reading


def source_from_arrays(
    X: ArrayLike,
    y: ArrayLike,
    *,
    sfreq: float,
    channels: Sequence[str] | None,
    start: float,
    unit: str | None,
    per_trial: Mapping[str, ArrayLike | None],
    card: Mapping[str, Any],
) -> MemorySource:
    """``per_trial`` has ``subjects``, ``sessions``, ``runs`` and ``groups``."""
    trials = np.asarray(X, dtype=float)
    if trials.ndim != 3 or not trials.size:
        raise InputError(f"X must be (trials, channels, samples), but its shape is {trials.shape}.")
    if not sfreq > 0:
        raise InputError(f"sfreq must be a positive number of samples a second, not {sfreq!r}.")
    if channels is None:
        channels = [f"ch{row + 1}" for row in range(trials.shape[1])]
    if len(channels) != trials.shape[1]:
        raise InputError(f"X has {trials.shape[1]} channels, but {len(channels)} are named.")
    columns = {
        name: _one_per_trial(name, values, len(trials))
        for name, values in {"y": y, **per_trial}.items()
        if values is not None
    }
    whole = from_trials(
        trials,
        columns["y"],
        origin="X",
        sfreq=float(sfreq),
        channels=[str(name) for name in channels],
        start=start,
        groups=columns.get("groups"),
    )
    keys = _reading_keys({"unit": unit, "channel_types": card.get("channel_types")})
    whole = tidy(finish(Reading(whole, [None] * len(channels)), keys), keys)
    return _as_source(_into_runs(replace(whole, unit=None), columns), card)


def source_from_epochs(epochs: Mapping[Any, object], card: Mapping[str, Any]) -> MemorySource:
    """Each subject has one ``Epochs``, or a mapping of sessions to them."""
    keys = _reading_keys({"channel_types": card.get("channel_types")})
    recordings: dict[str, list[Recording]] = {}
    for subject, given in epochs.items():
        if as_label(subject) in recordings:
            raise InputError(f"Subject {as_label(subject)} is given twice. Rename one.")
        for session, part in given.items() if isinstance(given, Mapping) else [(None, given)]:
            if not isinstance(part, mne.BaseEpochs) or not len(part.events):
                raise InputError(
                    f"Subject {subject}: expected mne.Epochs with trials, not {part!r}."
                )
            part = part.copy().drop_bad(verbose="error")
            table = {} if part.metadata is None else part.metadata
            given_columns = {f"{n}s": table[n] for n in ("session", "run", "group") if n in table}
            given_columns["subjects"] = subject
            if session is not None:
                given_columns["sessions"] = session
            columns = {n: _one_per_trial(n, v, len(part)) for n, v in given_columns.items()}
            whole = from_epochs(part, f"the epochs of subject {subject}")
            whole = tidy(sort_channels(whole, keys), keys)
            if "groups" in columns:
                segments = [
                    replace(segment, markers=[segment.markers[0]._replace(group=group)])
                    for segment, group in zip(whole.segments, columns["groups"], strict=True)
                ]
                whole = replace(whole, segments=segments)
            for label, runs in _into_runs(whole, columns).items():
                recordings.setdefault(label, []).extend(runs)
    return _as_source(recordings, card)


def _reading_keys(keys: Mapping[str, Any]) -> Card:
    """The part of the card that is needed before its tasks are known."""
    given = {key: value for key, value in keys.items() if value is not None}
    return card_without_tasks("arrays", given)


def _one_per_trial(name: str, values: Any, n_trials: int) -> list[str]:
    array = np.asarray(values, dtype=object)
    if array.ndim == 0 and name != "y":
        array = np.full(n_trials, array.item(), dtype=object)
    if array.shape != (n_trials,):
        raise InputError(
            f"{name} needs one value for each of {n_trials} trials, not {array.shape}."
        )
    if any(value is None or str(value) in ("nan", "<NA>") for value in array):
        raise InputError(f"{name} has missing values. Fill them in, or leave those trials out.")
    return [as_label(value) for value in array]


def _into_runs(whole: Recording, columns: Mapping[str, list[str]]) -> dict[str, list[Recording]]:
    size = len(whole.segments)
    defaults = {"subjects": "1", "sessions": "0", "runs": "0"}
    members: dict[tuple[str, ...], list[int]] = {}
    places = zip(*(columns.get(name, [one] * size) for name, one in defaults.items()), strict=True)
    for index, place in enumerate(places):
        members.setdefault(place, []).append(index)
    recordings: dict[str, list[Recording]] = {}
    length = whole.segments[0].data.shape[1] / whole.sfreq
    for (subject, session, run), rows in members.items():
        segments = [replace(whole.segments[row], start=n * length) for n, row in enumerate(rows)]
        recording = replace(whole, segments=segments, session=session, run=run)
        recordings.setdefault(subject, []).append(recording)
    return recordings


def _as_source(recordings: dict[str, list[Recording]], card: Mapping[str, Any]) -> MemorySource:
    for runs in recordings.values():
        # Runs stay in the order given, which is the only sign of when they were recorded.
        runs.sort(key=lambda run: natural_key(run.session))
    markers = {
        segment.markers[0].text
        for runs in recordings.values()
        for run in runs
        for segment in run.segments
    }
    whole = validate(Card, {"tasks": sorted(markers), **card})
    idle = fileless_warnings(whole, "data in memory")
    warned = {label: [run.warn(*idle) for run in runs] for label, runs in recordings.items()}
    return MemorySource(whole, warned).only(list(warned))
