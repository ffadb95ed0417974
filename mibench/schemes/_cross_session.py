"""Leaving out one of a subject's sessions at a time."""

import numpy as np

from mibench._errors import NotApplicableError
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme, Scope


class CrossSession(Scheme):
    scope = Scope.SUBJECT

    def split(self, session: Session) -> list[Fold]:
        others = np.flatnonzero(session.in_subject & ~session.in_session)
        if not others.size:
            raise NotApplicableError("There is one session only, and cross-session needs two.")
        return [Fold(others, session.rows)]
