"""The two sides of a comparison, each brought to one score per subject."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mibench.stats import _remarks, _scores
from mibench.stats._chance import chance_levels, chance_tolerance
from mibench.stats._scheme_traits import folds_share_subjects, inflation
from mibench.stats._scores import KIND, VALUE, SubjectSession
from mibench.stats._tests import Inference, Scores, paired_test, welch_test


class Side:
    """The rows of one condition, read once however many comparisons they enter."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.labels = rows.iloc[0].to_dict()
        self.kinds = set(rows[KIND])
        self.adaptive = bool(rows["adaptive"].any())
        self.shares_subjects = folds_share_subjects(rows)
        self.class_counts = {int(count) for count in _scores.class_counts(rows).dropna().unique()}
        self.hashes = _scores.split_hashes(rows)
        self._sessions = list(zip(rows["subject"].tolist(), rows["session"].tolist(), strict=True))
        self.values = self._by_session(rows[VALUE])
        self.subjects = {subject for subject, _ in self.values}
        said = (rows[name].tolist() for name in ("notes", "reason", KIND))
        self._remarked = [
            (session, _remarks.bearing_on(notes, reason, kind))
            for session, notes, reason, kind in zip(self._sessions, *said, strict=True)
            if reason
        ]
        self._rescored: dict[str, Side | None] = {}

    def by_metric(self, metric: str) -> "Side | None":
        """Give those of the rows that have another metric, scored by it."""
        if metric not in self._rescored:
            self._rescored[metric] = None
            if np.isfinite(_scores.numbers(self.rows, metric)).any():
                rows = _scores.with_metric(self.rows, metric)
                self._rescored[metric] = Side(rows[rows[VALUE].notna()])
        return self._rescored[metric]

    def remarks(self, sessions: Collection[SubjectSession]) -> str:
        """The notes on the scores of ``sessions`` that concern the metric."""
        return _remarks.summary(text for session, text in self._remarked if session in sessions)

    def per_subject(self, sessions: Collection[SubjectSession]) -> Scores:
        """Average each subject's own ``sessions``, in the order of the subjects' names."""
        if self.kinds == {"bits_per_trial"} and "bits_per_trial" not in self.rows:
            # The formula is not linear, so the sessions are averaged before it.
            parts = (_scores.hit_rates(self.rows), _scores.class_counts(self.rows))
            hits, classes = (
                pd.Series(_averaged(self._by_session(part), sessions)) for part in parts
            )
            return _scores.wolpaw_bits(hits, classes).to_numpy(float)
        return _averaged(self.values, sessions)

    def chance(self, sessions: Collection[SubjectSession]) -> tuple[Scores, Scores]:
        """Give each subject's chance level, and the gap from it that is too small to matter."""
        levels, tolerances = self._chance
        return _averaged(levels, sessions), _averaged(tolerances, sessions)

    @cached_property
    def _chance(self) -> tuple[dict[SubjectSession, float], dict[SubjectSession, float]]:
        return self._by_session(chance_levels(self.rows)), self._by_session(
            chance_tolerance(self.rows)
        )

    def _by_session(self, column: pd.Series) -> dict[SubjectSession, float]:
        """Average the rows of each session, without pandas, which is slow on a few rows."""
        found: dict[SubjectSession, list[float]] = {}
        for session, value in zip(self._sessions, column.tolist(), strict=True):
            found.setdefault(session, []).append(value)
        return {session: sum(own) / len(own) for session, own in found.items()}


@dataclass(frozen=True)
class Pair:
    """Two sides, and the sessions of each that are compared."""

    a: Side
    b: Side
    sessions_a: set[SubjectSession]
    sessions_b: set[SubjectSession]
    paired: bool

    @property
    def metric(self) -> str:
        """What both sides are scored by."""
        return str(self.a.labels[KIND])

    @cached_property
    def scores(self) -> tuple[Scores, Scores]:
        """Each side's score for each of its subjects."""
        return self.a.per_subject(self.sessions_a), self.b.per_subject(self.sessions_b)

    def swapped(self) -> Self:
        """Give B against A."""
        return replace(
            self, a=self.b, b=self.a, sessions_a=self.sessions_b, sessions_b=self.sessions_a
        )

    def by_metric(self, metric: str) -> Self | None:
        """Give the same sessions scored by another metric, if all have it."""
        a, b = self.a.by_metric(metric), self.b.by_metric(metric)
        if a and b and self.sessions_a <= a.values.keys() and self.sessions_b <= b.values.keys():
            return replace(self, a=a, b=b)
        return None

    def test(self, x: Scores, y: Scores, margin: float | None = None) -> Inference:
        """Test scores of these subjects, as the design and the sides' schemes require."""
        of_a, of_b = (
            inflation(len(x), self.a.shares_subjects),
            inflation(len(y), self.b.shares_subjects),
        )
        if self.paired:
            return paired_test(x, y, margin, max(of_a, of_b))
        return welch_test(x, y, margin, (of_a, of_b))


def _averaged(
    values: Mapping[SubjectSession, float], sessions: Collection[SubjectSession]
) -> Scores:
    subjects: dict[str, list[float]] = {}
    for subject, session in sorted(sessions):
        subjects.setdefault(subject, []).append(values[subject, session])
    return np.array([sum(own) / len(own) for own in subjects.values()])
