"""Training on the past alone."""

import numpy as np

from mibench._errors import NotApplicableError
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme, Scope


class Forward(Scheme):
    scope = Scope.SUBJECT
    training_grows = True

    def split(self, session: Session) -> list[Fold]:
        own = np.flatnonzero(session.in_subject)
        if len(own) > len(session.rows):
            sessions = session.in_order("session", own)
            earlier = list(sessions.values())[: list(sessions).index(session.name)]
            return [Fold(np.concatenate(earlier), session.rows)] if earlier else []
        if len(session.runs()) < 2:
            raise NotApplicableError(
                "There is one run only, and forward needs two runs or two sessions."
            )
        runs = list(session.in_order("run", session.rows_in_time()).values())
        return [Fold(np.concatenate(runs[:n]), runs[n], 0, n - 1) for n in range(1, len(runs))]
