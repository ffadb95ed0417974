"""A job: the work on some subjects that are loaded together, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mibench.data._source import Source
from mibench.engine._activity import Activity
from mibench.engine._analysis import Analysis
from mibench.engine._store import Store
from mibench.paradigms._loading import Refusal
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition

#: Each table of trials, or why there is none, by subject and recipe.
Indexes = dict[tuple[str, Recipe], TrialIndex | Refusal]


@dataclass(frozen=True)
class Recordings:
    """What a job loads of one dataset. ``source`` has just the job's subjects."""

    source: Source
    tasks: Sequence[str]
    sfreq: float | None = None  # the rate that all subjects are brought to

    def recipes(self, conditions: Sequence[Condition]) -> list[Recipe]:
        """Those that the conditions ask of this dataset."""
        return list(
            dict.fromkeys(c.recipe for c in conditions if c.dataset == self.source.card.name)
        )


@dataclass(frozen=True)
class Job:
    """It has one subject, unless its schemes reach further."""

    analysis: Analysis[Any]
    recordings: Sequence[Recordings]
    conditions: Sequence[Condition]
    store: Store
    timeout: float | None = None  # seconds, for each unit
    debug: bool = False  # let a unit's exception through
    share: int = 0  # it does every so-many-th bundle of units
    shares: int = 1
    deaths: tuple[Activity, ...] = ()  # what earlier attempts were doing when their worker died
    given_up: Mapping[str, str] = field(default_factory=dict)  # why, by an activity's name or kind

    @property
    def n_subjects(self) -> int:
        return sum(len(part.source.subjects) for part in self.recordings)


@dataclass
class Outcome:
    """What a job found and computed."""

    indexes: dict[str, Indexes] = field(default_factory=dict)  # by dataset
    results: list[Any] = field(default_factory=list)
    # A cluster's worker cannot tell whether the folder that it sees, if any, is the run's own.
    to_store: dict[tuple[str, str], Any] = field(default_factory=dict)
