"""Folds that are unbroken stretches of a session."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mibench.schemes._folds import DEFAULT_FOLDS, Fold, Session, leave_each_out
from mibench.schemes._scheme import Scheme


@dataclass(frozen=True)
class Blockwise(Scheme):
    folds: int = DEFAULT_FOLDS

    takes = ("folds",)

    def split(self, session: Session) -> list[Fold]:
        in_time = session.rows_in_time()
        session.require_per_class(self.folds, f"the {self.folds} folds")
        rows, cues = session.rows, session.cues[session.rows]
        blocks = np.array_split(pd.unique(session.cues[in_time]), self.folds)
        return leave_each_out(rows, [rows[np.isin(cues, block)] for block in blocks])
