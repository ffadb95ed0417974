"""One array of samples, the arrays that may describe it, and what has been made of them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.data._array_card import Arrays
from mibench.data._card import Card
from mibench.data.readers.arrays._beside import Companion
from mibench.data.readers.arrays._loading import how_to_save, is_matlab
from mibench.data.readers.arrays._names import distance, is_named, words
from mibench.data.readers.arrays._values import (
    Array,
    Cells,
    Value,
    as_array,
    columns,
    is_signal,
    is_unread,
    shape_of,
)


@dataclass(frozen=True)
class Contents:
    """The arrays of a file and of its companions, and what the card says of them."""

    path: Path
    arrays: Mapping[str, Value]
    beside: Mapping[str, Companion]  # where each array is from that is not the file's own
    card: Card | None
    given: Arrays

    def value(self, name: str) -> Value:
        """The variable that a card names."""
        if name not in self.arrays:
            raise InputError(f"{self.path}: {unknown('array', name, self.arrays)}")
        if is_unread(self.arrays[name]):
            if other := self.beside.get(name):
                raise InputError(f"{other.path}: it holds {how_to_save(other.path)}")
            raise InputError(f"{self.path}: '{name}' holds {how_to_save(self.path)}")
        return self.arrays[name]

    def refusal(self, cause: str, fix: str = "", **keys: Any) -> InputError:
        """Say what the file holds. ``keys`` are an example of what the card has to add."""
        # A toolbox's struct has dozens of settings, which must not crowd out its arrays.
        shapes = {name: shape_of(value) for name, value in self.arrays.items()}
        order = sorted(shapes, key=lambda name: not shapes[name] or 0 in shapes[name])
        held = listed((f"{name} {shapes[name]}" for name in order), 25) or "nothing"
        if keys:
            line = card_text(self.given.model_dump(exclude_none=True) | keys)
            fix = f"{fix}, as in 'arrays: {line}'."
        return InputError(f"{self.path}: {cause} The file holds: {held}. {fix}")


@dataclass
class Part:
    """A run, a class, a training or test part, or all of a file."""

    contents: Contents  # of a cell of runs, with this run's cell in the place of each
    name: str
    given: dict[str, Any]  # the card's ``arrays`` for this part
    run: str = ""
    task: str = ""  # the class of all its trials, if there is an array for each class
    own_words: frozenset[str] = frozenset()  # that tell its name from those of the other parts
    other_words: frozenset[str] = frozenset()
    trial_axis: int | None = None  # the one in which the parts differ
    keys: dict[str, Any] = field(default_factory=dict)  # of ``arrays``, given or worked out
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def samples(self) -> Value:
        return self.contents.arrays[self.name]

    @property
    def first_index(self) -> int:
        """The number that the file's language gives to a first sample or class."""
        return 1 if is_matlab(self.contents.path) else 0

    def array(self, name: str) -> Array:
        """The array that a card names. ``events.2`` is the second column of ``events``."""
        table, _, number = name.rpartition(".")
        if name in self.contents.arrays or not (
            table in self.contents.arrays and number.isdecimal()
        ):
            return as_array(self.contents.value(name))
        whole = as_array(self.contents.value(table))
        if not whole.size:
            return whole.ravel()
        found = columns(whole) or list(whole.reshape(-1, 1))  # MATLAB drops the axis of one row
        if not 1 <= int(number) <= len(found):
            raise self.contents.refusal(
                f"'{table}' has no column {number}.", "Columns are counted from 1."
            )
        return found[int(number) - 1]

    def names(self, pattern: str = ".*", *, shared: bool = True) -> list[str]:
        """The other variables so named, the nearest first. No two parts have ``shared`` labels."""
        found = [
            name
            for name in self.contents.arrays
            if name != self.name
            and is_named(name, pattern)
            and self.other_words.isdisjoint(words(name))
            and (shared or self.own_words <= set(words(name)))
        ]
        return sorted(found, key=self.remoteness)

    def named(self, pattern: str = ".*", *, shared: bool = True) -> Iterator[tuple[str, Array]]:
        """Those of ``names`` that are arrays with values."""
        for name in self.names(pattern, shared=shared):
            value = self.contents.arrays[name]
            if isinstance(value, Cells) and is_signal(value):
                continue
            if (array := as_array(value)).size:
                yield name, array

    def companion(self, name: str) -> Companion | None:
        """The other file that an array or a column is from."""
        beside = self.contents.beside
        return beside.get(name) or beside.get(name.rpartition(".")[0])

    def remoteness(self, name: str) -> tuple[int, ...]:
        """FieldTrip's ``data.fsample`` is nearer to ``data.trial`` than ``data.hdr.Fs`` is."""
        companion = self.companion(name)
        return (1 + companion.strays if companion else 0, *distance(name, self.name))


def card_text(value: Any) -> str:
    """A value as it is written in a card."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {card_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(card_text, value))}]"
    return str(value) if re.fullmatch(r"[\w.-]+", str(value)) else f'"{value}"'
