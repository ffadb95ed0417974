"""Warnings about a whole file of arrays, once its pieces are read."""

from collections.abc import Sequence

import numpy as np

from mibench._english import listed
from mibench.data._card import has_task_field
from mibench.data.readers._table_clock import TIME_JUMPS
from mibench.data.readers.arrays._part import card_text
from mibench.data.readers.arrays._pieces import Piece
from mibench.data.readers.arrays._values import has_trigger_row, is_text, is_whole, rises


def unlabelled_count(pieces: Sequence[Piece]) -> list[str]:
    """Count the trials or events whose label is missing."""
    count = sum(piece.n_unlabelled for piece in pieces)
    total = count + sum(piece.recording.marker_counts().total() for piece in pieces)
    noun = "trials" if pieces[0].recording.already_cut else "events"
    return [f"{count} of {total} {noun} have no label, and were left out."] if count else []


def gap_count(pieces: Sequence[Piece]) -> list[str]:
    """Count the places at which the clock or the counter shows that samples are missing."""
    count, card = sum(piece.n_gaps for piece in pieces), pieces[0].part.contents.card
    message = TIME_JUMPS.format(count)
    if card and card.events:
        message += " The onsets of 'events' have to be times: in samples, they slip at each jump."
    return [message] if count else []


def _rows_of_trials(piece: Piece) -> list[str]:
    """Of a matrix without labels, whose supposed channels begin or end in what is like a class."""
    data = piece.recording.segments[0].data
    if len(piece.recording.segments) > 1 or piece.recording.marker_counts() or len(data) < 8:
        return []
    if len(np.unique(data[:, data.shape[1] // 2])) < 0.7 * len(data):
        return []
    # A signal in whole numbers may well start at about zero.
    edges = [*data.T[-4:], *(() if is_whole(data[-1]) else data.T[:4])]
    if not any(is_whole(edge) and 1 < len(np.unique(edge)) <= len(data) / 3 for edge in edges):
        return []
    return [
        f"'{piece.part.name}' was read as {len(data)} channels, but seems to hold {len(data)} "
        "trials, each in one row with its labels at an end. If so, save the samples as X of "
        "(trials, channels, samples), and the column with the classes as y."
    ]


def _unused_vectors(pieces: Sequence[Piece]) -> list[str]:
    """Of a file in which nothing marks a trial, the arrays that its owner may know to do so."""
    part, recording = pieces[0].part, pieces[0].recording
    card = part.contents.card
    if any(piece.recording.marker_counts() for piece in pieces) or has_trigger_row(part.samples):
        return []
    if card and (card.events or card.marker_column or has_task_field(card)):
        return []
    lengths = (1, *recording.segments[0].data.shape)
    count = len(recording.segments) if recording.already_cut else None
    vectors = {
        name: array
        for name, array in part.named()
        if array.squeeze().ndim == 1 and array.size not in lengths and count in (None, array.size)
    }
    rising = [name for name, array in vectors.items() if rises(array)]
    others = [name for name in vectors if name not in rising]
    shown = listed((f"{name} {array.shape}" for name, array in vectors.items()), 12)
    if others and (rising or recording.already_cut):
        line = {"labels": max(others, key=lambda name: is_text(vectors[name]))}
        if not recording.already_cut:
            line["onsets"] = max(rising, key=lambda name: is_whole(vectors[name]))
        fix = f"If they are among {shown}, say so in the card, as in 'arrays: {card_text(line)}'."
    elif rising and not recording.already_cut:
        fix = f"If {shown} hold onsets, save them as one array, and a label for each in another."
    else:
        return []
    return [f"No labels were found for '{part.name}'. {fix}"]


def layout_doubts(pieces: Sequence[Piece]) -> list[str]:
    """What the layout as a whole leaves open."""
    doubts = _unused_vectors(pieces) + _rows_of_trials(pieces[0])
    part = pieces[0].part
    if part.task:
        classes = listed(dict.fromkeys(piece.part.task for piece in pieces), 8)
        doubts.append(
            f"Each array or cell was taken as one class ({classes}). The trials' order is thus "
            "not the recording's, and cannot show whether drift predicts the class."
        )
    names = list(dict.fromkeys(piece.part.name for piece in pieces))
    if len(names) > 1 and not part.task and not part.contents.given.parts:
        doubts.append(
            f"{listed(names, 6)} are pooled, as runs of one session. If they are not, name only "
            "one in the card's 'arrays'."
        )
    return doubts + _unnamed_sensors(pieces[0])


def _unnamed_sensors(piece: Piece) -> list[str]:
    """Well-known datasets whose last channels are no EEG, though nothing in a file says so."""
    card, recording = piece.part.contents.card, piece.recording
    onsets, last = piece.part.keys.get("onsets", ""), recording.channels[-1]
    graz = onsets == "data.trial" or "769" in recording.marker_counts()
    if card and card.channel_types:
        return []
    if graz and last in ("ch6", "ch25") and recording.sfreq == 250:
        source, count, kind = "BCI Competition IV 2a and 2b", 3, "eog"
    elif onsets.endswith(("imagery_event", "movement_event")) and last == "ch68":
        source, count, kind = "the files of Cho et al. (2017)", 4, "emg"
    else:
        return []
    types = card_text(dict.fromkeys(recording.channels[-count:], kind))
    return [
        f"The channels have no names, and all were taken as EEG. In {source} the last {count} are "
        f"{kind.upper()}: for those, add 'channel_types: {types}' to the card."
    ]
