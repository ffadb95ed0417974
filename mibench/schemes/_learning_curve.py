"""The folds of ``within-session``, trained on fewer trials. Each size is a scheme of its own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mibench._errors import InputError, NotApplicableError
from mibench.schemes._folds import DEFAULT_FOLDS, Fold, Session, random_rank, stratified_folds
from mibench.schemes._scheme import Scheme

_DEFAULT_SIZES = (5, 10, 15, 20, 30, 50, 80, 120, 200)


@dataclass(frozen=True)
class LearningCurve(Scheme):
    size: int  # training trials per class
    asked_for: bool
    folds: int = DEFAULT_FOLDS
    repeats: int = 1

    takes = ("folds", "repeats", "train")
    stratified = True
    is_point_of_curve = True

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: Any
    ) -> list[Self]:
        others = dict(settings)
        text = others.pop("train", None)
        sizes = parse_sizes(text, name, least=1) if text else _DEFAULT_SIZES
        return [cls(name, seed, size, bool(text), **others) for size in sizes]

    @classmethod
    def understands(cls, setting: str, value: Any) -> bool:
        return setting in cls.takes and "=" not in str(value)  # that is a side of a holdout

    @property
    def train(self) -> str:
        return f"{self.size} per class"

    @property
    def title(self) -> str:
        return f"{self.name}, {self.train}"

    @property
    def optional(self) -> bool:
        # The smallest never is, so that a session too small for any size says so.
        return not self.asked_for and self.size > _DEFAULT_SIZES[0]

    def split(self, session: Session) -> list[Fold]:
        folds, affordable = [], []
        for fold in stratified_folds(session, self.folds, self.repeats, self.seed):
            # The order does not depend on the size, so each subset holds the smaller ones.
            random = np.random.RandomState([self.seed, fold.repeat, fold.fold])
            labels = session.labels[fold.train]
            rank = random_rank(session.cues[fold.train], labels, random)
            affordable += [rank[labels == n].max(initial=0) for n in range(len(session.classes))]
            folds.append(fold._replace(train=fold.train[rank <= self.size]))
        if (most := int(min(affordable))) < self.size:
            raise NotApplicableError(
                f"The training folds afford {most} trials per class, fewer than {self.size}."
            )
        return folds


def parse_sizes(text: str, scheme: str, least: int) -> list[int]:
    """Read numbers of trials per class, and sort them."""
    sizes = [part.strip().removesuffix(" per class") for part in re.split("[,;]", text)]
    if not all(re.fullmatch("0|[1-9][0-9]{0,8}", size) and int(size) >= least for size in sizes):
        raise InputError(
            f"{scheme} cannot train on '{text}'. Give numbers of trials per class, "
            "as in --train 5,10,20."
        )
    return sorted(set(map(int, sizes)))
