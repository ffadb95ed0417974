"""From a part of a file to its segments: trials that are already cut, or a continuous signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mibench._labels import as_label
from mibench.data._card import has_task_field
from mibench.data._convert import Event, is_marker, with_events
from mibench.data._markers import Marker
from mibench.data._recording import BadSpan, Recording, Segment, with_markers
from mibench.data.readers.arrays import _facts as facts
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._arranging import Arranged, arrange, as_cube
from mibench.data.readers.arrays._classes import marker_texts
from mibench.data.readers.arrays._clock import Timing, time_lost
from mibench.data.readers.arrays._labels import (
    Labels,
    find_labels,
    flags,
    refuse_misfit,
)
from mibench.data.readers.arrays._onsets import find_markers
from mibench.data.readers.arrays._part import Part, card_text
from mibench.data.readers.arrays._parts import each_cell
from mibench.data.readers.arrays._values import (
    Cells,
    has_trigger_row,
    is_numeric,
)

_LONGEST_TRIAL = 20  # seconds; a longer matrix without labels is a run
_BREAK = "boundary"


class Piece(NamedTuple):
    """A part as a recording of its own, with its numbers as they are stored."""

    part: Part
    recording: Recording
    n_unlabelled: int = 0  # trials or events that the labels leave without a class
    n_gaps: int = 0


def read_part(part: Part) -> list[Piece]:
    """One piece, or one for each cell of a cell of runs."""
    samples = part.samples
    if isinstance(samples, Cells):
        if _is_said_continuous(part) or _has_events_in_each_cell(part):
            return _read_runs(part)
        labels = None if part.task else _trial_labels(part)
        if not (labels or part.task or _is_said_cut(part)) and _cells_are_runs(part):
            return _read_runs(part)
        return [_cut(part, arrange(part, labels), labels)]
    if as_cube(part).shape[0] > 1 or (samples.ndim > 2 and not _is_said_continuous(part)):
        if _is_said_continuous(part):
            raise part.contents.refusal(
                f"'{part.name}' has three axes, so it is no continuous signal.",
                f"In the card's 'arrays', name it as 'trials: {part.name}'.",
            )
        labels = None if part.task else _trial_labels(part)
        return [_cut(part, arrange(part, labels), labels)]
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
    arranged, card = arrange(part, None), part.contents.card
    data, sfreq = arranged.trials[0], arranged.sfreq
    if "onsets" in part.given or not (part.task or _is_said_cut(part)):
        timing = Timing(data.shape[1], sfreq, arranged.clock)
        elsewhere = bool(card and card.events)
        markers = [] if elsewhere else find_markers(part, timing)
        if markers and part.task:
            markers = [marker._replace(text=part.task) for marker in markers]
            markers += _joins(markers, timing)
        if markers is not None or (card and card.marker_column) or has_trigger_row(data):
            return _continuous(part, arranged, markers or [])
    labels = None if part.task else _trial_labels(part)
    if labels is None and refuse and not part.task:
        _refuse_misfit(
            part,
            "A continuous signal needs a label for each sample, or an onset for each label: name "
            "their array in the card, as in 'arrays: {onsets: starts}'. If each row is a trial, "
            "save them as (trials, channels, samples).",
        )
    long = data.shape[1] > _LONGEST_TRIAL * sfreq and not (labels or part.task)
    if _is_said_continuous(part) or (long and not _is_said_cut(part)):
        return _continuous(part, arranged, [])
    return _cut(part, arranged, labels)


def _joins(markers: Sequence[Marker], timing: Timing) -> list[Marker]:
    """Evenly spaced onsets that fill a class's signal are those of trials laid end to end."""
    spacing = timing.length / timing.sfreq / len(markers)
    if not np.allclose(np.diff([marker.onset for marker in markers]), spacing):
        return []
    return [Marker(number * spacing, _BREAK) for number in range(1, len(markers))]


def _labelled_by_file_name(part: Part) -> bool:
    card = part.contents.card
    return bool(card and has_task_field(card) and "labels" not in part.given)


def _refuse_misfit(part: Part, need: str) -> None:
    if not _labelled_by_file_name(part):
        refuse_misfit(part, need)


def _trial_labels(part: Part) -> Labels | None:
    if _labelled_by_file_name(part):
        return None
    if isinstance(part.samples, Cells):
        return find_labels(part, {len(part.samples)})
    shape = list(as_cube(part).shape)
    if part.samples.ndim > 2:
        stored = facts.find_channels(replace(part, doubts=[]), shape)
        if stored and len(stored) in shape and "labels" not in part.given:
            shape.remove(len(stored))
        if labels := find_labels(part, shape):
            return labels
        if any(array.size > 1 for _, array in part.named(names.LABELS[0], shared=False)):
            return None
    return find_labels(part, {1})  # the class of all that the file holds


def _recording(part: Part, arranged: Arranged, segments: Sequence[Segment]) -> Recording:
    kinds = facts.channel_kinds(part, len(arranged.channels))
    return Recording(str(part.contents.path), segments, arranged.sfreq, arranged.channels, kinds)


def _continuous(part: Part, arranged: Arranged, markers: Sequence[Marker]) -> Piece:
    part.keys["signal"] = part.name
    recording = _recording(part, arranged, [Segment(arranged.trials[0], run=part.run)])
    breaks = [Event(m.onset, 0.0, m.text) for m in markers if not is_marker(m.text)]
    cues = [marker for marker in markers if marker.text and is_marker(marker.text)]
    gaps = _gaps(arranged)
    breaks += [Event(gap, 0.0, _BREAK) for gap in gaps]
    recording = with_markers(with_events(recording, breaks), cues)
    if clock := arranged.clock:
        segments = [
            replace(one, start=one.start + time_lost(clock, arranged.sfreq, one.start))
            for one in recording.segments
        ]
        recording = replace(recording, segments=segments)
    return Piece(part, recording, sum(not marker.text for marker in markers), len(gaps))


def _gaps(arranged: Arranged) -> list[float]:
    """The samples that follow a gap, in seconds of signal."""
    return list(arranged.clock.breaks / arranged.sfreq) if arranged.clock else []


def _cut(part: Part, arranged: Arranged, labels: Labels | None) -> Piece:
    part.keys["trials"] = part.name
    count = len(arranged.trials)
    if labels is None and not part.task and count > 1:
        _refuse_misfit(part, "Each trial needs one label.")
    texts = marker_texts(part, labels) if labels else [part.task]
    texts = texts if len(texts) == count else texts * count
    facts_of_trials = _starts(part, arranged), texts, _groups(part, count), flags(part, count)
    gaps = [BadSpan(gap - 1 / arranged.sfreq, gap, "gap") for gap in _gaps(arranged)]
    segments, elapsed = [], 0
    for trial, start, text, group, flagged in zip(arranged.trials, *facts_of_trials, strict=True):
        marker = Marker(-start, text, group, flagged)
        segments.append(Segment(trial, [marker], gaps, elapsed / arranged.sfreq, part.run))
        elapsed += trial.shape[1]
    recording = replace(_recording(part, arranged, segments), already_cut=True)
    return Piece(part, recording, texts.count("") if labels else 0, len(gaps))


def _starts(part: Part, arranged: Arranged) -> list[float]:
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
