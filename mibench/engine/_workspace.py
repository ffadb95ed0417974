"""What the engine offers an analysis during one job: its subjects' trials."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mibench._english import counted
from mibench._failure import Failure
from mibench.engine._activity import Journal
from mibench.engine._job import Indexes, Job
from mibench.engine._pooled_trials import Member, PooledTrials
from mibench.engine._set_aside import SetAside
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition
from mibench.schemes._scheme import Scope
from mibench.schemes._usable_folds import Split


class Testable(NamedTuple):
    """The splits by the trials that they draw on, and the other sessions, with why."""

    splits: dict[PooledTrials, list[tuple[SubjectTrials, Split]]]
    others: list[tuple[SubjectTrials, str, Failure]]


class Workspace:
    """Nothing is loaded until it is asked for."""

    def __init__(self, job: Job, journal: Journal) -> None:
        self.journal, self.store = journal, job.store.if_reachable()
        self._set_aside = SetAside(self.store.folder)
        aside = self._set_aside if job.n_subjects > 1 else None
        self._wider: dict[object, PooledTrials | None] = {}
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

    def testable(self, condition: Condition, trials: PooledTrials | None) -> Testable:
        """Split every session that the condition tests. ``trials`` is the pool of its kind."""
        found = Testable({}, [])
        for subject in self.tested(condition):
            index, sessions = subject.index(condition.recipe), subject.sessions(condition)
            if not (trials and isinstance(index, TrialIndex)):
                assert not isinstance(index, TrialIndex)
                found.others.extend((subject, name, Failure.of(index)) for name in sessions)
                continue
            for own, split in self.splits(condition, subject, trials, sessions):
                if split.folds:
                    found.splits.setdefault(own, []).append((subject, split))
                    continue
                status = "failed" if split.is_refused else "skipped"
                failure = Failure(status, " ".join(split.remarks))
                found.others.append((subject, split.session, failure))
        return found

    def splits(
        self,
        condition: Condition,
        subject: SubjectTrials,
        trials: PooledTrials,
        sessions: Sequence[str],
    ) -> list[tuple[PooledTrials, Split]]:
        """The splits that test these sessions, each with the trials that its folds draw on.

        Those are ``trials``, unless the split uses no session that lacks some channel.
        """
        splits = trials.split(condition.scheme, subject, sessions)
        return [self._widened(condition, subject, trials, split) for split in splits]

    def _widened(
        self, condition: Condition, subject: SubjectTrials, trials: PooledTrials, split: Split
    ) -> tuple[PooledTrials, Split]:
        index, scheme = subject.index(condition.recipe), condition.scheme
        assert isinstance(index, TrialIndex)
        if scheme.scope >= Scope.DATASET or not (index.lacking and split.folds):
            return trials, split
        used = trials.sessions_of(split)
        avoided = index.costly_sessions(used)
        wider = (
            self._without(condition, subject, trials, tuple(sorted(avoided))) if avoided else None
        )
        if wider is None or wider.layout.sfreq != trials.layout.sfreq:
            return trials, split
        for own in wider.split(scheme, subject, [split.session]):
            if own.folds and wider.sessions_of(own) == used:
                count, full = (p.table["session"].isin(used).sum() for p in (wider, trials))
                if count < full:
                    lost = counted(full - count, "more trial")
                    own.remarks.append(f"The channels that other sessions lack cost {lost} here.")
                return wider, own
        return trials, split

    def _without(
        self,
        condition: Condition,
        subject: SubjectTrials,
        whole: PooledTrials,
        sessions: tuple[str, ...],
    ) -> PooledTrials | None:
        recipe = condition.recipe
        if (key := (subject, recipe, condition.contrast, sessions)) not in self._wider:
            rest = SubjectTrials(
                subject.recordings, subject.name, [recipe], self.store, self.journal, None, sessions
            )
            self._wider[key] = None
            if isinstance(index := rest.index(recipe), TrialIndex):
                pool = PooledTrials([Member(rest, recipe, index)], condition.contrast, self.journal)
                pool.number_like(whole)
                self._wider[key] = pool
        return self._wider[key]

    def close(self) -> None:
        """Delete the samples that were set aside."""
        self._set_aside.close()
