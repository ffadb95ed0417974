"""The trials on one side of a holdout, as in ``session=1-3``."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import InputError, unknown
from mibench._labels import natural_key, parse_labels

_COLUMNS = ("session", "run", "task")


@dataclass(frozen=True)
class Selection:
    """Columns, each with the values that a selected trial may have there."""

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
        """Whether the selection goes by this column."""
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
