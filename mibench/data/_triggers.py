"""Markers from trigger channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._channels import find_channel
from mibench.data._marker_lines import ANNOTATIONS, Lines, choose_lines
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Samples, with_markers

_CODE_ROUNDING = 0.2  # how far a file's resolution may move a trigger code from a whole number
_SETTLING = 0.002  # seconds that the bits of a port may take to change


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
    if _one_for_each_class(lines, card):
        markers = [m._replace(text=name) for name, line in lines.items() for m in line]
        note = f"{listed(lines)} each pulse with the same code, so their names are the markers."
        return with_markers(recording, [*own, *markers]).note(note)
    lines = {ANNOTATIONS: own, **lines} if own else lines
    used, doubt = choose_lines(lines, card, recording.origin)
    if unnamed or len(used) < len(lines):
        recording = replace(recording, marker_line=used[0] if len(used) == 1 else None).note(
            f"The markers are those of {listed(used)}. 'marker_column' can name another channel."
        )
    markers = [marker for name in used for marker in lines[name]]
    if ANNOTATIONS not in used and card and card.names_tasks:
        markers += [marker for marker in own if not card.tasks_of(marker.text)]
    return with_markers(recording, markers).warn(*filter(None, [doubt]))


def _one_for_each_class(lines: Lines, card: Card | None) -> bool:
    """Whether the lines are digital inputs, of which one at a time is set."""
    markers = [marker for line in lines.values() for marker in line]
    apart = len({marker.onset for marker in markers}) == len(markers)
    known = card and card.tasks_of(markers[0].text)
    return len(lines) > 1 and apart and len({m.text for m in markers}) == 1 and not known


def _line(recording: Recording, row: int, scale: float | None) -> list[Marker]:
    """A marker wherever one channel takes a new code."""
    values = np.nan_to_num(np.concatenate([segment.data[row] for segment in recording.segments]))
    codes = _codes(values, scale, is_status=recording.channels[row].casefold() == "status")
    firsts = np.cumsum([0, *(segment.data.shape[1] for segment in recording.segments)])
    markers = []
    for sample in _onsets(codes, max(_SETTLING * recording.sfreq, 1)):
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


def _onsets(codes: Samples, settling: float) -> list[int]:
    """Where a new code starts. Some of its bits may come, or go, a sample before the others."""
    starts = np.flatnonzero(np.diff(codes, prepend=0))
    lengths = np.diff(starts, append=len(codes))

    def is_part(run: int, whole: int) -> bool:
        if not 0 <= whole < len(starts) or lengths[whole] < 3 * lengths[run]:
            return False
        part, code = codes[starts[[run, whole]]]
        return bool(part % 1 == 0 < code and int(part) & int(code) == part)

    return [
        int(start)
        for run, start in enumerate(starts)
        if codes[start]
        and not (lengths[run] <= settling and (is_part(run, run + 1) or is_part(run, run - 1)))
    ]
