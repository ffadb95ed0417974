"""Leaving out the channels that a card calls bad, and repairing them from their neighbours."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
from numpy.typing import NDArray

from mibench._english import listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._channels import find_channel, make_info, scalp_sites
from mibench.data._recording import Recording

_BAD = "marked bad"
_REPAIRABLE = (_BAD, "mostly flat or at the rail", "no values")  # why they were left out
_FEWEST_GOOD = 4
_ORIGIN = (0.0, 0.0, 0.04)  # m: MNE's centre of the head


def without_bads(recording: Recording, card: Card, subject: str) -> Recording:
    """With the step ``interpolate``, they are put back, before any step can mix them in."""
    own = (b for b in card.bads if b.concerns(subject, recording.session, recording.run))
    known = [*recording.channels, *recording.left_out]
    found = {name: find_channel(name, known) for entry in own for name in entry.channels}
    if absent := [name for name, channel in found.items() if channel is None]:
        recording = recording.warn(
            f"'bads' names {listed(absent)}, which the recording does not have. "
            f"Its channels are {listed(known, 40)}."
        )
    order = list(recording.channels)
    # An EOG channel may have an electrode's name, and must not come back as EEG.
    typed = {find_channel(name, known): kind for name, kind in card.channel_types.items()}
    kinds = typed | dict(zip(order, recording.kinds, strict=True))
    if bad := [name for name in order if name in found.values()]:
        recording = recording.pick([name for name in order if name not in bad])
        recording = replace(recording, left_out=recording.left_out | dict.fromkeys(bad, _BAD))
        if not recording.rows("eeg"):
            raise InputError(f"{recording.origin}: 'bads' leaves no EEG channel. Use 'exclude'.")
    if card.bads:
        recording = _with_own_gaps(recording, card)
    if "interpolate" not in card.steps:
        return recording
    others = {
        n: f"{kinds[n]}, {why}"
        for n, why in recording.left_out.items()
        if why in _REPAIRABLE and kinds.get(n, "eeg") != "eeg"
    }
    repaired = interpolate(replace(recording, left_out=recording.left_out | others))
    return repaired.pick(
        [*dict.fromkeys(n for n in (*order, *repaired.channels) if n in repaired.channels)]
    )


def _with_own_gaps(recording: Recording, card: Card) -> Recording:
    """Forget the gaps of the channels that went, and count those of any that are bad elsewhere."""
    segments = [
        replace(s, lacking={n: gaps for n, gaps in s.lacking.items() if n in recording.channels})
        for s in recording.segments
    ]
    recording = replace(recording, segments=segments)
    is_all_used = card.steps or not card.channels
    return recording.relying_on(recording.names("eeg")) if is_all_used else recording


def interpolate(recording: Recording) -> Recording:
    """Put back the bad channels that have a place, by MNE's spherical splines."""
    lost = [name for name, why in recording.left_out.items() if why in _REPAIRABLE]
    sites = scalp_sites([*recording.names("eeg"), *lost])
    good, bad = (
        [name for name in names if name in sites] for names in (recording.names("eeg"), lost)
    )
    if len(good) < _FEWEST_GOOD:
        bad = []
    if unplaced := [name for name in lost if name not in bad]:
        recording = recording.warn(
            f"Not interpolated, and so left out: {listed(unplaced)}. That needs a 10-05 name, and "
            f"{_FEWEST_GOOD} good channels that have one."
        )
    if not bad:
        return recording
    rows, weights = [recording.channels.index(n) for n in good], _weights(tuple(good), tuple(bad))
    return replace(
        recording.map_moments(lambda data: np.vstack([data, weights @ data[rows]])),
        channels=[*recording.channels, *bad],
        kinds=[*recording.kinds, *["eeg"] * len(bad)],
        left_out={name: why for name, why in recording.left_out.items() if name not in bad},
        interpolated=bad,
    )


@cache
def _weights(good: tuple[str, ...], bad: tuple[str, ...]) -> NDArray[np.float64]:
    """The repair is linear, so that of a unit impulse in each good channel gives its matrix."""
    info = make_info([*good, *bad], 100.0)
    info["bads"] = list(bad)
    raw = mne.io.RawArray(np.eye(len(good) + len(bad), len(good)), info, verbose="error")
    return np.asarray(raw.interpolate_bads(origin=_ORIGIN, verbose="error").get_data(list(bad)))
