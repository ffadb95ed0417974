"""A user's own splitter, in scikit-learn's form or in MOABB's."""

import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from mibench._errors import InputError, NotApplicableError
from mibench._keys import SplitKey
from mibench.schemes._folds import Fold, Rows, Session, testing
from mibench.schemes._scheme import Scheme, Scope


@dataclass(frozen=True)
class Splitter(Scheme):
    """One of scikit-learn's, which splits each session, with the cues as its ``groups``.

    Each use unpickles it anew, so that its folds do not depend on what it split before.
    """

    pickled: bytes
    #: If it gives MOABB's learning curve: the sizes, and which of them this is.
    sizes: tuple[str, ...] = ()
    point: int = 0
    #: What the results keep of its code.
    code: Any = field(default=None, repr=False, compare=False)

    is_users = True

    @property
    def key(self) -> SplitKey:
        train = self.sizes[self.point] if self.sizes else ""
        return SplitKey(self.name, seed=self.seed, train=train)

    def split(self, session: Session) -> list[Fold]:
        folds = self._of_session(session)
        if self.sizes and folds:
            found = sorted({len(fold.train) for fold in folds})
            if len(found) != len(self.sizes):
                raise InputError(
                    f"{self.name} gives training sets of {len(found)} sizes here, not "
                    f"{len(self.sizes)}. Use the policy 'per_class', or the scheme learning-curve."
                )
            folds = [fold for fold in folds if len(fold.train) == found[self.point]]
        return [fold._replace(fold=number) for number, fold in enumerate(folds)]

    def _of_session(self, session: Session) -> list[Fold]:
        from sklearn.model_selection import TimeSeriesSplit

        goes_by_time = isinstance(pickle.loads(self.pickled), TimeSeriesSplit)
        rows = session.rows_in_time() if goes_by_time else session.rows
        cues, labels = session.cues[rows], session.labels[rows]
        # Given groups, MOABB's learning curve stops stratifying.
        groups = None if self.sizes and len(set(cues)) == len(cues) else cues
        table = _metadata(session.table.iloc[rows])

        def draw(splitter: Any) -> Iterator[Fold]:
            takes_groups = len(signature(splitter.split).parameters) > 2
            for parts in splitter.split(table, labels, *[groups] * takes_groups):
                yield self._fold(rows, parts, splitter)

        if not (folds := self._drawn(draw)):
            raise NotApplicableError(f"{self.name} gives no fold.")
        return folds

    def _drawn(self, draw: Callable[[Any], Iterable[Fold]]) -> list[Fold]:
        """All pipelines, in any process, must get the same folds, so they are drawn twice."""
        twice = []
        for _ in range(2):
            np.random.seed(self.seed)  # noqa: NPY002
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "The groups parameter is ignored")
                    twice.append(list(draw(pickle.loads(self.pickled))))
            except (InputError, NotApplicableError, MemoryError):
                raise
            except Exception as error:
                cause = " ".join(str(error).split())
                raise InputError(f"{self.name} raised {type(error).__name__}: {cause}") from error
        if [fold.name for fold in twice[0]] != [fold.name for fold in twice[1]]:
            raise InputError(f"{self.name} gives other folds each time. Give it a fixed seed.")
        return twice[0]

    def _fold(self, rows: Rows, parts: Iterable[Any], splitter: Any) -> Fold:
        train, *aside, test = (rows[_places(part)] for part in parts)
        if not aside:
            return Fold(train, test)
        said: dict[str, Any] = getattr(splitter, "get_metadata", dict)() or {}
        return Fold(train, test, 0, 0, aside[0], bool(said.get("calibration_labeled")))


class MoabbSplitter(Splitter):
    """It splits the whole dataset at once, and a fold counts for each session that it tests."""

    scope = Scope.DATASET

    def _of_session(self, session: Session) -> list[Fold]:
        key = (type(self), self.pickled, self.seed)
        if key not in session.shared:
            rows, names = np.arange(len(session.table)), np.array(session.classes)

            def draw(splitter: Any) -> Iterator[Fold]:
                for parts in splitter.split(names[session.labels], _metadata(session.table)):
                    yield self._fold(rows, parts, splitter)

            session.shared[key] = self._drawn(draw)
        folds: list[Fold] = session.shared[key]
        if not any(session.in_subject[np.r_[fold.train, fold.test]].any() for fold in folds):
            raise NotApplicableError(f"{self.name} gives no fold for this subject.")
        return testing(session, folds)


class MoabbDatasetSplitter(MoabbSplitter):
    """MOABB's ``CrossDatasetSplitter``."""

    scope = Scope.DATASETS


def schemes_of(splitter: Any, name: str, seed: int, pickled: bytes, code: Any) -> list[Splitter]:
    """Make its scheme, or one for each size if it gives a learning curve."""
    kind = Splitter
    if "metadata" in signature(splitter.split).parameters:
        across = any(base.__name__ == "CrossDatasetSplitter" for base in type(splitter).__mro__)
        kind = MoabbDatasetSplitter if across else MoabbSplitter
    curve = getattr(splitter, "cv_kwargs", vars(splitter)).get("data_size")
    sizes: tuple[str, ...] = ()
    if isinstance(curve, dict):
        per_class = curve["policy"] == "per_class"
        sizes = tuple(f"{n:g} per class" if per_class else f"{100 * n:g}%" for n in curve["value"])
    return [kind(name, seed, pickled, sizes, point, code) for point in range(len(sizes) or 1)]


def _places(part: Any) -> Any:
    places = np.asarray(part)
    return places if places.size else places.astype(int)


def _metadata(table: pd.DataFrame) -> pd.DataFrame:
    """MOABB's table of trials. Its subjects are numbers, and splitters sort them as such."""
    shown = table[["dataset", "subject", "session", "run", "cue"]].rename(columns={"cue": "group"})
    if shown["subject"].str.fullmatch("[0-9]{1,15}").all():
        shown = shown.astype({"subject": int})
    return shown.reset_index(drop=True)
