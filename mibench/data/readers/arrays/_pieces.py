"""From a part of a file to its segments: trials that are already cut, or a continuous signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mibench._labels import as_label
from mibench.data._channel_signals import STEPS, SignalSample
from mibench.data._convert import Event, is_marker, with_events
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Segment, with_markers
from mibench.data.readers.arrays import _facts as facts
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._axes import find_order
from mibench.data.readers.arrays._labels import (
    Labels,
    find_labels,
    flags,
    marker_texts,
    refuse_misfit,
)
from mibench.data.readers.arrays._onsets import Timing, find_markers
from mibench.data.readers.arrays._part import Part, card_text
from mibench.data.readers.arrays._parts import each_cell
from mibench.data.readers.arrays._values import Array, Cells, as_array, is_numeric, shape_of

_LONGEST_TRIAL = 20  # seconds; a longer matrix without labels is a run


class Piece(NamedTuple):
    """A part as a recording of its own, with its numbers as they are stored."""

    part: Part
    recording: Recording
    n_unlabelled: int = 0  # trials or events that the labels leave without a class


class _Arranged(NamedTuple):
    trials: list[Array]  # each (channels, samples)
    channels: list[str]
    sfreq: float
    times_name: str
    times: list[Array]


def read_part(part: Part) -> list[Piece]:
    """One piece, or one for each cell of a cell of runs."""
    samples = part.samples
    if isinstance(samples, Cells):
        if _is_said_continuous(part) or _has_events_in_each_cell(part):
            return _read_runs(part)
        labels = None if part.task else _trial_labels(part)
        if not (labels or part.task or _is_said_cut(part)) and _cells_are_runs(part):
            return _read_runs(part)
        return [_cut(part, _arrange(part, labels), labels)]
    if _cube(part).shape[0] > 1 or (samples.ndim > 2 and not _is_said_continuous(part)):
        if _is_said_continuous(part):
            raise part.contents.refusal(
                f"'{part.name}' has three axes, so it is no continuous signal.",
                f"In the card's 'arrays', name it as 'trials: {part.name}'.",
            )
        labels = None if part.task else _trial_labels(part)
        return [_cut(part, _arrange(part, labels), labels)]
    return [_read_matrix(part)]


def _is_said_continuous(part: Part) -> bool:
    return bool({"signal", "onsets", "onset_unit"} & set(part.given))


def _is_said_cut(part: Part) -> bool:
    card = part.contents.card
    marked_elsewhere = card and (card.events or card.marker_column)
    return bool({"trials", "times", "start", "groups"} & set(part.given)) and not marked_elsewhere


def _has_events_in_each_cell(part: Part) -> bool:
    cells = [name for name in part.names() if isinstance(part.contents.arrays[name], Cells)]
    return not _is_said_cut(part) and all(
        any(names.is_named(name, pattern) for name in cells)
        for pattern in (f"{names.POSITIONS}|.*onsets?", "|".join(names.LABELS))
    )


def _cells_are_runs(part: Part) -> bool:
    runs = each_cell(replace(part, keys={}, notes=[], doubts=[]))  # what these find is not kept
    return any(not _read_matrix(run, refuse=False).recording.already_cut for run in runs[:5])


def _read_runs(part: Part) -> list[Piece]:
    """What one run shows holds for the others, which may have too few trials to show it."""
    runs = [replace(run, given=run.given | {"signal": part.name}) for run in each_cell(part)]
    for run in runs:
        if _read_matrix(run, refuse=False).recording.marker_counts():
            break
    return [_read_matrix(replace(run, given=part.keys | run.given)) for run in runs]


def _read_matrix(part: Part, *, refuse: bool = True) -> Piece:
    """A continuous signal, or a single trial."""
    arranged, card = _arrange(part, None), part.contents.card
    data, sfreq = arranged.trials[0], arranged.sfreq
    if not part.task and not _is_said_cut(part):
        clock = None
        if arranged.times:
            clock = facts.in_seconds(part, arranged.times_name, arranged.times[0], sfreq)
        elsewhere = bool(card and card.events)
        markers = [] if elsewhere else find_markers(part, Timing(data.shape[1], sfreq, clock))
        if markers is not None or (card and card.marker_column) or _has_trigger_row(data):
            return _continuous(part, arranged, markers or [])
    labels = None if part.task else _trial_labels(part)
    if labels is None and refuse and not part.task:
        _refuse_misfit(
            part,
            "A continuous signal needs a label for each sample, or an onset for each label. Name "
            f"the onsets in the card, as in 'arrays: {card_text({'onsets': 'events.1'})}'.",
        )
    long = data.shape[1] > _LONGEST_TRIAL * sfreq and not (labels or part.task)
    if _is_said_continuous(part) or (long and not _is_said_cut(part)):
        return _continuous(part, arranged, [])
    return _cut(part, arranged, labels)


def _has_trigger_row(data: Array) -> bool:
    sample = SignalSample([data.astype(float, copy=False)])
    return any(sample.fault(row) == STEPS for row in range(len(data)))


def _labelled_by_file_name(part: Part) -> bool:
    card = part.contents.card
    return bool(card and "{task" in str(card.files).lower() and "labels" not in part.given)


def _refuse_misfit(part: Part, need: str) -> None:
    if not _labelled_by_file_name(part):
        refuse_misfit(part, need)


def _trial_labels(part: Part) -> Labels | None:
    if _labelled_by_file_name(part):
        return None
    if isinstance(part.samples, Cells):
        return find_labels(part, {len(part.samples)})
    shape = list(_cube(part).shape)
    if part.samples.ndim > 2:
        stored = facts.find_channels(replace(part, doubts=[]), shape)
        if stored and len(stored) in shape and "labels" not in part.given:
            shape.remove(len(stored))
        if labels := find_labels(part, shape):
            return labels
        if any(array.size > 1 for _, array in part.named(names.LABELS[0], shared=False)):
            return None
    return find_labels(part, {1})  # the class of all that the file holds


def _cube(part: Part) -> Array:
    """The samples on three axes. Cells are cropped to one shape, which serves to order the axes."""
    value = part.samples
    cells = list(map(as_array, value)) if isinstance(value, Cells) else [value]
    arrays = list(filter(is_numeric, cells))
    if isinstance(value, Cells) and len(arrays) == len(cells) and {a.ndim for a in arrays} == {2}:
        rows, columns = np.min([array.shape for array in arrays], axis=0)
        return np.array([array[: min(rows, 1000), : min(columns, 1000)] for array in arrays[:32]])
    if not isinstance(value, Cells) and arrays and value.size:
        array = value.squeeze() if value.ndim > 3 else value
        if array.ndim in (2, 3):
            return array if array.ndim == 3 else array[None]
    raise part.contents.refusal(
        f"'{part.name}' is neither a matrix of samples nor a set of such matrices.",
        "Save it as numbers in (channels, samples) or (trials, channels, samples), without empty "
        "cells; or name another array as 'trials' or 'signal' in the card's 'arrays'.",
    )


def _arrange(part: Part, labels: Labels | None) -> _Arranged:
    """Put the channels and samples of each trial in order, and name the channels."""
    value, cube = part.samples, _cube(part)
    stacked = isinstance(value, Cells) or value.ndim == 2
    shape, known = cube.shape, {"trials": 0} if stacked else {}
    if isinstance(value, Cells):
        shape = (len(value), *shape_of(value[0]))
        varying = [axis for axis in (0, 1) if len({shape_of(cell)[axis] for cell in value}) > 1]
        if len(varying) == 2:
            raise part.contents.refusal(
                f"the cells of '{part.name}' differ in their number of channels.",
                "Save the same channels in each.",
            )
        if varying:
            known["samples"] = varying[0] + 1
    elif not stacked and part.trial_axis is not None and part.task:
        known["trials"] = part.trial_axis
    channels = facts.find_channels(part, shape[1:] if stacked else shape)
    times_name, times = facts.find_times(part)
    sfreq = facts.find_rate(part, times)
    counts = {
        "trials": len(labels.values) if labels and len(labels.values) > 1 else None,
        "channels": len(channels) if channels else None,
        "samples": len(times[0]) if times else None,
    }
    order = find_order(part, cube, shape, counts, sfreq, known, stacked=stacked)
    if isinstance(value, Cells):
        trials = [cell.T if order.samples == 1 else cell for cell in map(as_array, value)]
    else:
        trials = list(cube.transpose(order))
    channels = channels or [f"ch{row + 1}" for row in range(len(trials[0]))]
    return _Arranged(trials, channels, sfreq, times_name, times)


def _recording(part: Part, arranged: _Arranged, segments: Sequence[Segment]) -> Recording:
    kinds = facts.channel_kinds(part, len(arranged.channels))
    return Recording(str(part.contents.path), segments, arranged.sfreq, arranged.channels, kinds)


def _continuous(part: Part, arranged: _Arranged, markers: Sequence[Marker]) -> Piece:
    part.keys["signal"] = part.name
    recording = _recording(part, arranged, [Segment(arranged.trials[0], run=part.run)])
    breaks = [Event(m.onset, 0.0, m.text) for m in markers if not is_marker(m.text)]
    cues = [marker for marker in markers if marker.text and is_marker(marker.text)]
    recording = with_markers(with_events(recording, breaks), cues)
    return Piece(part, recording, sum(not marker.text for marker in markers))


def _cut(part: Part, arranged: _Arranged, labels: Labels | None) -> Piece:
    part.keys["trials"] = part.name
    count = len(arranged.trials)
    if labels is None and not part.task and count > 1:
        _refuse_misfit(part, "Each trial needs one label.")
    texts = marker_texts(part, labels) if labels else [part.task]
    texts = texts if len(texts) == count else texts * count
    facts_of_trials = _starts(part, arranged), texts, _groups(part, count), flags(part, count)
    segments, elapsed = [], 0
    for trial, start, text, group, flagged in zip(arranged.trials, *facts_of_trials, strict=True):
        marker = Marker(-start, text, group, flagged)
        segments.append(Segment(trial, [marker], start=elapsed / arranged.sfreq, run=part.run))
        elapsed += trial.shape[1]
    recording = replace(_recording(part, arranged, segments), already_cut=True)
    return Piece(part, recording, texts.count("") if labels else 0)


def _starts(part: Part, arranged: _Arranged) -> list[float]:
    """The time of each trial's first sample. A card that names the trials has to give it."""
    count = len(arranged.trials)
    if "start" in part.given:
        return [part.given["start"]] * count
    key: dict[str, object] = {}
    starts = [0.0]
    if len(arranged.times) in (1, count):
        name, sfreq = arranged.times_name, arranged.sfreq
        clocks = [facts.in_seconds(part, name, times, sfreq) for times in arranged.times]
        firsts = [round(float(clock[0]), 9) for clock in clocks if clock is not None]
        # Times that go on from trial to trial are the recording's, and not from a marker.
        running = min(firsts, default=0) > _LONGEST_TRIAL or (
            len(firsts) > 1 and (np.diff(firsts) > 0).all()
        )
        if len(firsts) == len(clocks) and not running:
            key, starts = {"times": name}, firsts
    if not key:
        for _, array in part.named(names.START):
            if array.size == 1 and is_numeric(array) and abs(array.item()) < _LONGEST_TRIAL:
                key, starts = {"start": float(array.item())}, [float(array.item())]
                break
    if "trials" in part.given and "times" not in part.given:
        if any(starts):
            part.doubts.append(
                f"The file says that a trial starts at {starts[0]:g} s, but 'window' counts from "
                f"its first sample. Add '{card_text(key)[1:-1]}' to the card's 'arrays' to count "
                "from the marker, or 'start: 0' to confirm this."
            )
        return [0.0] * count
    part.keys |= key
    return starts if len(starts) == count else starts * count


def _groups(part: Part, count: int) -> list[str | None]:
    name = part.given.get("groups")
    if not name and "trials" not in part.given:
        fitting = (n for n, array in part.named(names.GROUPS, shared=False) if array.size == count)
        name = next(fitting, None)
    if not name:
        for other, array in part.named(names.PEOPLE_OR_DAYS, shared=False):
            if array.size == count and len(np.unique(array)) > 1:
                part.doubts.append(
                    f"'{other}' takes several values, but a file's trials are pooled as one "
                    "session of one subject. Save a file for each."
                )
        return [None] * count
    groups = part.array(name).ravel().tolist()
    if len(groups) != count:
        raise part.contents.refusal(f"{len(groups)} groups for {count} trials.", "Give one each.")
    part.keys["groups"] = name
    return list(map(as_label, groups))
