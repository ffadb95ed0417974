"""The last step of reading, which is the same for every format."""

from dataclasses import replace

import numpy as np

from mibench._english import listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._channels import find_channel, standard_names
from mibench.data._missing import held_samples, shares_held, with_gaps
from mibench.data._recording import KEPT_KINDS, Recording

_COSTLY = 0.02  # of a run


def tidy(recording: Recording, card: Card | None = None) -> Recording:
    """Finish a recording whose channels are sorted into kinds.

    Names become standard, channels that no step can use are dropped, and gaps are marked.
    """
    everything = [*recording.channels, *recording.left_out]
    typed = card.channel_types if card else {}
    if absent := [name for name in typed if find_channel(name, everything) is None]:
        recording = recording.warn(
            f"'channel_types' names {listed(absent)}, which the recording does not have. "
            f"Its channels are {listed(dict.fromkeys(everything), 40)}."
        )
    recording = _usable(_renamed(recording))
    held = held_samples(recording)
    eeg = recording.rows("eeg")
    shares = {recording.channels[row]: share for row, share in shares_held(held, eeg).items()}
    used = [recording.channels[row] for row in _rows_used(recording, card)]
    if costly := [name for name in used if _COSTLY < shares.get(name, 0) <= 0.5]:
        recording = recording.warn(
            f"Often flat or at the rail: {listed(costly, 12)}. To lose a channel and keep the "
            "trials, give it the type 'misc' in the card's 'channel_types'."
        )
    stuck = [name for name, share in shares.items() if share > 0.5]
    if 0 < len(stuck) < len(eeg):
        recording = replace(
            recording.pick([name for name in recording.channels if name not in stuck]),
            left_out=recording.left_out | dict.fromkeys(stuck, "mostly flat or at the rail"),
        ).warn(f"Left out, as they are flat or at the rail for most of a run: {listed(stuck)}.")
        held = held_samples(recording)
    return with_gaps(recording, held, _rows_used(recording, card))


def _rows_used(recording: Recording, card: Card | None) -> list[int]:
    """The EEG that reaches the trials: the card's choice, unless a step may mix the rest in."""
    eeg = recording.rows("eeg")
    if card and card.bads:  # their gaps count only once it is known that this run keeps them
        bads = {find_channel(n, recording.channels) for entry in card.bads for n in entry.channels}
        eeg = [row for row in eeg if recording.channels[row] not in bads] or eeg
    if not card or not card.channels or card.steps:
        return eeg
    chosen = {find_channel(name, recording.channels) for name in card.channels}
    return [row for row in eeg if recording.channels[row] in chosen] or eeg


def _renamed(recording: Recording) -> Recording:
    renamed = dict(zip(recording.channels, standard_names(recording.channels), strict=True))
    return replace(
        recording,
        channels=list(renamed.values()),
        left_out={renamed.get(old, old): why for old, why in recording.left_out.items()},
        positions={renamed[old]: xyz for old, xyz in recording.positions.items() if old in renamed},
        marked_bad=[renamed.get(old, old) for old in recording.marked_bad],
    )


def _usable(recording: Recording) -> Recording:
    names = recording.channels
    pieces = [segment.data for segment in recording.segments]
    doubtful = np.flatnonzero(np.isnan(pieces[0][:, :1]).all(axis=1)).tolist()
    nothing = [row for row in doubtful if all(np.isnan(piece[row]).all() for piece in pieces)]
    useless = dict.fromkeys(recording.marked_bad, "marked bad")
    useless |= {names[row]: "no values" for row in nothing}
    kinds = zip(names, recording.kinds, strict=True)
    kept = [name for name, kind in kinds if kind in KEPT_KINDS and name not in useless]
    recording = replace(recording, left_out=recording.left_out | useless).pick(kept)
    if not recording.rows("eeg"):
        reasons = (f"{name}: {why}" for name, why in recording.left_out.items())
        raise InputError(
            f"{recording.origin}: none of its channels holds EEG ({listed(reasons, 25)}). Check "
            "that it is a recording. 'channel_types' in the card can say which channels are EEG."
        )
    return recording
