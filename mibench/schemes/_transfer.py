"""A subject's first trials as calibration, with the other subjects or without them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from mibench._english import counted
from mibench._errors import InputError, NotApplicableError
from mibench._keys import SplitKey
from mibench.schemes._folds import Fold, Rows, Session
from mibench.schemes._learning_curve import parse_sizes
from mibench.schemes._scheme import Scheme, Scope

_DEFAULT_SIZES = (0, 5, 10, 20)


@dataclass(frozen=True)
class Transfer(Scheme):
    size: int  # calibration trials per class
    largest: int  # of the sizes, which decides what all of them are tested on

    scope = Scope.DATASET
    takes = ("train",)
    is_point_of_curve = True

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: Any
    ) -> list[Self]:
        text = settings.get("train")
        sizes = parse_sizes(text, name, least=0) if text else _DEFAULT_SIZES
        if cls.keeps_to_subject and not max(sizes):
            raise InputError(f"{name} has nothing to train on at 0. Give --train 0,5,10,20.")
        return [cls(name, seed, n, max(sizes)) for n in sizes if n or not cls.keeps_to_subject]

    @classmethod
    def understands(cls, setting: str, value: Any) -> bool:
        return setting in cls.takes and "=" not in str(value)

    @classmethod
    def settings_of(cls, key: Mapping[str, Any]) -> dict[str, Any]:
        return {"train": ",".join(re.findall("[0-9]+", f"{key['train']} {key['test']}"))}

    @property
    def key(self) -> SplitKey:
        train, test = f"{self.size} per class", f"after {self.largest} per class"
        return SplitKey(self.name, seed=self.seed, train=train, test=test)

    @property
    def title(self) -> str:
        return f"{self.name}, {self.key.train}"

    def split(self, session: Session) -> list[Fold]:
        others = np.flatnonzero(~session.in_subject)
        if self.keeps_to_subject:
            others = others[:0]
        elif not others.size:
            raise NotApplicableError(f"There is one subject only, and {self.name} needs two.")
        calibration, later = self._divided(session)
        tested = np.intersect1d(later, session.rows)
        return (
            [Fold(np.union1d(others, calibration), tested, calibrates=True)] if tested.size else []
        )

    def _divided(self, session: Session) -> tuple[Rows, Rows]:
        """The subject's trials to calibrate on, and those to test."""
        if not self.largest:
            return session.rows[:0], session.rows
        rows = session.subjects_rows_in_time()
        cues, labels = session.cues[rows], session.labels[rows]
        place = pd.Series(pd.factorize(cues)[0])
        rank = place.groupby(labels).rank(method="dense").to_numpy()
        for label, name in enumerate(session.classes):
            if (count := int(rank[labels == label].max(initial=0))) <= self.largest:
                raise NotApplicableError(
                    f"Class '{name}' has {counted(count, 'trial')}, which leaves none to test "
                    f"after {self.largest} to calibrate on. Give smaller sizes with --train."
                )
        used = np.isin(cues, cues[rank <= self.largest])
        first_tested = np.flatnonzero(used).max() + 1
        if len(set(labels[first_tested:])) < len(session.classes):
            raise NotApplicableError(
                f"Not every class is left to test once each has {self.largest} trials to "
                "calibrate on, as when the classes were recorded one after the other."
            )
        return rows[rank <= self.size], rows[first_tested:]


class Calibration(Transfer):
    """Its scope is the dataset too, so that it has the channels that ``transfer`` has."""

    keeps_to_subject = True
