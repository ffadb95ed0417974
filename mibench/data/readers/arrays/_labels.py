"""The array that gives each trial its class, and the names of the classes."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mibench._english import listed
from mibench.data._channel_names import Likeness, likeness
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._loading import LIST_SUFFIXES
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import (
    Array,
    Cells,
    Value,
    as_vector,
    columns,
    is_signal,
    is_text,
    is_unread,
    is_whole,
    present,
    rises,
    size_of,
)

_ANY_LABELS = "|".join(names.LABELS)
_ONLY_LABELS = "|".join(names.LABELS[:2])
_MOST_CLASSES = 256


class Labels(NamedTuple):
    """A value for each trial, event or sample; NaN or empty text where there is none."""

    name: str  # as a card writes it
    values: Array
    rank: int = 0  # among the customary names
    one_hot: bool = False


def has_labels(part: Part) -> bool:
    """Whether any array is named as labels and holds several classes, whatever its length."""

    def mixed(value: Value) -> bool:
        if isinstance(value, Cells):
            return any(map(mixed, value))
        return is_unread(value) or 1 < len(np.unique(value)) < value.size

    named = (name for name in part.names(_ANY_LABELS) if name != part.contents.given.onsets)
    values = (part.contents.arrays[name] for name in named)
    return any(not is_signal(value) and mixed(value) for value in values)


def find_labels(part: Part, counts: Collection[int], near: str | None = None) -> Labels | None:
    """Labels whose number is among ``counts``. Those of events lie ``near`` their onsets."""
    if name := part.given.get("labels"):
        found = list(_readings(part, name, part.array(name), counts, asked=True))
    else:
        found = [
            labels
            for name, array in part.named(shared=False)
            if not names.is_named(name, names.NO_LABELS) and "chanlocs." not in name
            for labels in _readings(part, name, array, counts, asked=False)
        ]
    if near:
        beside = [one for one in found if names.distance(one.name, near)[0] == 0]
        found = beside if "." in near and beside else found
    customary = [one for one in found if one.rank < len(names.LABELS)]
    found = sorted(
        customary or found,
        key=lambda one: (not _is_mixed(one.values), bool(part.companion(one.name)), one.rank),
    )
    if not found:
        return None
    best = found[0]
    rivals = [one.name for one in found[1:] if _is_mixed(one.values) and _differ(one, best)]
    if rivals and not customary:
        raise part.contents.refusal(
            f"any of {listed([best.name, *rivals], 8)} could hold the classes.",
            "Name one in the card",
            labels=best.name,
        )
    if rivals:
        part.doubts.append(
            f"The classes were taken from '{best.name}', but {listed(rivals, 6)} could hold them "
            f"too. To use another, write 'labels: {rivals[0]}' in the card's 'arrays'."
        )
    elif not customary:
        part.doubts.append(
            f"No array is named as labels, so the classes were taken from '{best.name}'. "
            "'labels' in the card's 'arrays' can name another."
        )
    _say_origin(part, best.name)
    part.keys["labels"] = best.name
    return best


def _say_origin(part: Part, name: str) -> None:
    if companion := part.companion(name):
        if companion.strays:
            part.doubts.append(
                f"The labels are those of {companion.path.name}, whose name does not say which "
                "recording it belongs to. Check that they are this one's."
            )
        else:
            part.notes.append("The labels are those of the file beside the recording.")


def refuse_misfit(part: Part, need: str) -> None:
    """Labels that fit nothing must not leave a file unlabelled in silence."""
    given = part.given.get("labels")
    for name in [given] if given else part.names(_ONLY_LABELS, shared=False):
        values = part.array(name)
        if given or (size_of(values) > 1 and not is_channel_list(values)):
            raise part.contents.refusal(f"the labels '{name}' do not fit '{part.name}'.", need)


def _readings(
    part: Part, name: str, array: Array, counts: Collection[int], *, asked: bool
) -> Iterator[Labels]:
    """The ways in which an array can be labels: as it is, as one-hot rows, or by a column."""
    rank = 0 if asked else names.rank(name, names.LABELS)
    if not asked and names.is_named(name, names.PREDICTIONS):
        rank = len(names.LABELS)
    if (vector := as_vector(array)) is not None:
        if len(vector) not in counts and len(vector) - 1 in counts:
            vector = _without_heading(part, name, vector)
        if len(vector) not in counts or (not asked and is_channel_list(vector)):
            return
        discrete = is_text(vector) or is_whole(vector) or len(np.unique(vector)) < len(vector) / 2
        plausible = rank < 2 and discrete
        guessed = _is_mixed(vector) and (rank < len(names.LABELS) or vector.dtype != bool)
        if asked or plausible or guessed:
            yield Labels(name, vector, rank)
        return
    if array.ndim != 2 or not set(array.shape) & set(counts):
        return
    if not is_text(array) and np.isin(np.nan_to_num(array), (0, 1)).all():
        for rows in sorted((array, array.T), key=lambda rows: -len(rows)):
            hot = np.nan_to_num(rows).sum(axis=1)
            if len(rows) in counts and hot.max() == 1:
                codes = np.nan_to_num(rows).argmax(axis=1) + part.first_index
                yield Labels(name, np.where(hot == 1, codes, np.nan), rank, one_hot=True)
                return
    table = columns(array)
    if len(table[0]) in counts and (rank < len(names.LABELS) or any(map(rises, table))):
        for number in code_columns(table):
            yield Labels(f"{name}.{number + 1}", table[number], min(rank, len(names.LABELS) - 1))


def _without_heading(part: Part, name: str, vector: Array) -> Array:
    """pandas heads a nameless column with 0, which makes one label too many."""
    companion = part.companion(name)
    if not companion or companion.path.suffix.lower() not in LIST_SUFFIXES or vector[0] != 0:
        return vector
    if 0 in vector[1:]:
        part.doubts.append(
            f"{companion.path.name} has one line too many, so its first, 0, was taken for the "
            "heading that pandas writes. To confirm that, remove the line."
        )
    return vector[1:]


def code_columns(table: Sequence[Array]) -> list[int]:
    """The columns that may hold classes, the likeliest first."""
    if is_mne_events(table):
        return [2]
    mixed = [number for number, column in enumerate(table) if _is_mixed(column)]
    if rises(table[0]) and np.ptp(present(table[0])) > len(table[0]):
        # Beside onsets, durations take fewer values than codes do, and are often zero.
        return sorted(mixed, key=lambda n: (not is_text(table[n]), 0 in table[n].tolist()))
    return mixed


def is_mne_events(table: Sequence[Array]) -> bool:
    """Whether the columns are a sample, the trigger's value before it, and a code."""
    if len(table) != 3 or not all(map(is_whole, table)) or not rises(table[0]):
        return False
    before, codes = table[1][1:], table[2]
    return bool(((before == 0) | (before == codes[:-1])).all() and codes.any())


