"""What a plan comes down to: datasets, each with its conditions."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mibench._keys import CellKey, Contrast, TrialKey
from mibench.data._source import Source
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._registry import Entry
from mibench.schemes._scheme import Scheme


@dataclass(frozen=True)
class Condition:
    """One combination of a dataset's trials and folds, and the pipelines that meet on it."""

    dataset: str
    recipe: Recipe
    contrast: Contrast
    scheme: Scheme
    subjects: tuple[str, ...]
    pipelines: tuple[Entry, ...]
    #: If its pipelines have a band of their own: the run's recipe, under which they are ranked.
    ranked_under: Recipe | None = None
    #: If its trials are pooled with other datasets': the place of its recipe in the plan's sweep.
    meeting: int | None = None

    @property
    def listed(self) -> Recipe:
        """The recipe that its rows are listed under."""
        return self.ranked_under or self.recipe

    @property
    def own_band(self) -> str:
        """The band that its pipelines get, if that is not the one listed."""
        return self.recipe.key.band if self.ranked_under else ""

    @property
    def cut(self) -> Hashable:
        """Equal for conditions whose trials are cut alike, and so are pooled."""
        return self.recipe if self.meeting is None else (self.meeting, self.recipe.key.band)

    @property
    def trials(self) -> TrialKey:
        return TrialKey(self.dataset, self.contrast, self.listed.key)

    def cell(self, pipeline: str, subject: str, session: str) -> CellKey:
        """The key of one of its cells."""
        return CellKey(self.trials, self.scheme.key, pipeline, subject, session)

    def as_row(self) -> dict[str, Any]:
        """Its columns in the results."""
        return self.trials.as_row() | self.scheme.key.as_row()


@dataclass
class PlannedDataset:
    """A dataset, and all that the plan asks of it."""

    source: Source
    conditions: list[Condition] = field(default_factory=list)
    participants: dict[str, dict[str, str]] = field(default_factory=dict)  # each subject's values

    @property
    def name(self) -> str:
        return self.source.card.name

    @property
    def tasks(self) -> list[str]:
        """The tasks that some contrast uses; all, if there are no conditions."""
        used = {task for condition in self.conditions for task in condition.contrast.tasks}
        return [task for task in self.source.card.tasks if task in used or not used]

    def as_whole_runs(self) -> "PlannedDataset":
        """Its conditions' subjects alone, for an analysis that reads the recordings itself."""
        subjects = [subject for condition in self.conditions for subject in condition.subjects]
        return PlannedDataset(self.source.only(subjects))


def has_user_code(datasets: Sequence[PlannedDataset]) -> bool:
    """Whether any pipeline or scheme is not built in."""
    conditions = (condition for dataset in datasets for condition in dataset.conditions)
    return any(
        c.scheme.is_users or not all(entry.is_built_in for entry in c.pipelines) for c in conditions
    )


def by_trials(conditions: Iterable[Condition]) -> list[list[Condition]]:
    """Group the conditions that classify the same trials."""
    groups: dict[Hashable, list[Condition]] = {}
    for condition in conditions:
        groups.setdefault((condition.cut, condition.contrast), []).append(condition)
    return list(groups.values())
