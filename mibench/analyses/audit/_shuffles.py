"""The relabellings that a design allows, if the signal says nothing of the class."""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from mibench._errors import NotApplicableError

Rows = NDArray[np.intp]


class Shuffler:
    """Cues trade labels within a stratum, which is usually a run.

    A cue's epochs of one class move as one. Where a cue has several classes, such as a word and
    its own rest, these also trade places with each other.
    """

    def __init__(self, labels: Rows, cues: Rows, strata: Sequence[Hashable]) -> None:
        self._labels = labels
        _, self._first_row, self._unit_of_row = np.unique(
            cues * (labels.max() + 1) + labels, return_index=True, return_inverse=True
        )
        units: dict[int, list[int]] = {}
        for unit, row in enumerate(self._first_row):
            units.setdefault(cues[row], []).append(unit)
        alike: dict[Hashable, list[list[int]]] = {}
        for own in units.values():
            alike.setdefault(tuple(strata[row] for row in self._first_row[own]), []).append(own)
        self._tables = [np.array(table) for table in alike.values()]  # each (cues, classes a cue)

    def draw(self, count: int, random: np.random.Generator) -> Rows:
        """Give ``(count, rows)``: the row whose label each row takes."""
        donors = np.empty((count, len(self._first_row)), dtype=np.intp)
        for table in self._tables:
            traded = table[random.random((count, len(table))).argsort(axis=1)]
            donors[:, table] = random.permuted(traded, axis=2)
        return self._first_row[donors][:, self._unit_of_row]

    def require_enough(self, rate: float, rows: Rows | None = None) -> None:
        """Refuse a design in which even a perfect score on ``rows`` could not reach ``rate``."""
        units = self._unit_of_row if rows is None else self._unit_of_row[rows]
        labels = self._labels[self._first_row]
        ways = 0.0
        for table in self._tables:
            if np.isin(table, units).any():
                repeats = Counter(map(tuple, labels[table])).values()
                ways += lgamma(len(table) + 1) - sum(lgamma(n + 1) for n in repeats)
                ways += len(table) * lgamma(table.shape[1] + 1)
        if ways < log(1.5):
            raise NotApplicableError(
                "Each run holds one class only, so there is no way to shuffle labels within runs, "
                "and class cannot be told from run."
            )
        # A shuffle that only renames the classes scores as well as the truth.
        if ways - lgamma(len(set(labels[units])) + 1) < -log(rate):
            raise NotApplicableError(
                f"The design leaves too few distinct shuffles of the labels to reach p = {rate:g}."
            )


def p_value(observed: float, shuffled: NDArray[np.float64]) -> float:
    """The truth counts as one of the shuffles. Ties, and undefined scores, count against it."""
    return float((1 + np.sum(~(shuffled < observed - 1e-12))) / (1 + len(shuffled)))
