"""What the engine offers an analysis during one job: its subjects' trials."""

from collections.abc import Sequence
from dataclasses import replace

from mibench.engine._activity import Journal
from mibench.engine._job import Indexes, Job
from mibench.engine._pooled_trials import Member, PooledTrials
from mibench.engine._set_aside import SetAside
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition


class Workspace:
    """Nothing is loaded until it is asked for."""

    def __init__(self, job: Job, journal: Journal) -> None:
        self.journal, self.store = journal, job.store.if_reachable()
        self._set_aside = SetAside(self.store.folder)
        aside = self._set_aside if job.n_subjects > 1 else None
        self.subjects = [
            SubjectTrials(part, name, part.recipes(job.conditions), self.store, journal, aside)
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
        recipes = {condition.dataset: condition.recipe for condition in conditions}
        members = [
            Member(subject, recipes[subject.dataset], index)
            for subject in ([only] if only else self.subjects)
            if subject.dataset in recipes
            and isinstance(index := subject.index(recipes[subject.dataset]), TrialIndex)
        ]
        lowest = min(
            (member.listing.sfreq for member in members if member.listing.channels), default=0
        )
        for number, (subject, recipe, index) in enumerate(members):
            if index.channels and index.sfreq != lowest:
                recordings = replace(subject.recordings, sfreq=lowest)
                slower = SubjectTrials(
                    recordings, subject.name, [recipe], self.store, self.journal, self._set_aside
                )
                if not isinstance(resampled := slower.index(recipe), TrialIndex):
                    return None
                members[number] = Member(slower, recipe, resampled)
        return PooledTrials(members, conditions[0].contrast, self.journal) if members else None

    def close(self) -> None:
        """Delete the samples that were set aside."""
        self._set_aside.close()
