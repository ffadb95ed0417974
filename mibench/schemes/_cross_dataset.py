"""Training on some datasets, and testing on others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mibench._errors import NotApplicableError
from mibench._keys import SplitKey
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme, Scope


@dataclass(frozen=True)
class CrossDataset(Scheme):
    """A dataset on both sides is left out of the training when it is tested."""

    train: tuple[str, ...]
    test: tuple[str, ...]

    scope = Scope.DATASETS
    takes = ("train", "test")

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: Any
    ) -> list[Self]:
        return [cls(name, seed, settings["train"], settings["test"])]

    @classmethod
    def understands(cls, setting: str, value: Any) -> bool:
        return setting in cls.takes and names_datasets(value)

    @property
    def key(self) -> SplitKey:
        train, test = (f"dataset={','.join(names)}" for names in (self.train, self.test))
        return SplitKey(self.name, seed=self.seed, train=train, test=test)

    def split(self, session: Session) -> list[Fold]:
        if session.dataset not in self.test:
            return []
        others = [name for name in self.train if name != session.dataset]
        datasets = session.table["dataset"]
        if lacking := [name for name in others if not datasets.eq(name).any()]:
            raise NotApplicableError(f"{lacking[0]} has no trial of this contrast to train on.")
        return [Fold(np.flatnonzero(datasets.isin(others)), session.rows)]


def names_datasets(side: object) -> bool:
    """Whether ``train`` or ``test`` is written as ``dataset=NAME``."""
    return str(side).partition("=")[0].strip() == "dataset"
