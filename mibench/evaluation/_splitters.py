"""Each scheme's rule for the folds of one session."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import NotApplicableError
from mibench.estimators._splitter import CueKFold
from mibench.evaluation._schemes import Fold, Rows, Scheme


@dataclass
class Session:
    """The session to test, within the table of all trials at hand."""

    scheme: Scheme
    table: pd.DataFrame  # subject, session, run, task, label, and cue: a number for each group
    classes: Sequence[str]
    subject: str
    name: str
    notes: list[str]

    def __post_init__(self) -> None:
        self.labels, self.cues = self.table["label"].to_numpy(), self.table["cue"].to_numpy()
        self.in_subject = (self.table["subject"] == self.subject).to_numpy()
        self.in_session = self.in_subject & (self.table["session"] == self.name).to_numpy()
        self.rows = np.flatnonzero(self.in_session)

    def runs(self, purpose: str) -> list[Rows]:
        runs = self.table["run"].to_numpy()[self.rows]
        if len(set(runs)) < 2:
            raise NotApplicableError(f"There is one run only, and {purpose}.")
        return [self.rows[runs == run] for run in dict.fromkeys(runs)]

    def require_per_class(self, needed: int, what: str) -> None:
        for label, name in enumerate(self.classes):
            cues = self.cues[self.rows[self.labels[self.rows] == label]]
            count = len(set(cues))
            if count < needed:
                sliced = (
                    f" Its {len(cues)} epochs cannot be split further: those cut from one trial "
                    "would leak from training into test."
                )
                raise NotApplicableError(
                    f"Class '{name}' has {count} trial{'s' * (count != 1)}, fewer than {what}."
                    + sliced * (len(cues) > count)
                )


def _within_session(session: Session) -> list[Fold]:
    scheme, rows = session.scheme, session.rows
    assert scheme.folds
    session.require_per_class(scheme.folds, f"the {scheme.folds} folds")
    # One generator across repeats, as in RepeatedStratifiedKFold.
    splitter = CueKFold(scheme.folds, shuffle=True, random_state=np.random.RandomState(scheme.seed))
    return [
        Fold(rows[train], rows[test], repeat, number)
        for repeat in range(scheme.repeats)
        for number, (train, test) in enumerate(
            splitter.split(rows, session.labels[rows], session.cues[rows])
        )
    ]


def _learning_curve(session: Session) -> list[Fold]:
    size, folds, affordable = session.scheme.size, [], []
    for fold in _within_session(session):
        # The order does not depend on the size, so each subset holds the smaller ones.
        random = np.random.RandomState([session.scheme.seed, fold.repeat, fold.fold])
        labels = session.labels[fold.train]
        rank = _random_rank(session.cues[fold.train], labels, random)
        affordable += [
            rank[labels == label].max(initial=0) for label in range(len(session.classes))
        ]
        folds.append(fold._replace(train=fold.train[rank <= size]))
    if (most := int(min(affordable))) < size:
        raise NotApplicableError(
            f"The training folds afford {most} trials per class, fewer than {size}."
        )
    return folds


def _random_rank(cues: Rows, labels: Rows, random: np.random.RandomState) -> NDArray[Any]:
    """Number each class's cues from 1, at random."""
    # One order for all classes keeps a word and its own rest on the same side.
    place = random.permutation(len(set(cues)))[pd.factorize(cues)[0]]
    return pd.Series(place).groupby(labels).rank(method="dense").to_numpy()


def _paper(session: Session) -> list[Fold]:
    scheme = session.scheme
    if not (scheme.folds or scheme.draw):
        raise NotApplicableError("The dataset's card has no protocol.")
    split = _drawn if scheme.draw else _within_session
    if not scheme.per_run:
        return split(session)
    runs = session.table["run"].to_numpy()[session.rows]
    folds = []
    for number, run in enumerate(dict.fromkeys(runs)):
        part = copy(session)
        part.rows = session.rows[runs == run]
        folds += [f._replace(fold=number * (scheme.folds or 1) + f.fold) for f in split(part)]
    return folds


def _drawn(session: Session) -> list[Fold]:
    scheme, rows = session.scheme, session.rows
    assert scheme.draw
    n_train, n_test = scheme.draw
    session.require_per_class(n_train + 1, f"the {n_train} to train on and one to test")
    cues, labels = session.cues[rows], session.labels[rows]
    if min(len(set(cues[labels == label])) for label in set(labels)) < n_train + n_test:
        session.notes.append(f"A class has fewer than {n_test} trials left to test.")
    random = np.random.RandomState(scheme.seed)
    folds = []
    for repeat in range(scheme.repeats):
        rank = _random_rank(cues, labels, random)
        tested = (rank > n_train) & (rank <= n_train + n_test)
        folds.append(Fold(rows[rank <= n_train], rows[tested], repeat))
    return folds


def _leave_each_out(rows: Rows, parts: Sequence[Rows]) -> list[Fold]:
    return [Fold(np.setdiff1d(rows, part), part, 0, number) for number, part in enumerate(parts)]


def _cross_run(session: Session) -> list[Fold]:
    return _leave_each_out(session.rows, session.runs("cross-run needs two in the session"))


def _blockwise(session: Session) -> list[Fold]:
    rows, folds = session.rows, session.scheme.folds
    assert folds
    session.require_per_class(folds, f"the {folds} folds")
    blocks = np.array_split(pd.unique(session.cues[rows]), folds)
    return _leave_each_out(rows, [rows[np.isin(session.cues[rows], block)] for block in blocks])


def _forward(session: Session) -> list[Fold]:
    own = np.flatnonzero(session.in_subject)
    if len(own) > len(session.rows):
        earlier = own[own < session.rows[0]]
        return [Fold(earlier, session.rows)] if earlier.size else []
    runs = session.runs("forward needs two runs or two sessions")
    return [Fold(np.concatenate(runs[:n]), runs[n], 0, n - 1) for n in range(1, len(runs))]


def _holdout(session: Session) -> list[Fold]:
    table, train_on, test_on = session.table, session.scheme.train, session.scheme.test
    given = [side for side in (train_on, test_on) if side]
    train = train_on.mask(table) if train_on else ~given[0].mask(table)
    test = test_on.mask(table) if test_on else ~train
    across_sessions = any(side.names("session") for side in given)
    scope = session.in_subject if across_sessions else session.in_session
    session.notes += [note for side in given for note in side.absent(table[scope])]
    if (train & test & scope).any():
        raise NotApplicableError("'train' and 'test' share trials. Make them differ.")
    if (test & scope).any() and not test[session.rows].any():
        return []
    return [Fold(np.flatnonzero(train & scope), session.rows[test[session.rows]])]


def _cross_session(session: Session) -> list[Fold]:
    others = np.flatnonzero(session.in_subject & ~session.in_session)
    if not others.size:
        raise NotApplicableError("There is one session only, and cross-session needs two.")
    return [Fold(others, session.rows)]


def _cross_subject(session: Session) -> list[Fold]:
    if session.in_subject.all():
        raise NotApplicableError("There is one subject only, and cross-subject needs two.")
    return [Fold(np.flatnonzero(~session.in_subject), session.rows)]


SPLITTERS: dict[str, Callable[[Session], list[Fold]]] = {
    "within-session": _within_session,
    "cross-run": _cross_run,
    "blockwise": _blockwise,
    "forward": _forward,
    "holdout": _holdout,
    "cross-session": _cross_session,
    "cross-subject": _cross_subject,
    "learning-curve": _learning_curve,
    "paper": _paper,
}
