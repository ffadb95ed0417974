"""What loading showed of a dataset: its subjects' tables of trials, gathered from all jobs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mibench._errors import InputError
from mibench._labels import natural_key
from mibench.engine._job import Indexes
from mibench.paradigms._loading import Layout
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trial_warnings import require_trials
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import PlannedDataset
from mibench.schemes._scheme import Scope


@dataclass
class LoadedDataset:
    planned: PlannedDataset
    indexes: Indexes = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    common_rate: float | None = None  # if its subjects had to be brought to one

    def by_recipe(self) -> dict[Recipe, dict[str, TrialIndex]]:
        """The subjects that loaded under each recipe, in the plan's order."""
        return {
            recipe: {
                subject: index
                for subject in self.planned.source.subjects
                if isinstance(index := self.indexes.get((subject, recipe)), TrialIndex)
            }
            for recipe in dict.fromkeys(condition.recipe for condition in self.planned.conditions)
        }

    def rate_to_agree_on(self) -> float | None:
        """The rate to bring all subjects to, if they are not at one already."""
        rates = {layout.sfreq for layouts in self._layouts() for layout in layouts}
        return min(rates) if len(rates) > 1 else None

    def layout_warnings(self) -> list[str]:
        """Say how subjects differ: in rate, and in channels where their trials are pooled."""
        pooled = any(c.scheme.scope >= Scope.DATASET for c in self.planned.conditions)
        warnings = []
        for layouts in self._layouts():
            compared = layouts if pooled else [Layout((), layout.sfreq) for layout in layouts]
            warnings += Layout.common(compared).differences(compared, "subjects")
        return warnings

    def _layouts(self) -> list[list[Layout]]:
        layouts = (
            [Layout(tuple(i.channels), i.sfreq) for i in indexes.values() if i.channels]
            for indexes in self.by_recipe().values()
        )
        return [some for some in layouts if some]


def refuse_bad_input(datasets: Sequence[LoadedDataset]) -> None:
    """A fault that left nothing to analyse is the input's, and not a unit's."""
    for dataset in datasets:
        indexes = [index for some in dataset.by_recipe().values() for index in some.values()]
        if len(indexes) == len(dataset.indexes):
            require_trials(dataset.planned.source.card, dataset.planned.tasks, indexes)
    every = [index for dataset in datasets for index in dataset.indexes.values()]
    if not any(isinstance(index, TrialIndex) and index.counts for index in every):
        for dataset in datasets:
            for place in sorted(dataset.indexes, key=lambda place: natural_key(place[0])):
                if not isinstance(refusal := dataset.indexes[place], TrialIndex):
                    raise InputError(str(refusal))
