"""What is done to any scheme's folds, so that they neither leak nor lack a class."""

from dataclasses import dataclass

import numpy as np

from mibench._errors import NotApplicableError
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme


@dataclass(frozen=True)
class Split:
    """How a subject's session is tested. Without folds, ``remarks`` says why it cannot be."""

    subject: str
    session: str
    folds: list[Fold]
    remarks: list[str]


def split_session(scheme: Scheme, session: Session) -> Split | None:
    """Give ``None`` for a session that the scheme only trains on, or may leave out."""
    try:
        if not session.rows.size:
            raise NotApplicableError("The session has no trial of this contrast.")
        if not (folds := scheme.split(session)):
            return None
        return Split(session.subject, session.name, _usable(session, folds), session.remarks)
    except NotApplicableError as reason:
        if scheme.optional:
            return None
        return Split(session.subject, session.name, [], [*session.remarks, str(reason)])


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
        session.remarks.append("Epochs that share a cue with a test epoch were not trained on.")
    cause = f"no training trial of {', '.join(sorted(lacking))}" if lacking else "no test trial"
    if not usable:
        raise NotApplicableError(f"There is {cause}.")
    if left_out := len(folds) - len(usable):
        session.remarks.append(f"Left out {left_out} of {len(folds)} folds, with {cause}.")
    return usable
