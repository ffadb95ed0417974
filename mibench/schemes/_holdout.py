"""Training on some sessions, runs or tasks, and testing on others."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._keys import SplitKey
from mibench._labels import natural_key, parse_labels
from mibench.schemes._cross_dataset import names_datasets
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme, Scope

if TYPE_CHECKING:
    from mibench.data._source import Source

_COLUMNS = ("session", "run", "task")


@dataclass(frozen=True)
class Side:
    """The trials on one side: columns, each with the values that a trial may have there."""

    terms: tuple[tuple[str, tuple[str, ...]], ...]

    @classmethod
    def parse(cls, text: str, tasks: Collection[str]) -> Self:
        """Read ``COLUMN=VALUES``; several, joined by ``;``, must all hold."""
        terms: dict[str, tuple[str, ...]] = {}
        for term in text.split(";"):
            column, _, listed = (part.strip() for part in term.partition("="))
            if column not in _COLUMNS:
                raise InputError(f"'{term}': {unknown('column', column, _COLUMNS)}")
            if column == "task":
                values = [task.strip() for task in re.split("[,+]", listed)]
                if strange := [task for task in values if task not in tasks]:
                    raise InputError(f"'{term}': {unknown('task', strange[0], tasks)}")
            elif not (values := parse_labels(listed)):
                raise InputError(f"'{term}' selects nothing. Write it as in {column}=1-3.")
            terms[column] = tuple(sorted({*values, *terms.get(column, ())}, key=natural_key))
        return cls(tuple(sorted(terms.items())))

    def __str__(self) -> str:
        return ";".join(f"{column}={','.join(values)}" for column, values in self.terms)

    def names(self, column: str) -> bool:
        """Whether it goes by this column."""
        return column in dict(self.terms)

    def mask(self, table: pd.DataFrame) -> NDArray[np.bool_]:
        """Mark the selected trials."""
        selected = np.ones(len(table), dtype=bool)
        for column, values in self.terms:
            selected &= table[column].isin(values).to_numpy()
        return selected

    def absent(self, table: pd.DataFrame) -> list[str]:
        """Say which of the values no trial has."""
        return [
            f"No trial has {column}={','.join(missing)} "
            f"(there are: {', '.join(table[column].unique())})."
            for column, values in self.terms
            if (missing := [value for value in values if value not in set(table[column])])
        ]


@dataclass(frozen=True)
class Holdout(Scheme):
    train: Side | None = None
    test: Side | None = None

    scope = Scope.SUBJECT
    takes = ("train", "test")

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: "Source"
    ) -> list[Self]:
        if not settings:
            raise InputError(
                "holdout needs its trials, as in --train session=1-3 --test session=4-5."
            )
        sides = {side: Side.parse(text, source.card.tasks) for side, text in settings.items()}
        known = source.named_sessions()
        for side in sides.values():
            asked = dict(side.terms).get("session")
            if asked and known and not set(asked) & set(known):
                cause = unknown("session", asked[0], known)
                raise InputError(f"{source.card.name}: '{side}': {cause}")
        return [cls(name, seed, **sides)]

    @classmethod
    def understands(cls, setting: str, value: Any) -> bool:
        return setting in cls.takes and "=" in str(value) and not names_datasets(value)

    @property
    def key(self) -> SplitKey:
        train, test = str(self.train or ""), str(self.test or "")
        return SplitKey(self.name, seed=self.seed, train=train, test=test)

    def split(self, session: Session) -> list[Fold]:
        table, given = session.table, [side for side in (self.train, self.test) if side]
        train = self.train.mask(table) if self.train else ~given[0].mask(table)
        test = self.test.mask(table) if self.test else ~train
        across_sessions = any(side.names("session") for side in given)
        scope = session.in_subject if across_sessions else session.in_session
        session.remarks += [text for side in given for text in side.absent(table[scope])]
        if (train & test & scope).any():
            raise NotApplicableError("'train' and 'test' share trials. Make them differ.")
        if (test & scope).any() and not test[session.rows].any():
            return []
        return [Fold(np.flatnonzero(train & scope), session.rows[test[session.rows]])]
