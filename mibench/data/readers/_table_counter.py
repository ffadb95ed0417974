"""A table's sample counter, which shows lost samples that no timestamp does."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from mibench.data._recording import Samples
from mibench.data.readers._table_parsing import Table
from mibench.data.readers._table_stamps import RowNumbers

_COUNTER = re.compile(
    r"(?i)(eeg[\s._]*)?((sample|packet|package|seq|sequence)s?[\s._]*"
    r"(index|idx|id|no|nr|num|number|count|counter|#)?|counter|count|cnt|index)"
)
_LARGEST_PACKET = 32  # samples that share a number


class Losses(NamedTuple):
    """The rows that follow a skip in a counter, and the fewest samples that each skip lost."""

    column: str
    rows: RowNumbers
    sizes: Samples


def find_losses(table: Table) -> Losses | None:
    """The skips of the counter that has the most; ``None`` if none skips."""
    found = []
    for column in table.frame.columns:
        numeric = table.frame[column].dtype.kind in "iuf"
        if numeric and (_COUNTER.fullmatch(column) or column in table.nameless):
            found.append(_skips(column, table.numbers(column)))
    return max(filter(None, found), key=lambda losses: len(losses.rows), default=None)


def _skips(column: str, values: Samples) -> Losses | None:
    if not np.array_equal(values, values.round()):  # nor is it, with empty cells
        return None
    rows = np.flatnonzero(np.diff(values)) + 1
    if len(rows) < max(len(values) / _LARGEST_PACKET, 10):
        return None
    before, after = values[rows - 1], values[rows]
    step = np.median(after - before)
    odd = after - before != step
    if step not in (1, 2) or odd.mean() > 0.2:  # a board with a second one on top counts in twos
        return None
    low, high = values.min(), values.max()
    falls = after < before
    wraps = np.count_nonzero(falls & (before == high)) >= np.count_nonzero(falls) / 2
    # One that starts again from any height numbers the rows of a trial, or of a chunk.
    odd &= ~((after == low) & ((before == high) | (not wraps)))
    # Some devices pass the same odd numbers in every round.
    pairs = list(zip(before[odd].tolist(), after[odd].tolist(), strict=True))
    counts, passes = Counter(pairs), Counter(before.tolist())
    odd[odd] = [counts[pair] < max(3, 0.8 * passes[pair[0]]) for pair in pairs]
    if not odd.any():
        return None
    skipped = (after - before - step)[odd] % (high - low + step) / step
    return Losses(column, rows[odd], skipped * np.median(np.diff(rows)))
