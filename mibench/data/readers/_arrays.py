"""Arrays in ``.mat``, ``.npz`` and ``.npy`` files: continuous signals, and trials already cut."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mibench._errors import InputError
from mibench.data._array_card import Arrays
from mibench.data._card import Card
from mibench.data._channels import standard_name
from mibench.data._recording import Recording, Segment
from mibench.data._units import volts_per
from mibench.data.readers._eeglab import eeglab_files, read_eeglab
from mibench.data.readers._reading import Reading, damage_explained
from mibench.data.readers.arrays._beside import ARRAY_SUFFIXES as ARRAY_SUFFIXES
from mibench.data.readers.arrays._beside import Companion, companions
from mibench.data.readers.arrays._beside import holds_signal as holds_signal
from mibench.data.readers.arrays._doubts import gap_count, layout_doubts, unlabelled_count
from mibench.data.readers.arrays._facts import find_units
from mibench.data.readers.arrays._loading import is_matlab, load_arrays
from mibench.data.readers.arrays._part import Contents
from mibench.data.readers.arrays._parts import find_parts
from mibench.data.readers.arrays._pieces import Piece, read_part

_EEGLAB_FIELDS = ("data", "srate", "nbchan", "pnts", "event.latency")


class Layout(NamedTuple):
    """A file as it was read, and what a card would say to read it so."""

    reading: Reading
    arrays: dict[str, Any] | None
    unit: str | None  # that the file gives all its channels


def read_arrays(path: Path, card: Card | None) -> Reading:
    """Read the arrays that the card names, and work out the rest."""
    return read_layout(path, card).reading


def array_files(path: Path, card: Card | None) -> list[Path]:
    """The other files that are read with this one."""
    files = [companion.path for companion in companions(path)]
    if is_matlab(path):
        with suppress(InputError):  # it is no EEGLAB dataset
            files += eeglab_files(path)
    return files


def read_layout(path: Path, card: Card | None) -> Layout:
    """``read_arrays``, with what it has worked out."""
    contents = _contents(path, card)
    if _is_eeglab(contents):
        reading = read_eeglab(path, card)
        return Layout(reading._replace(recording=_chosen(reading.recording, card)), None, None)
    parts, doubts = find_parts(contents)
    pieces = [piece for part in parts for piece in read_part(part)]
    pieces, left_out = _with_labels(pieces)
    first = pieces[0]
    units = [
        [card.unit] * len(piece.recording.channels)
        if card and card.unit
        else find_units(piece.part, piece.recording.segments[0].data)
        for piece in pieces
    ]
    units = units if all(units) else [[]] * len(pieces)
    doubts += [doubt for piece in pieces for doubt in piece.part.doubts]
    doubts += layout_doubts(pieces)
    recording = replace(
        first.recording,
        segments=_joined(pieces, units),
        joined_runs=True,
        notes=list(dict.fromkeys(note for piece in pieces for note in piece.part.notes)),
        warnings=list(dict.fromkeys(doubts)),
        file_faults=[*left_out, *unlabelled_count(pieces), *gap_count(pieces)],
    )
    scales = [volts_per(units[0][row]) if units[0] else None for row in range(len(recording.kinds))]
    distinct = {unit for own in units for unit in own}
    recording = replace(recording, unit=next(iter(distinct)) if len(distinct) == 1 else None)
    return Layout(Reading(_chosen(recording, card), scales), _keys(pieces), recording.unit)


def _contents(path: Path, card: Card | None) -> Contents:
    arrays = load_arrays(path)
    beside: dict[str, Companion] = {}
    for companion in companions(path):
        with damage_explained(companion.path):
            its = load_arrays(companion.path, companion.name)
        beside |= {name: companion for name in its if name not in arrays}
        arrays |= {name: value for name, value in its.items() if name not in arrays}
    # The keys of a first look are our own guesses, whose doubts are still to be told.
    given = card.arrays if card and card.names_tasks else None
    return Contents(path, arrays, beside, card, given or Arrays())


def _is_eeglab(contents: Contents) -> bool:
    if not is_matlab(contents.path) or contents.given != Arrays():
        return False
    return any(
        all(prefix + field in contents.arrays for field in _EEGLAB_FIELDS)
        for prefix in ("EEG.", "")
    )


def _with_labels(pieces: list[Piece]) -> tuple[list[Piece], list[str]]:
    """Leave out the arrays without labels, as a competition's test part is, if others have some."""
    labelled = {piece.part.name for piece in pieces if piece.recording.marker_counts()}
    messages = []
    for piece in pieces if labelled else ():
        if piece.part.name not in labelled:
            cut, count = piece.recording.already_cut, len(piece.recording.segments)
            what = f"the {count} trials of '{piece.part.name}'" if cut else f"'{piece.part.name}'"
            messages.append(f"Left out, for want of labels: {what}.")
    return [piece for piece in pieces if piece.part.name in labelled] or pieces, messages


def _joined(pieces: Sequence[Piece], units: Sequence[Sequence[str]]) -> list[Segment]:
    """The pieces one after another, in volts where their unit is known."""
    first, segments, elapsed = pieces[0], [], 0.0
    for piece, own_units in zip(pieces, units, strict=True):
        own = piece.recording
        for fact, words in {"sfreq": "rate", "channels": "channels", "already_cut": "kind"}.items():
            if getattr(own, fact) != getattr(first.recording, fact):
                raise first.part.contents.refusal(
                    f"its parts {first.part.run or first.part.task} and "
                    f"{piece.part.run or piece.part.task} differ in their {words}.",
                    "Save them in separate files, or name one as 'trials' or 'signal' in the "
                    "card's 'arrays'.",
                )
        scales = np.array([[volts_per(unit)] for unit in own_units])
        for segment in own.segments:
            data = segment.data * scales if own_units else segment.data
            data = np.ascontiguousarray(data, dtype=float)
            segments.append(replace(segment, data=data, start=elapsed + segment.start))
        elapsed = segments[-1].start + segments[-1].data.shape[1] / own.sfreq
    return segments


def _chosen(recording: Recording, card: Card | None) -> Recording:
    """Under ``arrays``, the card's channels are chosen here; otherwise as in any other format."""
    if not (card and card.arrays and card.channels):
        return recording
    wanted = {*map(standard_name, card.channels)}
    unwanted = [name for name in recording.channels if standard_name(name) not in wanted]
    declared = zip(recording.channels, recording.kinds, strict=True)
    kinds = ["misc" if name in unwanted and kind == "eeg" else kind for name, kind in declared]
    return replace(recording, kinds=kinds, left_out=dict.fromkeys(unwanted, "not in the card"))


def _keys(pieces: Sequence[Piece]) -> dict[str, Any]:
    """One value for a key in which the parts agree, and else a list of their arrays."""
    found = list({piece.part.name: piece.part.keys for piece in pieces}.values())
    keys = {}
    for key in Arrays.model_fields:
        values = [own.get(key) for own in found]
        if None not in values and len(set(values)) == 1:
            keys[key] = values[0]
        elif None not in values and key not in ("start", "onset_unit"):
            keys[key] = values
    return keys
