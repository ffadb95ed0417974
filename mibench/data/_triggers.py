"""Markers from trigger channels, and which of several such lines holds the tasks."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._channels import find_channel
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Samples, with_markers

#: As ``marker_column``, this asks for the file's own events and for no channel.
ANNOTATIONS = "annotations"

_CODE_ROUNDING = 0.2  # how far a file's resolution may move a trigger code from a whole number
_SHORTEST_COUNT = 6  # fewer rising codes may be a few tasks in a row

Lines = dict[str, list[Marker]]


def with_triggers(
    recording: Recording, scales: Sequence[float | None] | None = None, card: Card | None = None
) -> Recording:
    """Add the markers of the trigger channels, or take those of the card's ``marker_column``.

    ``scales`` are the volts per number that were applied to each channel.
    """
    own = [m._replace(onset=m.onset + s.start) for s in recording.segments for m in s.markers]

    def lines_of(names: Sequence[str]) -> Lines:
        rows = {name: recording.channels.index(name) for name in names}
        return {
            n: _line(recording, row, scales[row] if scales else None) for n, row in rows.items()
        }

    if card and card.marker_column:
        if card.marker_column.lower() == ANNOTATIONS:
            return recording
        name = find_channel(card.marker_column, recording.channels)
        if name is not None:
            return with_markers(recording, lines_of([name])[name])
        if choices := recording.names("trigger") + recording.names("pulses"):
            asked = unknown("channel", card.marker_column, [*choices, ANNOTATIONS])
            raise InputError(f"{recording.origin}: marker_column: {asked}")
        return recording.warn(
            f"'marker_column: {card.marker_column}' has no effect, as the recording has no such "
            "channel, and no trigger channel at all. Remove it from the card."
        )
    lines = {name: line for name, line in lines_of(recording.names("trigger")).items() if line}
    if unnamed := not lines and not own:
        lines = {name: line for name, line in lines_of(recording.names("pulses")).items() if line}
    if not lines:
        return recording
    used, doubt = _choose(lines, card, recording.origin)
    if unnamed or len(used) < len(lines):
        recording = recording.note(
            f"The markers are those of {listed(used)}. 'marker_column' can name another channel."
        )
    markers = [*own, *(marker for name in used for marker in lines[name])]
    return with_markers(recording, markers).warn(*filter(None, [doubt]))


def _line(recording: Recording, row: int, scale: float | None) -> list[Marker]:
    """A marker wherever one channel takes a new code."""
    values = np.nan_to_num(np.concatenate([segment.data[row] for segment in recording.segments]))
    codes = _codes(values, scale, is_status=recording.channels[row].casefold() == "status")
    firsts = np.cumsum([0, *(segment.data.shape[1] for segment in recording.segments)])
    markers = []
    for sample in np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0)).tolist():
        number = int(np.searchsorted(firsts, sample, side="right")) - 1
        onset = recording.segments[number].start + (sample - int(firsts[number])) / recording.sfreq
        markers.append(Marker(onset, as_label(f"{codes[sample]:.12g}")))
    return markers


def _codes(values: Samples, scale: float | None, *, is_status: bool) -> Samples:
    if scale and 0 < np.abs(values).max() < 0.5:
        values = values / scale  # it was read as a voltage
    if np.abs(values - values.round()).max() < min(_CODE_ROUNDING, np.abs(values).max() / 2):
        values = values.round()
    elif np.count_nonzero(np.diff(values)) > values.size / 2:
        return np.zeros_like(values)  # an analogue signal holds no codes
    if is_status:
        values = values % 2**16  # BioSemi keeps the amplifier's state above the trigger's 16 bits
        first = int(np.argmax(values != values[0]))
        if first and values[0] not in values[first:]:
            values[:first] = 0  # the port's state before the experiment set it
    return values


def _choose(lines: Lines, card: Card | None, origin: str) -> tuple[list[str], str | None]:
    """The lines to take markers from, and any warning about that choice."""
    lines = {name: line for name, line in lines.items() if not numbers_markers(name, line)} or lines
    cues = {n: [m for m in line if card and card.tasks_of(m.text)] for n, line in lines.items()}
    cues = {name: line for name, line in cues.items() if line} or lines
    names = without_echoes(lines, cues)
    if len(names) == 1:
        return names, None
    codes = [{marker.text for marker in cues[name]} for name in names]
    onsets = [{marker.onset for marker in cues[name]} for name in names]
    share_codes = any(a & b for a, b in combinations(codes, 2))
    coincide = any(a & b for a, b in combinations(onsets, 2))
    fix = f"Name one in the card, as in 'marker_column: {names[0]}'."
    if not share_codes and not coincide:
        return names, f"The markers of {listed(names)} were pooled. If only one holds tasks: {fix}"
    doubt = f"The channels {listed(names)} could each hold the markers."
    if cues is not lines:
        raise InputError(f"{origin}: {doubt} {fix}")
    return names[:1], f"{doubt} '{names[0]}' was used. {fix}"


def numbers_markers(name: str, line: list[Marker]) -> bool:
    """Whether a line numbers the markers of another, and so takes every code once."""
    steps = np.diff([float(marker.text) for marker in line])
    running = len(line) >= _SHORTEST_COUNT and np.mean(steps == 1) > 0.8
    return bool(running and np.mean(steps > 0) > 0.95) or bool(re.search(r"(?i)index|count", name))


def without_echoes(lines: Lines, cues: Lines) -> list[str]:
    """The lines of ``cues`` that say something which a fuller one does not, the fullest first."""
    n_codes = {name: len({marker.text for marker in lines[name]}) for name in cues}

    def echoes(name: str, fuller: str) -> bool:
        flag = n_codes[name] == 1 < n_codes[fuller]  # one bit of the code, or that there is one
        coincide = {m.onset for m in lines[name]} <= {m.onset for m in lines[fuller]}
        return (flag and coincide) or set(cues[name]) <= set(cues[fuller])

    kept: list[str] = []
    for name in sorted(cues, key=lambda name: (-n_codes[name], -len(cues[name]))):
        if not any(echoes(name, fuller) for fuller in kept):
            kept.append(name)
    return kept
