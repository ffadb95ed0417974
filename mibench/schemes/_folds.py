"""Folds, the session that they test, and the ways of making them that schemes share."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._english import counted
from mibench._errors import NotApplicableError
from mibench.data._chronology import Chronology, by_stage, names_show_time

Rows = NDArray[np.intp]
DEFAULT_FOLDS = 5


class Fold(NamedTuple):
    """Rows of the table to train on and to test.

    ``aside`` has calibration trials that are not trained on, and go only to a step that asks.
    """

    train: Rows
    test: Rows
    repeat: int = 0
    fold: int = 0
    aside: Rows = np.empty(0, np.intp)
    aside_is_labelled: bool = False
    #: Whether the tested subject's training trials are calibration trials, which may go apart.
    calibrates: bool = False

    @property
    def name(self) -> bytes:
        """Equal for folds of the same rows."""
        return b"|".join(rows.tobytes() for rows in (self.train, self.test, self.aside))


@dataclass
class Session:
    """The session to test, within the table of all trials in the scheme's scope.

    ``table`` has each trial's ``dataset``, ``subject``, ``session``, ``run``, ``task``, ``label``
    and ``cue``, in the source's order; a scheme that goes by time asks for ``rows_in_time``. The
    epochs of one cue must share a fold. A scheme adds to ``remarks`` what the reader of the score
    should know.
    """

    table: pd.DataFrame
    classes: Sequence[str]
    dataset: str
    subject: str
    name: str
    chronology: Chronology = field(default_factory=Chronology)
    remarks: list[str] = field(default_factory=list)
    #: What a scheme has worked out for the whole table, and keeps for its other sessions.
    shared: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        table = self.table
        self.labels, self.cues = table["label"].to_numpy(), table["cue"].to_numpy()
        self.in_dataset = table["dataset"].eq(self.dataset).to_numpy()
        self.in_subject = self.in_dataset & table["subject"].eq(self.subject).to_numpy()
        self.in_session = self.in_subject & table["session"].eq(self.name).to_numpy()
        self.rows = np.flatnonzero(self.in_session)

    def rows_in_time(self) -> Rows:
        """The rows as they were recorded. Refuse a session of which that is unknown."""
        own = self.table.iloc[self.rows]
        if reason := self.chronology.why_unknown(list(own["session"]), list(own["task"])):
            raise NotApplicableError(reason)
        return self.rows[self.chronology.in_time(list(own["run"]))]

    def subjects_rows_in_time(self) -> Rows:
        """Those of all the subject's sessions, as they were recorded."""
        sessions = self.in_order("session", np.flatnonzero(self.in_subject))
        return np.concatenate([self.of_rows(rows).rows_in_time() for rows in sessions.values()])

    def in_order(self, column: str, rows: Rows) -> dict[str, Rows]:
        """The rows of each session or run, the earliest first."""
        labels = self.table[column].iloc[rows].to_numpy()
        names = list(pd.unique(labels))
        if len(names) > 1 and not names_show_time(list(map(str, names))):
            names = by_stage(names)
            self.remarks.append(
                f"The {column}s were taken to be recorded in the order {', '.join(names)}. "
                "If they were not, number them in the order of time."
            )
        return {name: rows[labels == name] for name in names}

    def of_rows(self, rows: Rows) -> "Session":
        """Some trials, to be split as if they were the session."""
        other = copy(self)
        other.rows = rows
        return other

    def runs(self) -> list[Rows]:
        """The rows of each run."""
        runs = self.table["run"].to_numpy()[self.rows]
        return [self.rows[runs == run] for run in dict.fromkeys(runs)]

    def require_per_class(self, needed: int, what: str) -> None:
        """Refuse a session in which a class has too few cues."""
        for label, name in enumerate(self.classes):
            cues = self.cues[self.rows[self.labels[self.rows] == label]]
            if (count := len(set(cues))) < needed:
                reason = f"Class '{name}' has {counted(count, 'trial')}, fewer than {what}."
                if len(cues) > count:
                    reason += (
                        f" Its {len(cues)} epochs cannot be split further: those cut from one "
                        "trial would leak from training into test."
                    )
                raise NotApplicableError(reason)


def stratified_folds(session: Session, folds: int, repeats: int, seed: int) -> list[Fold]:
    """``RepeatedStratifiedKFold``'s, with each cue's epochs kept together."""
    return drawn_folds(session, folds, repeats, np.random.RandomState(seed))


def drawn_folds(
    session: Session, folds: int, repeats: int, random: np.random.RandomState
) -> list[Fold]:
    """As :func:`stratified_folds`, from a generator that may have been used."""
    from mibench.estimators._splitter import CueKFold  # statistics need schemes, and no estimator

    rows = session.rows
    session.require_per_class(folds, f"the {folds} folds")
    splitter = CueKFold(folds, shuffle=True, random_state=random)
    return [
        Fold(rows[train], rows[test], repeat, number)
        for repeat in range(repeats)
        for number, (train, test) in enumerate(
            splitter.split(rows, session.labels[rows], session.cues[rows])
        )
    ]


def testing(session: Session, folds: Sequence[Fold]) -> list[Fold]:
    """Those of the folds that test the session, with just its trials to test."""
    own = (fold._replace(test=fold.test[session.in_session[fold.test]]) for fold in folds)
    return [fold for fold in own if fold.test.size]


def leave_each_out(rows: Rows, parts: Sequence[Rows]) -> list[Fold]:
    """Test each part after training on the other rows."""
    return [Fold(np.setdiff1d(rows, part), part, 0, number) for number, part in enumerate(parts)]


def random_rank(cues: Rows, labels: Rows, random: np.random.RandomState) -> NDArray[Any]:
    """Number each class's cues from 1, at random."""
    # One order for all classes keeps a word and its own rest on the same side.
    place = random.permutation(len(set(cues)))[pd.factorize(cues)[0]]
    return pd.Series(place).groupby(labels).rank(method="dense").to_numpy()
