"""Leaving out one subject at a time."""

import numpy as np

from mibench._errors import NotApplicableError
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme, Scope


class CrossSubject(Scheme):
    scope = Scope.DATASET

    def split(self, session: Session) -> list[Fold]:
        if session.in_subject.all():
            raise NotApplicableError("There is one subject only, and cross-subject needs two.")
        return [Fold(np.flatnonzero(~session.in_subject), session.rows)]
