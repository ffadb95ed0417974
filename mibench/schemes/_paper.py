"""The split that a dataset's card gives as its study's ``protocol``."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mibench._errors import NotApplicableError
from mibench._keys import SplitKey
from mibench.schemes._folds import Fold, Session, random_rank, stratified_folds
from mibench.schemes._scheme import Scheme

if TYPE_CHECKING:
    from mibench.data._source import Source


@dataclass(frozen=True)
class Paper(Scheme):
    folds: int | None = None
    repeats: int = 1
    drawn: tuple[int, int] | None = None  # training and test trials per class, in place of folds
    per_run: bool = False

    takes = ("folds", "repeats")
    stratified = True

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: "Source"
    ) -> list[Self]:
        if (protocol := source.card.protocol) is None:
            return [cls(name, seed)]
        own = cls(name, seed, protocol.folds, protocol.repeats, per_run=protocol.per_run)
        if protocol.train and protocol.test:
            settings = {**settings, "folds": None, "drawn": (protocol.train, protocol.test)}
        return [replace(own, **settings)]

    @property
    def key(self) -> SplitKey:
        if not self.drawn:
            return super().key
        train, test = (f"{count} per class" for count in self.drawn)
        return replace(super().key, train=train, test=test)

    def split(self, session: Session) -> list[Fold]:
        if not self.per_run:
            return self._split_whole(session)
        folds = []
        for number, rows in enumerate(session.runs()):
            run, earlier = session.of_rows(rows), number * (self.folds or 1)
            folds += [fold._replace(fold=earlier + fold.fold) for fold in self._split_whole(run)]
        return folds

    def _split_whole(self, session: Session) -> list[Fold]:
        if self.folds:
            return stratified_folds(session, self.folds, self.repeats, self.seed)
        if not self.drawn:
            raise NotApplicableError("The dataset's card has no protocol.")
        rows, (n_train, n_test) = session.rows, self.drawn
        session.require_per_class(n_train + 1, f"the {n_train} to train on and one to test")
        cues, labels = session.cues[rows], session.labels[rows]
        if min(len(set(cues[labels == label])) for label in set(labels)) < n_train + n_test:
            session.remarks.append(f"A class has fewer than {n_test} trials left to test.")
        random, folds = np.random.RandomState(self.seed), []
        for repeat in range(self.repeats):
            rank = random_rank(cues, labels, random)
            tested = (rank > n_train) & (rank <= n_train + n_test)
            folds.append(Fold(rows[rank <= n_train], rows[tested], repeat))
        return folds
