"""From labels to markers, by the names that a file gives its classes."""

import re

import numpy as np

from mibench._english import listed
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._labels import Labels, is_channel_list
from mibench.data.readers.arrays._part import Part, card_text
from mibench.data.readers.arrays._values import Array, is_numeric, is_text, is_whole, present

_PAUSE = re.compile(
    r"(?i)(rest|pause|idle|relax|baseline|break|blank|background|no(ne|thing|[\s_])).*"
)


def marker_texts(part: Part, labels: Labels, at: Array | None = None) -> list[str]:
    """Each label as a marker: the class's name, unless the card knows it by its number.

    Of a label for each sample, only those ``at`` the trials' onsets are markers.
    """
    values = labels.values if at is None else labels.values[at]
    named, card = _class_names(part, labels, values), part.contents.card

    def text(value: object) -> str:
        if isinstance(value, float) and not np.isfinite(value):
            return ""
        code = f"{value:.12g}" if isinstance(value, float) else str(value)
        spellings = [named.get(value, code), code, str(value)]
        return next((s for s in spellings if card and card.tasks_of(s)), spellings[0])

    texts = {value: text(value) for value in np.unique(present(values)).tolist()}
    return [texts.get(value, "") for value in values.tolist()]


def _class_names(part: Part, labels: Labels, values: Array) -> dict[object, str]:
    if not is_numeric(values) or not is_whole(values):
        return {}
    codes, card = set(present(values).astype(int).tolist()), part.contents.card
    for name, array in part.named(names.CLASS_NAMES):
        classes = array.ravel().tolist()
        if not is_text(array) or array.squeeze().ndim != 1 or len(set(classes)) < len(classes):
            continue
        if is_channel_list(array) and names.is_named(name, "labels?"):
            continue
        numbers, sure = _numbering(part, labels, codes, classes)
        if not codes or not codes <= {0, *numbers} or all(map(str.isdecimal, classes)):
            continue
        pairs = dict(zip(numbers, classes, strict=True))
        shown = listed((f"{number} is {text}" for number, text in pairs.items()), 12)
        part.notes.append(f"The classes are named by '{name}': {shown}.")
        by_number = card and card.names_tasks and not any(map(card.tasks_of, classes))
        if not sure and not by_number:
            other = {text: n for n, text in enumerate(classes, 1 - numbers[0])}
            part.doubts.append(
                f"Not every class in '{name}' occurs, so '{labels.name}' may count from 0 or from "
                f"1. It was read from {numbers[0]}: {shown}. To settle it, give the card's tasks "
                f"their numbers; from {1 - numbers[0]}, that is 'tasks: {card_text(other)}'."
            )
        return dict(pairs.items())
    return {}


def _numbering(
    part: Part, labels: Labels, codes: set[int], classes: list[str]
) -> tuple[range, bool]:
    """The code of each of the ``classes``, and whether the file settles that."""
    count, paused = len(classes), 0 in labels.values and 0 not in codes
    if labels.one_hot:
        first, sure = part.first_index, True
    elif count == 2 and -1 in codes and codes <= {-1, 1}:
        return range(-1, 2, 2), True
    elif count in codes or 0 in codes:
        first, sure = int(count in codes), True
    elif _PAUSE.fullmatch(classes[0]):
        first, sure = 0, paused
    else:
        first, sure = 1 if paused else part.first_index, False
    return range(first, first + count), sure
