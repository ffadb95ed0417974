"""From a table of trials to the usable folds of each tested session."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mibench._errors import NotApplicableError
from mibench.evaluation._schemes import Fold, Scheme, Split
from mibench.evaluation._splitters import SPLITTERS, Session


def make_splits(
    scheme: Scheme, table: pd.DataFrame, classes: Sequence[str], sessions: Sequence[tuple[str, str]]
) -> Iterator[Split]:
    """Split each ``(subject, session)``, leaving out those that the scheme only trains on."""
    for subject, name in sessions:
        session = Session(scheme, table, classes, subject, name, [])
        try:
            if not session.rows.size:
                raise NotApplicableError("The session has no trial of this contrast.")
            if folds := SPLITTERS[scheme.name](session):
                yield Split(subject, name, _usable(session, folds), session.notes)
        except NotApplicableError as reason:
            if not scheme.optional:
                yield Split(subject, name, [], [*session.notes, str(reason)])


def _usable(session: Session, folds: list[Fold]) -> list[Fold]:
    """Keep cues on one side, and leave out the folds that could not learn every class."""
    usable, lacking, purged = [], set(), 0
    for fold in folds:
        apart = ~np.isin(session.cues[fold.train], session.cues[fold.test])
        purged += int((~apart).sum())
        train = fold.train if apart.all() else fold.train[apart]
        counts = np.bincount(session.labels[train], minlength=len(session.classes))
        lacking |= {f"'{name}'" for name, n in zip(session.classes, counts, strict=True) if not n}
        if counts.all() and fold.test.size:
            usable.append(fold._replace(train=train))
    if purged:
        session.notes.append("Epochs that share a cue with a test epoch were not trained on.")
    cause = f"no training trial of {', '.join(sorted(lacking))}" if lacking else "no test trial"
    if not usable:
        raise NotApplicableError(f"There is {cause}.")
    if left_out := len(folds) - len(usable):
        session.notes.append(f"Left out {left_out} of {len(folds)} folds, with {cause}.")
    return usable
