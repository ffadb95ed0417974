"""The events of a continuous signal: onsets with their labels, or a label for each sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mibench.data._markers import Marker
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._labels import (
    Labels,
    find_labels,
    flags,
    is_mne_events,
    marker_texts,
    refuse_misfit,
)
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import (
    Array,
    as_vector,
    columns,
    is_numeric,
    is_text,
    is_whole,
    present,
    rises,
)

_WIDEST_TABLE = 16
_SHORTEST_STRETCH = 10  # samples of one label, on average
_UNIT_WORDS = {"s": "s", "sec": "s", "seconds": "s", "ms": "ms"}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "samples": "samples"}
_GDF_TRIAL, _GDF_REJECTED = 768, 1023


class Timing(NamedTuple):
    """How a signal's samples lie in time."""

    length: int
    sfreq: float
    clock: Array | None  # each sample's time in seconds, if the file has it


class _Onsets(NamedTuple):
    name: str
    values: Array
    unit: str | None  # that its name or its table shows
    named: bool = True  # as onsets or events


def find_markers(part: Part, timing: Timing) -> list[Marker] | None:
    """A marker for each event, with empty text if it has no label. ``None`` if no array has any."""
    candidates = list(_candidates(part, timing.length))
    if given := part.given.get("onsets"):
        if not candidates:
            raise part.contents.refusal(
                f"'{given}' holds no onsets.",
                "In the card's 'arrays', 'onsets' names an array or a column of rising numbers.",
            )
        onsets, count = candidates[0], len(candidates[0].values)
        labels = find_labels(part, {count, timing.length}, near=onsets.name) if count else None
        if labels is None and count:
            refuse_misfit(part, "Each onset needs one label.")
        return (
            _at_onsets(part, onsets, labels or Labels("", np.ones(count)), timing) if count else []
        )
    # Any rising numbers could be onsets. Those that span the signal are, and else the name tells.
    spanning = [one for one in candidates if max([0, *_spans(part, one, timing).values()]) > 0.25]
    for onsets in spanning:
        counts = {len(onsets.values), *([timing.length] if onsets.named else [])}
        if labels := find_labels(part, counts, near=onsets.name):
            return _at_onsets(part, onsets, labels, timing)
    if labels := find_labels(part, {timing.length}):
        return _at_changes(part, labels, timing)
    for onsets in candidates:
        if onsets.named and (labels := find_labels(part, {len(onsets.values)}, near=onsets.name)):
            return _at_onsets(part, onsets, labels, timing)
    return None


def _candidates(part: Part, length: int) -> Iterator[_Onsets]:
    given = part.given.get("onsets")
    arrays = [(given, part.array(given))] if given else list(part.named(shared=False))
    arrays.sort(key=lambda pair: names.is_named(pair[0], names.TRIAL_STARTS))
    for name, array in sorted(arrays, key=lambda pair: names.rank(pair[0], names.ONSETS)):
        rank = names.rank(name, names.ONSETS)
        named = rank < len(names.ONSETS)
        if (vector := as_vector(array)) is not None:
            if given and len(vector) == length and not rises(vector):  # a pulse at each onset
                pulses = np.flatnonzero(np.diff(np.nan_to_num(vector) != 0, prepend=False))[::2]
                yield _Onsets(name, pulses + part.first_index, "samples")
            elif is_numeric(vector) and (given or _are_onsets(vector, length, rank)):
                word = _UNIT_WORDS.get(names.words(f"x {name}")[-1])
                yield _Onsets(name, vector, "samples" if rank == 0 else word, named)
        elif array.ndim == 2 and min(array.shape) <= _WIDEST_TABLE:
            table = columns(array)
            for number, column in enumerate(table):
                if _are_onsets(column, length, len(names.ONSETS)):
                    # Whole seconds beside durations of zero look the same, but lie closer.
                    from_mne = is_mne_events(table) and np.median(np.diff(column)) > 30
                    unit = "samples" if from_mne else None
                    yield _Onsets(f"{name}.{number + 1}", column, unit, named)
                    break


def _are_onsets(vector: Array, length: int, rank: int) -> bool:
    if not is_numeric(vector) or not 1 < len(vector) < length / 2:
        return False
    values = present(vector).astype(float)
    if len(values) < (2 if rank < len(names.ONSETS) else 4):
        return False
    counts_trials = bool((np.diff(values) == 1).all())
    # Events of each class may be listed together, but then the name has to tell.
    unsorted = rank < 2 and len(np.unique(values)) > 0.6 * len(values) and values.min() >= 0
    return not counts_trials and (rises(vector) or unsorted)


def _samples(part: Part, values: Array, unit: str, timing: Timing) -> Array:
    """Onsets as samples counted from 0."""
    values = values.astype(float)
    if unit == "samples":
        cropped = (a.item() for _, a in part.named("firstsamp") if a.size == 1 and is_numeric(a))
        return values - next(cropped, 0 if 0 in values else part.first_index)
    seconds, clock = values / (1000 if unit == "ms" else 1), timing.clock
    if clock is None or np.mean((seconds >= clock[0]) & (seconds <= clock[-1])) < 0.9:
        return seconds * timing.sfreq
    beyond = seconds - np.clip(seconds, clock[0], clock[-1])
    return np.interp(seconds, clock, np.arange(len(clock))) + beyond * timing.sfreq


def _spans(part: Part, onsets: _Onsets, timing: Timing) -> dict[str, float]:
    """The units under which the onsets lie in the signal, and how far through it they reach."""
    values, spans = present(onsets.values), {}
    for unit in _UNIT_NAMES:
        places = _samples(part, values, unit, timing) / timing.length
        possible = unit != "samples" or unit == onsets.unit or is_whole(values)
        if possible and places.size and np.mean((places >= 0) & (places <= 1)) >= 0.9:
            spans[unit] = float(places[places <= 1].max())
    return spans


