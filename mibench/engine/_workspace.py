"""What the engine offers an analysis during one job: its subjects' trials."""

from collections.abc import Sequence
from dataclasses import replace

from mibench.engine._activity import Journal
from mibench.engine._job import Indexes, Job
from mibench.engine._pooled_trials import PooledTrials
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition


class Workspace:
    """Nothing is loaded until it is asked for."""

    def __init__(self, job: Job, journal: Journal) -> None:
        self.journal, self.store = journal, job.store.if_reachable()
        self.subjects = [
            SubjectTrials(
                part, name, part.recipes(job.conditions), self.store, journal, job.n_subjects > 1
            )
            for part in job.recordings
            for name in part.source.subjects
        ]

    def indexes(self) -> dict[str, Indexes]:
        """Every subject's tables of trials, by dataset."""
        found: dict[str, Indexes] = {}
        for subject in self.subjects:
            own = {(subject.name, recipe): subject.index(recipe) for recipe in subject.recipes}
            found.setdefault(subject.dataset, {}).update(own)
        return found

    def tested(self, condition: Condition) -> list[SubjectTrials]:
        """The subjects of the condition's own dataset."""
        return [subject for subject in self.subjects if subject.dataset == condition.dataset]

    def pool(
        self, conditions: Sequence[Condition], only: SubjectTrials | None = None
    ) -> PooledTrials | None:
        """The trials that these conditions share, at one rate; ``None`` if no subject loads."""
        recipe, contrast = conditions[0].recipe, conditions[0].contrast
        subjects = [only] if only else self.subjects
        datasets = {condition.dataset for condition in conditions}
        indexes = [(s, s.index(recipe)) for s in subjects if s.dataset in datasets]
        members = [(subject, index) for subject, index in indexes if isinstance(index, TrialIndex)]
        lowest = min((index.sfreq for _, index in members if index.channels), default=0)
        for number, (subject, index) in enumerate(members):
            if index.channels and index.sfreq != lowest:
                recordings = replace(subject.recordings, sfreq=lowest)
                slower = SubjectTrials(
                    recordings, subject.name, [recipe], self.store, self.journal, True
                )
                if not isinstance(resampled := slower.index(recipe), TrialIndex):
                    return None
                members[number] = slower, resampled
        return PooledTrials(members, recipe, contrast, self.journal) if members else None
