"""What is done alike after each reader: channels are sorted, triggers read, and the unit set."""

from dataclasses import replace
from statistics import mode

import numpy as np

from mibench.data._card import Card
from mibench.data._channel_kinds import sort_channels
from mibench.data._channels import find_channel
from mibench.data._recording import Recording
from mibench.data._triggers import with_triggers
from mibench.data._units import INFERRED_UNIT, infer_unit, volts_per
from mibench.data.readers._reading import Reading

_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


def finish(reading: Reading, card: Card | None, *, own_markers: bool = True) -> Recording:
    """Make a reading ready to be tidied. Without ``own_markers``, a table will give them."""
    recording = reading.recording
    column = card.marker_column if card and own_markers and not reading.chose_markers else None
    if column and (line := find_channel(column, recording.channels)):
        declared = dict(zip(recording.channels, recording.kinds, strict=True)) | {line: "stim"}
        recording = replace(recording, kinds=list(declared.values()))
    recording = sort_channels(recording, card)
    if recording.already_cut and column:
        recording = recording.warn(
            f"'marker_column: {column}' has no effect, as these trials are already cut and "
            "labelled. Remove it from the card."
        )
    elif own_markers and not (recording.already_cut or reading.chose_markers):
        recording = with_triggers(recording, reading.scales, card)
    return _in_volts(reading._replace(recording=recording), card.unit if card else None)


def _in_volts(reading: Reading, unit: str | None) -> Recording:
    """The card's unit holds, whatever the file says. Where neither says, the amplitude does."""
    recording, scales = reading.recording, reading.scales
    eeg = recording.rows("eeg") or list(range(len(scales)))
    if unit:
        factors = [volts_per(unit) / (scale or 1.0) for scale in scales]
    elif None in scales:
        unstated = [row for row in eeg if scales[row] is None]
        guess = infer_unit([segment.data[unstated or eeg] for segment in recording.segments])
        usual = volts_per(guess) if unstated else mode(scales[row] for row in eeg)
        factors = [1.0 if scale else usual or 1.0 for scale in scales]
        if unstated:
            recording, unit = recording.note(INFERRED_UNIT.format(guess)), guess
    else:
        factors = [1.0]
    if set(factors) != {1.0}:
        recording = recording.map_moments(lambda data: data * np.array(factors)[:, None])
    stated = mode(scales[row] or 1.0 for row in eeg)
    return replace(recording, unit=unit or recording.unit or _UNITS.get(float(f"{stated:.3g}")))
