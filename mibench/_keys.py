"""What names a result. Every list of key columns derives from the fields of these types."""

from dataclasses import dataclass, fields
from typing import Any, Self


@dataclass(frozen=True)
class Contrast:
    """The classes to tell apart, each a pool of tasks. Both are in sorted order."""

    pools: tuple[tuple[str, ...], ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read it as users write it: ``,`` separates classes, and ``+`` pools tasks."""
        pools = (sorted(task.strip() for task in pool.split("+")) for pool in text.split(","))
        return cls(tuple(sorted(map(tuple, pools), key="+".join)))

    def __str__(self) -> str:
        return ",".join(self.classes)

    @property
    def classes(self) -> dict[str, tuple[str, ...]]:
        """Each class's name, and its tasks. A class's label is its place here."""
        return {"+".join(pool): pool for pool in self.pools}

    @property
    def tasks(self) -> list[str]:
        """The tasks of all classes."""
        return [task for pool in self.pools for task in pool]

    @property
    def title(self) -> str:
        """For a reader, as in ``left vs right``."""
        return " vs ".join(self.classes)


class _Key:
    def as_row(self) -> dict[str, Any]:
        """The columns of a table, with a contrast as its text."""
        row: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, _Key):
                row |= value.as_row()
            else:
                row[name] = str(value) if isinstance(value, Contrast) else value
        return row


@dataclass(frozen=True)
class RecipeKey(_Key):
    """How trials were cut from the recordings."""

    band: str
    window: str
    channel_set: str


@dataclass(frozen=True)
class TrialKey(_Key):
    """Which trials were classified."""

    dataset: str
    contrast: Contrast
    recipe: RecipeKey


@dataclass(frozen=True)
class SplitKey(_Key):
    """How they were split. A setting that the scheme lacks keeps its default."""

    scheme: str
    folds: int | None = None
    repeats: int = 1
    seed: int = 0
    train: str = ""
    test: str = ""


@dataclass(frozen=True)
class CellKey(_Key):
    """A cell is one pipeline, tested on one subject's session."""

    trials: TrialKey
    split: SplitKey
    pipeline: str
    subject: str
    session: str

    @property
    def title(self) -> str:
        """Names it to a user who is watching a run."""
        session = f", session {self.session}" if self.session else ""
        return f"{self.pipeline} on subject {self.subject}{session} of {self.trials.dataset}"


def _columns(key: Any) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for field in fields(key):
        is_key = isinstance(field.type, type) and issubclass(field.type, _Key)
        columns |= _columns(field.type) if is_key else {field.name: field.type}
    return columns


RECIPE_COLUMNS = tuple(_columns(RecipeKey))
TRIAL_COLUMNS = tuple(_columns(TrialKey))
SPLIT_COLUMNS = tuple(_columns(SplitKey))
#: Pipelines meet on one leaderboard where these are equal.
CONDITION_COLUMNS = (*TRIAL_COLUMNS, *SPLIT_COLUMNS)
KEY_COLUMNS = tuple(_columns(CellKey))
#: The other key columns hold text.
INTEGER_COLUMNS = tuple(n for n, kind in _columns(CellKey).items() if kind in (int, int | None))

#: The columns of which ``score`` is one.
METRICS = ("accuracy", "balanced_accuracy", "roc_auc", "kappa")
