"""Shuffled folds in each session."""

from dataclasses import dataclass

from mibench.schemes._folds import DEFAULT_FOLDS, Fold, Session, stratified_folds
from mibench.schemes._scheme import Scheme


@dataclass(frozen=True)
class WithinSession(Scheme):
    folds: int = DEFAULT_FOLDS
    repeats: int = 1

    takes = ("folds", "repeats")
    stratified = True

    def split(self, session: Session) -> list[Fold]:
        return stratified_folds(session, self.folds, self.repeats, self.seed)