def _is_mixed(vector: Array) -> bool:
    """Whether values are like classes: whole numbers or text, of which several recur."""
    if not is_text(vector) and not is_whole(vector):
        return False
    values = present(vector)
    return 1 < len(np.unique(values)) <= min(max(len(values) * 0.6, 2), _MOST_CLASSES)


def _differ(one: Labels, other: Labels) -> bool:
    """Whether two arrays sort the trials differently, and do not just spell classes otherwise."""
    if len(one.values) != len(other.values):
        return True
    first, second = (np.unique(each.values, return_inverse=True)[1] for each in (one, other))
    pairs = np.unique(np.c_[first, second], axis=0)
    return len(pairs) > min(first.max(), second.max()) + 1


def is_channel_list(array: Array) -> bool:
    """FieldTrip, BioSig and EEGLAB call the names of channels labels."""
    if not is_text(array) or array.size < 2 or len(np.unique(array)) < 0.7 * array.size:
        return False
    return any(likeness(name) is not Likeness.UNKNOWN for name in array.ravel().tolist())


def flags(part: Part, count: int) -> list[bool]:
    """Which trials the file marks as artefacts."""
    for _, array in part.named(names.FLAGS, shared=False):
        if array.size == count and not is_text(array) and np.isin(array, (0, 1)).all():
            return [bool(flag) for flag in array.ravel()]
    return [False] * count