def _unit(part: Part, onsets: _Onsets, timing: Timing) -> str:
    """The card's; the one that the name shows; or that under which the onsets fill the signal."""
    given, spans = part.given.get("onset_unit"), _spans(part, onsets, timing)
    if (stated := given or onsets.unit) and stated not in spans:
        part.doubts.append(
            f"As {_UNIT_NAMES[stated]}, many of the onsets '{onsets.name}' lie outside the "
            "signal, so all may be out of place. Check that they count from its first sample, "
            "and 'onset_unit' in the card's 'arrays': samples, s or ms."
        )
        return str(stated)
    if given or (stated and spans[stated] > 0.1):
        return str(stated)
    if not spans:
        raise part.contents.refusal(
            f"as seconds, milliseconds or samples, the onsets '{onsets.name}' lie outside the "
            f"{timing.length / timing.sfreq:.6g} s of '{part.name}'.",
            "Check the rate. Then name the onsets and their unit (samples, s or ms) in the card",
            onsets=onsets.name,
            onset_unit="samples",
        )
    # At 1000 Hz, samples and milliseconds are alike.
    if "samples" in spans and abs(spans["samples"] - spans.get("ms", 2)) < 0.01:
        del spans["ms"]
    unit, *rivals = sorted(spans, key=lambda unit: -spans[unit])
    if rivals and (spans[rivals[0]] > 0.3 or spans[unit] < 0.6 or stated):
        part.doubts.append(
            f"The onsets '{onsets.name}' were read as {_UNIT_NAMES[unit]}, and then reach "
            f"{spans[unit]:.0%} of the way through the signal. If they are not, write "
            f"'onset_unit: {rivals[0]}' in the card's 'arrays'."
        )
    return unit


def _at_onsets(part: Part, onsets: _Onsets, labels: Labels, timing: Timing) -> list[Marker]:
    unit = _unit(part, onsets, timing)
    part.keys |= {"onsets": onsets.name, "onset_unit": unit}
    part.notes.append(f"The onsets are '{onsets.name}', in {_UNIT_NAMES[unit]}.")
    if "onsets" not in part.given and names.is_named(onsets.name, names.TRIAL_STARTS):
        part.doubts.append(
            f"'{onsets.name}' marks where each trial starts, and the cue may come later: after 2 s "
            "in BCI Competition IV 2a, and 3 s in 2b. The card's 'window' counts from the start."
        )
    places = np.round(_samples(part, onsets.values, unit, timing))
    known = np.isfinite(places)
    if len(labels.values) != len(places):  # each sample has one
        at = np.clip(np.nan_to_num(places), 0, timing.length - 1).astype(int)
        labels = labels._replace(values=labels.values[at])
    flagged = np.array(flags(part, len(places))) | _rejected_in_gdf(places, labels.values)
    events = zip(places.tolist(), marker_texts(part, labels), known, flagged, strict=True)
    return [
        Marker(place / timing.sfreq, text, flagged=bool(flag)) if timed else Marker(0.0, "")
        for place, text, timed, flag in events
    ]


def _rejected_in_gdf(places: Array, codes: Array) -> Array:
    """BioSig keeps GDF's codes, of which one rejects the trial that it lies in."""
    if is_text(codes):
        return np.zeros(len(codes), bool)
    trials = np.searchsorted(np.sort(places[codes == _GDF_TRIAL]), places, side="right")
    return np.isin(trials, trials[codes == _GDF_REJECTED]) & (trials > 0)


def _at_changes(part: Part, labels: Labels, timing: Timing) -> list[Marker]:
    """A trial starts wherever the label changes."""
    values, card = labels.values, part.contents.card
    levels = np.unique(values, return_inverse=True)[1]
    firsts = np.flatnonzero(np.diff(levels, prepend=-1))
    if len(firsts) > len(values) / _SHORTEST_STRETCH:
        raise part.contents.refusal(
            f"'{labels.name}' has a label for each row or column of '{part.name}', but changes too "
            "often to be that of a sample.",
            "If each is a trial, save them as (trials, channels, samples).",
        )
    own = values[firsts]
    lengths = np.diff(firsts, append=len(values))
    starts = np.isin(own, present(own))
    if not is_text(own):
        # 0 is the time between trials, unless something else is, or it would leave one class.
        others = set(own[starts].tolist()) - {0}
        pulses = np.median(lengths[own != 0]) < _SHORTEST_STRETCH if others else True
        is_class = not starts.all() or min(others, default=0) < 0 or len(others) < 2
        if not (labels.one_hot or (card and card.tasks_of("0")) or (is_class and not pulses)):
            starts &= own != 0
    texts = marker_texts(part, labels._replace(values=own[starts]))
    part.notes.append(f"A trial starts wherever '{labels.name}' changes to another class.")
    held = lengths[starts]
    uses = np.bincount(levels[firsts])
    paused = not starts.all() or (len(uses) > 2 and uses.max() >= len(firsts) // 2)
    if not paused and held.max() > 1.8 * held[:-1].min(initial=held.max()):
        part.doubts.append(
            f"'{labels.name}' has no pause between trials, so those of one class that follow each "
            "other count as one. If the file has their onsets, name them as 'onsets' in the "
            "card's 'arrays'."
        )
    return [
        Marker(at / timing.sfreq, t) for at, t in zip(firsts[starts].tolist(), texts, strict=True)
    ]
