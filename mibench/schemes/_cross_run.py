"""Leaving out one run of a session at a time."""

from mibench._errors import NotApplicableError
from mibench.schemes._folds import Fold, Session, leave_each_out
from mibench.schemes._scheme import Scheme


class CrossRun(Scheme):
    def split(self, session: Session) -> list[Fold]:
        if len(runs := session.runs()) < 2:
            raise NotApplicableError(
                "There is one run only, and cross-run needs two in the session."
            )
        return leave_each_out(session.rows, runs)
