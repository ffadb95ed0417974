"""Shuffled folds over all of a subject's sessions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mibench._errors import NotApplicableError
from mibench.schemes._folds import DEFAULT_FOLDS, Fold, Session, drawn_folds, testing
from mibench.schemes._scheme import Scheme, Scope


@dataclass(frozen=True)
class WithinSubject(Scheme):
    """MOABB draws all subjects' folds from one generator, so equal folds need the whole dataset."""

    folds: int = DEFAULT_FOLDS

    scope = Scope.DATASET
    keeps_to_subject = True
    takes = ("folds",)
    stratified = True

    def split(self, session: Session) -> list[Fold]:
        own = session.of_rows(np.flatnonzero(session.in_subject))
        own.require_per_class(self.folds, f"the {self.folds} folds")
        if self not in session.shared:
            session.shared[self] = self._of_all_subjects(session)
        return testing(session, session.shared[self][session.subject])

    def _of_all_subjects(self, session: Session) -> dict[str, list[Fold]]:
        random, names = np.random.RandomState(self.seed), session.table["subject"].to_numpy()
        subjects, found = pd.unique(names), {}
        random.shuffle(subjects)
        for subject in subjects:
            try:
                own = session.of_rows(np.flatnonzero(names == subject))
                found[subject] = drawn_folds(own, self.folds, 1, random)
            except NotApplicableError:  # its own sessions will say why
                continue
        return found
