"""The two sides of a comparison, each brought to one score per subject."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mibench.stats import _cells, _remarks
from mibench.stats._cells import KIND, VALUE, Cell
from mibench.stats._chance import chance_levels, chance_tolerance
from mibench.stats._overlap import folds_share_subjects, inflation
from mibench.stats._tests import Outcome, Scores, paired_test, welch_test


class Side:
    """The rows of one condition, read once however many comparisons they enter."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.labels = rows.iloc[0].to_dict()
        self.kinds = set(rows[KIND])
        self.adaptive = bool(rows["adaptive"].any())
        self.shares_subjects = folds_share_subjects(rows)
        self.class_counts = {int(count) for count in _cells.class_counts(rows).dropna().unique()}
        self.hashes = _cells.split_hashes(rows)
        self._cells = list(zip(rows["subject"].tolist(), rows["session"].tolist(), strict=True))
        self.values = self._by_cell(rows[VALUE])
        self.subjects = {subject for subject, _ in self.values}
        noted = zip(self._cells, rows["reason"].tolist(), rows[KIND].tolist(), strict=True)
        self._remarked = [
            (cell, _remarks.bearing_on(reason, kind)) for cell, reason, kind in noted if reason
        ]
        self._rescored: dict[str, Side | None] = {}

    def by_metric(self, metric: str) -> "Side | None":
        """Give those of the rows that have another metric, scored by it."""
        if metric not in self._rescored:
            self._rescored[metric] = None
            if np.isfinite(_cells.numbers(self.rows, metric)).any():
                rows = _cells.with_metric(self.rows, metric)
                self._rescored[metric] = Side(rows[rows[VALUE].notna()])
        return self._rescored[metric]

    def remarks(self, cells: Collection[Cell]) -> str:
        """What the scores of ``cells`` say of themselves, as far as it concerns the metric."""
        return _remarks.summary(text for cell, text in self._remarked if cell in cells)

    def per_subject(self, cells: Collection[Cell]) -> Scores:
        """Average each subject's sessions among ``cells``, in the order of the subjects' names."""
        if self.kinds == {"bits_per_trial"} and "bits_per_trial" not in self.rows:
            # The formula is not linear, so the sessions are averaged before it.
            parts = (_cells.hit_rates(self.rows), _cells.class_counts(self.rows))
            hits, classes = (pd.Series(_averaged(self._by_cell(part), cells)) for part in parts)
            return _cells.wolpaw_bits(hits, classes).to_numpy(float)
        return _averaged(self.values, cells)

    def chance(self, cells: Collection[Cell]) -> tuple[Scores, Scores]:
        """Give each subject's chance level, and the gap from it that is too small to matter."""
        levels, tolerances = self._chance
        return _averaged(levels, cells), _averaged(tolerances, cells)

    @cached_property
    def _chance(self) -> tuple[dict[Cell, float], dict[Cell, float]]:
        return self._by_cell(chance_levels(self.rows)), self._by_cell(chance_tolerance(self.rows))

    def _by_cell(self, column: pd.Series) -> dict[Cell, float]:
        """Average the rows of each cell, without pandas, whose grouping is slow on a few rows."""
        found: dict[Cell, list[float]] = {}
        for cell, value in zip(self._cells, column.tolist(), strict=True):
            found.setdefault(cell, []).append(value)
        return {cell: sum(own) / len(own) for cell, own in found.items()}


@dataclass(frozen=True)
class Pair:
    """Two sides, and the cells of each that are compared."""

    a: Side
    b: Side
    cells_a: set[Cell]
    cells_b: set[Cell]
    paired: bool

    @property
    def metric(self) -> str:
        """What both sides are scored by."""
        return str(self.a.labels[KIND])

    @cached_property
    def scores(self) -> tuple[Scores, Scores]:
        """Each side's score for each of its subjects."""
        return self.a.per_subject(self.cells_a), self.b.per_subject(self.cells_b)

    def swapped(self) -> Self:
        """Give B against A."""
        return replace(self, a=self.b, b=self.a, cells_a=self.cells_b, cells_b=self.cells_a)

    def by_metric(self, metric: str) -> Self | None:
        """Give the same cells scored by another metric, if all have it."""
        a, b = self.a.by_metric(metric), self.b.by_metric(metric)
        if a and b and self.cells_a <= a.values.keys() and self.cells_b <= b.values.keys():
            return replace(self, a=a, b=b)
        return None

    def test(self, x: Scores, y: Scores, margin: float | None = None) -> Outcome:
        """Test scores of these subjects, as the design and the sides' schemes require."""
        of_a, of_b = (
            inflation(len(x), self.a.shares_subjects),
            inflation(len(y), self.b.shares_subjects),
        )
        if self.paired:
            return paired_test(x, y, margin, max(of_a, of_b))
        return welch_test(x, y, margin, (of_a, of_b))


def _averaged(values: Mapping[Cell, float], cells: Collection[Cell]) -> Scores:
    sessions: dict[str, list[float]] = {}
    for cell in sorted(cells):
        sessions.setdefault(cell[0], []).append(values[cell])
    return np.array([sum(own) / len(own) for own in sessions.values()])
