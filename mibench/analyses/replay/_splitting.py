"""Which runs are trained on, and which are then played."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mibench._errors import NotApplicableError
from mibench.analyses.replay._streams import Outline
from mibench.engine._subject_trials import SubjectTrials
from mibench.schemes._folds import Session
from mibench.schemes._scheme import Scheme


class Sides(NamedTuple):
    """Runs by their place among the outlines, each side from the earliest."""

    training: tuple[int, ...]
    played: tuple[int, ...]


def sides_of(
    scheme: Scheme, subject: SubjectTrials, outlines: Sequence[Outline]
) -> tuple[list[Sides], list[str]]:
    """Give the scheme's folds as whole runs, and its remarks on them."""
    cues = [(n, o.session, o.run, task) for n, o in enumerate(outlines) for task in o.cues]
    if not cues:
        raise NotApplicableError("There is no trial of these tasks.")
    table = pd.DataFrame(cues, columns=["number", "session", "run", "task"])
    table = table.assign(dataset=subject.dataset, subject=subject.name, label=0, cue=table.index)
    found: dict[tuple[int, ...], list[int]] = {}
    remarks: list[str] = []
    for name in table["session"].unique():
        place = (subject.dataset, subject.name, name, subject.source.chronology, remarks)
        session = Session(table, [], *place)
        for fold in (fold for fold in scheme.split(session) if fold.train.size and fold.test.size):
            order = table["number"].iloc[session.subjects_rows_in_time()].unique()
            training, played = (
                np.flatnonzero(np.isin(order, table["number"].iloc[rows]))
                for rows in (fold.train, fold.test)
            )
            if training.max() >= played.min():
                raise NotApplicableError(
                    "Not all of the training runs come before those to be played. Train on whole, "
                    "earlier runs or sessions."
                )
            found.setdefault(tuple(order[training].tolist()), []).extend(order[played].tolist())
    if not found:
        raise NotApplicableError(" ".join([*remarks, "No run is left to train on, or to play."]))
    return [Sides(training, tuple(played)) for training, played in found.items()], remarks
