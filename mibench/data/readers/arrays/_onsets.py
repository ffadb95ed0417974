"""The events of a continuous signal: onsets with their labels, or a label for each sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mibench.data._markers import Marker
from mibench.data.readers._table_stamps import LONGEST_JITTER
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._classes import marker_texts
from mibench.data.readers.arrays._clock import Timing
from mibench.data.readers.arrays._labels import (
    Labels,
    find_labels,
    flags,
    is_mne_events,
    refuse_misfit,
)
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._stretches import at_changes
from mibench.data.readers.arrays._values import (
    Array,
    as_vector,
    columns,
    is_numeric,
    is_whole,
    present,
    rises,
)

_WIDEST_TABLE = 16
_PER_SECOND = {"s": 1, "ms": 1000}
_UNIT_WORDS = {"s": "s", "sec": "s", "seconds": "s", "ms": "ms"}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "samples": "samples"}
_GDF_TRIAL, _GDF_REJECTED = 768, 1023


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
        return at_changes(part, labels, timing.sfreq)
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
    return timing.places(values / _PER_SECOND[unit])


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
    _say_rivals(part, onsets, places, timing)
    if unit != "samples":
        places = timing.rows(part, onsets.name, onsets.values / _PER_SECOND[unit])
    known, at = np.isfinite(places), np.arange(len(places))
    if len(labels.values) != len(places):  # each sample has one
        at = np.clip(np.nan_to_num(places), 0, timing.length - 1).astype(int)
    flagged = np.array(flags(part, len(places))) | _rejected_trials(part, places, labels.values[at])
    events = zip(places.tolist(), marker_texts(part, labels, at), known, flagged, strict=True)
    return [
        Marker(place / timing.sfreq, text, flagged=bool(flag)) if timed else Marker(0.0, "")
        for place, text, timed, flag in events
    ]


def _say_rivals(part: Part, onsets: _Onsets, places: Array, timing: Timing) -> None:
    """A trial's start, its cue and its end all rise alike."""
    spacing = np.median(np.diff(np.sort(present(places)))) if len(places) > 2 else 0
    for other in _candidates(part, timing.length):
        if other.name == onsets.name or len(other.values) != len(places):
            continue
        if names.is_named(other.name, names.ENDS) or not (spans := _spans(part, other, timing)):
            continue
        unit = max(spans, key=lambda unit: spans[unit])
        lag = np.nanmedian(_samples(part, other.values, unit, timing) - places)
        if LONGEST_JITTER * timing.sfreq < abs(lag) < spacing:
            part.doubts.append(
                f"The onsets were taken from '{onsets.name}', but '{other.name}', "
                f"{abs(lag) / timing.sfreq:.2g} s {'later' if lag > 0 else 'earlier'}, could hold "
                f"them too. To use it, write 'onsets: {other.name}, onset_unit: {unit}' in the "
                "card's 'arrays'."
            )


def _rejected_trials(part: Part, places: Array, codes: Array) -> Array:
    """BioSig flags a whole trial of several events: in a list, or by one of GDF's codes."""
    starts = np.sort(places[codes == _GDF_TRIAL])
    if not starts.size:
        stored = (array for _, array in part.named("trig", shared=False) if rises(array.ravel()))
        starts = next(stored, starts).ravel() - part.first_index
    trials = np.searchsorted(starts, places, side="right")
    listed = np.array([False, *flags(part, len(starts))])[trials]
    return listed | (np.isin(trials, trials[codes == _GDF_REJECTED]) & (trials > 0))
