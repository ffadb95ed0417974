"""Which rows of a table may be set against which: like with like."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import product

import pandas as pd

from mibench._keys import KEY_COLUMNS, RECIPE_COLUMNS, SPLIT_COLUMNS
from mibench._labels import natural_key
from mibench.stats._compared_sides import Side
from mibench.stats._scores import identities

_OF_SCHEME = tuple(name for name in SPLIT_COLUMNS if name != "scheme")
_OF_DATASET = ("contrast", *RECIPE_COLUMNS, *_OF_SCHEME)
# What comes with the compared column, and so may differ where the sides have no value in common.
_FOLLOWERS = {
    "scheme": _OF_SCHEME,
    "dataset": _OF_DATASET,
    "contrast": ("window", "train", "test"),
    "folds": ("repeats",),
    "train": ("test",),
    "test": ("train",),
}

Key = tuple[str, ...]


def matched_sides(
    cells: pd.DataFrame, by: str, pairs: Sequence[tuple[str, str]], conditions: Sequence[str]
) -> list[tuple[Side, Side]]:
    """For each pair of values of ``by``, give its two sides under each condition they share."""
    columns = [*conditions, "simulated"]
    keys = zip(*(identities(cells, name) for name in (by, *columns)), strict=True)
    positions: dict[str, dict[Key, list[int]]] = {}
    for position, (level, *key) in enumerate(keys):
        positions.setdefault(level, {}).setdefault(tuple(key), []).append(position)

    @cache
    def side(level: str, key: Key) -> Side:
        return Side(cells.iloc[positions[level][key]])

    def matches(followers: Collection[str]) -> list[tuple[Side, Side]]:
        # Columns that must agree narrow the choice before those that need not.
        steps = sorted((name in followers, index) for index, name in enumerate(columns))
        found = [
            (key_a, key_b, a, b)
            for a, b in pairs
            for key_a, key_b in _match(
                list(positions.get(a, ())), list(positions.get(b, ())), steps
            )
        ]
        found.sort(key=lambda match: [natural_key(part) for part in match[0]])
        return [(side(a, key_a), side(b, key_b)) for key_a, key_b, a, b in found]

    found = matches(_FOLLOWERS.get(by, ()))
    if not found and by == "contrast":  # paradigms that were recorded as separate datasets
        return matches(("dataset", *_OF_DATASET))
    if not found and by not in KEY_COLUMNS:  # a column that groups others, such as "paradigm"
        return matches(conditions)
    return found


def _match(
    side_a: list[Key], side_b: list[Key], steps: Sequence[tuple[bool, int]]
) -> Iterator[tuple[Key, Key]]:
    if not steps:
        yield from product(side_a, side_b)
        return
    may_differ, index = steps[0]
    values_a, values_b = ({key[index] for key in side} for side in (side_a, side_b))
    pairs = [(value, value) for value in sorted(values_a & values_b)]
    if may_differ and not pairs:
        pairs = list(product(sorted(values_a), sorted(values_b)))
    for a, b in pairs:
        yield from _match(
            [key for key in side_a if key[index] == a],
            [key for key in side_b if key[index] == b],
            steps[1:],
        )
