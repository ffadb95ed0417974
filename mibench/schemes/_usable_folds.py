"""What is done to any scheme's folds, so that they neither leak nor lack a class."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError, NotApplicableError
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme


@dataclass(frozen=True)
class Split:
    """How a subject's session is tested. Without folds, ``remarks`` says why it cannot be."""

    subject: str
    session: str
    folds: list[Fold]
    remarks: list[str]
    is_refused: bool = False  # for a fault in the user's splitter, and not in the trials


def split_session(scheme: Scheme, session: Session) -> Split | None:
    """Give ``None`` for a session that the scheme only trains on, or may leave out."""
    try:
        if not session.rows.size:
            raise NotApplicableError("The session has no trial of this contrast.")
        if not (folds := scheme.split(session)):
            return None
        if scheme.is_users:
            _refuse_leaks(scheme, session, folds)
        return Split(session.subject, session.name, _usable(session, folds), session.remarks)
    except InputError as fault:
        return Split(session.subject, session.name, [], [str(fault)], is_refused=True)
    except NotApplicableError as reason:
        if scheme.optional:
            return None
        return Split(session.subject, session.name, [], [*session.remarks, str(reason)])


def _refuse_leaks(scheme: Scheme, session: Session, folds: list[Fold]) -> None:
    for fold in folds:
        labelled = np.r_[fold.train, fold.aside] if fold.aside_is_labelled else fold.train
        if np.isin(fold.test, labelled).any():
            raise InputError(
                f"{scheme.name} is refused: it tests on trials that it trains on, so its scores "
                "would be too high. Keep each fold's two sides apart."
            )
        if np.isin(session.cues[fold.test], session.cues[labelled]).any():
            raise InputError(
                f"{scheme.name} is refused: it puts epochs of one cue on both sides of a split, so "
                "its scores would be too high. Use a splitter that keeps groups together, such as "
                "mibench.CueKFold or GroupKFold; for one of MOABB's, add groups='group'."
            )


def _copies_elsewhere(session: Session) -> NDArray[np.bool_]:
    """Mark the trials that another dataset has of the tested subject's very recordings."""
    if "person" not in session.table:
        return np.zeros(len(session.table), dtype=bool)
    people = session.table["person"].to_numpy()
    return np.asarray(people == people[session.rows[0]]) & ~session.in_dataset


def _usable(session: Session, folds: list[Fold]) -> list[Fold]:
    """Keep cues on one side, and leave out the folds that could not learn every class."""
    usable, lacking, purged = [], set(), 0
    copies = _copies_elsewhere(session)
    if any(copies[fold.train].any() for fold in folds):
        names = ", ".join(session.table["dataset"][copies].unique())
        session.remarks.append(f"The subject's own recordings in {names} were not trained on.")
        folds = [fold._replace(train=fold.train[~copies[fold.train]]) for fold in folds]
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
