"""The audit as the engine runs it: a unit for each check and subject."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from uuid import uuid4

from mibench._code_hash import code_hash
from mibench._errors import InputError
from mibench._failure import Failure
from mibench._files import digest
from mibench._keys import CellKey, SplitKey, TrialKey
from mibench.analyses._built_pipeline import Builder
from mibench.analyses._metrics import default_metric
from mibench.analyses.audit._check import Evidence, SubjectCheck
from mibench.analyses.audit._finding import Finding
from mibench.analyses.audit._registry import EXAMINED
from mibench.analyses.probe._probe import Probe
from mibench.engine._analysis import Analysis, Impossible, Unit, Work
from mibench.engine._subject_trials import SubjectTrials
from mibench.engine._workspace import Workspace
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition, PlannedDataset

_CODE = ("analyses", "engine", "estimators", "pipelines", "schemes", "data", "paradigms")


class Checked(NamedTuple):
    """A finding, and what it is about. The key has no session."""

    check: str
    key: CellKey
    finding: Finding


@dataclass(frozen=True)
class Audit(Analysis[Checked]):
    """``firsts`` has the split under which the checks of each subject's trials are made."""

    metric: str | None
    permutations: int
    firsts: Collection[tuple[TrialKey, str, SplitKey, str]]
    run: str = field(default_factory=lambda: uuid4().hex)

    @classmethod
    def of(
        cls, datasets: Sequence[PlannedDataset], metric: str | None, permutations: int
    ) -> "Audit":
        """Audit these datasets."""
        firsts: dict[tuple[TrialKey, str], tuple[SplitKey, str]] = {}
        for condition in (condition for dataset in datasets for condition in dataset.conditions):
            first = condition.scheme.key, condition.pipelines[0].name
            for subject in condition.subjects:
                firsts.setdefault((condition.trials, subject), first)
        return cls(metric, permutations, {(*place, *first) for place, first in firsts.items()})

    def units(
        self, workspace: Workspace, conditions: Sequence[Condition]
    ) -> Iterator[Work[Checked]]:
        pooled, journal = workspace.pool(conditions), workspace.journal
        for condition in conditions:
            scheme = condition.scheme
            for entry in condition.pipelines:
                shared = Builder(entry, pooled, scheme.seed, journal) if pooled else None
                for subject in workspace.tested(condition):
                    key = condition.cell(entry.name, subject.name, "")
                    if not scheme.optional or (
                        pooled and pooled.split(scheme, subject, subject.sessions(condition))
                    ):
                        yield from self._units(key, subject, condition, shared, per_pipeline=True)
                    if (key.trials, key.subject, key.split, key.pipeline) in self.firsts:
                        alone = workspace.pool([condition], only=subject)
                        own = Builder(entry, alone, scheme.seed, journal) if alone else None
                        yield from self._units(key, subject, condition, own, per_pipeline=False)

    def _units(
        self,
        key: CellKey,
        subject: SubjectTrials,
        condition: Condition,
        builder: Builder | None,
        per_pipeline: bool,
    ) -> Iterator[Work[Checked]]:
        index, metric = (
            subject.index(condition.recipe),
            self.metric or default_metric(condition.contrast),
        )
        for name, check in EXAMINED.items():
            if not isinstance(check, SubjectCheck) or check.per_pipeline != per_pipeline:
                continue
            if not (builder and isinstance(index, TrialIndex)):
                yield Impossible(Checked(name, key, Finding.unchecked(index)))
                continue
            evidence = Evidence(subject, index, condition, builder, metric, self.permutations)
            pipeline = key.pipeline if check.fits else ""
            label = f"checking '{name}' for {key.title}"
            yield _CheckUnit(
                (name, key), label, pipeline, key, name, check, key, evidence, self.run
            )


@dataclass(eq=False)
class _CheckUnit(Unit[Checked]):
    check_name: str
    check: SubjectCheck
    key: CellKey
    evidence: Evidence
    run: str

    shelf = "audit"

    def store_key(self) -> str | None:
        evidence, code = self.evidence, code_hash(*_CODE)
        trials: Any = evidence.subject.store_key(evidence.condition.recipe)
        settings: list[Any] = [self.check_name, str(self.key.trials.contrast), self.key.split.seed]
        if self.check.fits:
            table = evidence.builder.trials.table
            given = table[["subject", "session", "run", "cue", "task", "hash"]].to_dict("list")
            # A control reads the recordings too, of which the pipeline's trials show only a part.
            trials = (trials and [trials, given]) if self.check.is_control else given
            settings += [self.key.subject, self.key.pipeline, evidence.builder.build().fingerprint]
            settings += [
                evidence.builder.trials.layout.channels,
                evidence.builder.trials.layout.sfreq,
            ]
        if self.check.per_pipeline:
            settings += [repr(evidence.condition.scheme), evidence.metric]
            settings += [] if self.check.is_control else [evidence.permutations]
        return trials and digest(trials, settings, code)

    def trusts(self, stored: Any) -> bool:
        return not self._fits_users_code()

    def announce(self) -> str:
        return self.evidence.builder.build().announce() if self.check.per_pipeline else ""

    def compute(self, stored: Any) -> Any:
        if stored and stored["behaviour"] == self._behaviour:
            return stored
        return {"finding": list(self.check.examine(self.evidence)), "behaviour": self._behaviour}

    def result(self, content: Any, earlier: Any) -> Checked:
        return Checked(self.check_name, self.key, Finding(*content["finding"]))

    def failed(self, failure: Failure) -> Checked:
        return Checked(self.check_name, self.key, self.check.if_failed(self.evidence, failure))

    def _fits_users_code(self) -> bool:
        return self.check.fits and not self.evidence.builder.entry.is_built_in

    @cached_property
    def _behaviour(self) -> str | None:
        """Hash what a user's pipeline reads and predicts now, which costs little beside a check."""
        if not self._fits_users_code():
            return None
        builder, subject = self.evidence.builder, self.evidence.subject
        condition = self.evidence.condition
        splits = builder.trials.split(condition.scheme, subject, subject.sessions(condition))
        if not (folds := [fold for split in splits for fold in split.folds]):
            return self.run  # nothing shows that a stored finding is current
        probe = Probe(builder, folds, self.run, (self.key.trials, self.key.pipeline), refit=True)
        found = probe.compute(folds)
        return digest(found["predicted"], found["decision"], probe.reads(found))


def check_permutations(permutations: object) -> None:
    """Refuse what is no count."""
    if not isinstance(permutations, int) or permutations < 0:
        raise InputError(f"permutations must be a count, such as 1000, not {permutations!r}.")
