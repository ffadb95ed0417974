"""Training on the past alone."""

import numpy as np
import pandas as pd

from mibench._errors import NotApplicableError
from mibench.data._chronology import by_stage, names_show_time
from mibench.schemes._folds import Fold, Rows, Session
from mibench.schemes._scheme import Scheme, Scope


class Forward(Scheme):
    scope = Scope.SUBJECT
    training_grows = True

    def split(self, session: Session) -> list[Fold]:
        own = np.flatnonzero(session.in_subject)
        if len(own) > len(session.rows):
            sessions = _in_time(session, "session", own)
            earlier = list(sessions.values())[: list(sessions).index(session.name)]
            return [Fold(np.concatenate(earlier), session.rows)] if earlier else []
        if len(session.runs()) < 2:
            raise NotApplicableError(
                "There is one run only, and forward needs two runs or two sessions."
            )
        runs = list(_in_time(session, "run", session.rows_in_time()).values())
        return [Fold(np.concatenate(runs[:n]), runs[n], 0, n - 1) for n in range(1, len(runs))]


def _in_time(session: Session, column: str, rows: Rows) -> dict[str, Rows]:
    """The rows of each session or run, the earliest first."""
    labels = session.table[column].to_numpy()[rows]
    names = list(pd.unique(labels))
    if not names_show_time(list(map(str, names))):
        names = by_stage(names)
        session.remarks.append(
            f"The {column}s were taken to be recorded in the order {', '.join(names)}. "
            "If they were not, number them in the order of time."
        )
    return {name: rows[labels == name] for name in names}
