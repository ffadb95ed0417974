"""Decoding as the engine runs it: a unit for each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from mibench._failure import Failure
from mibench._keys import CellKey
from mibench.analyses._built_pipeline import Builder
from mibench.analyses._metrics import default_metric
from mibench.analyses.decoding._cell import Cell, scored, unscored
from mibench.analyses.decoding._cell_store_key import cell_store_key
from mibench.analyses.probe._probe import Probe
from mibench.engine._analysis import Analysis, Impossible, Unit, Work
from mibench.engine._pooled_trials import PooledTrials
from mibench.engine._subject_trials import SubjectTrials
from mibench.engine._workspace import Workspace
from mibench.plans._conditions import Condition
from mibench.schemes._scheme import Scope
from mibench.schemes._usable_folds import Split


@dataclass(frozen=True)
class Decoding(Analysis[Cell]):
    """``run`` is a name that no other run has."""

    metric: str | None
    probe: bool
    run: str = field(default_factory=lambda: uuid4().hex)

    def units(self, workspace: Workspace, conditions: Sequence[Condition]) -> Iterator[Work[Cell]]:
        trials = workspace.pool(conditions)
        for condition in conditions:
            usable, untestable = workspace.testable(condition, trials)
            for subject, session, failure in untestable:
                yield from self._impossible(condition, subject, session, failure)
            for own, splits in usable.items():
                yield from self._cells(workspace, condition, own, splits)

    def _cells(
        self,
        workspace: Workspace,
        condition: Condition,
        trials: PooledTrials,
        splits: list[tuple[SubjectTrials, Split]],
    ) -> Iterator[Work[Cell]]:
        scheme, folds = condition.scheme, [fold for _, split in splits for fold in split.folds]
        band = condition.listed.band
        hashes = [
            (trials.split_hash(s.folds, band), trials.content_hash(s.folds)) for _, s in splits
        ]
        for entry in condition.pipelines:
            builder, probe = Builder(entry, trials, scheme.seed, workspace.journal), None
            if not entry.is_built_in:
                topic = (condition.dataset, condition.contrast, scheme.name, entry.name)
                probe = Probe(builder, folds, self.run, topic, refit=self.probe)
            for (subject, split), (split_hash, content) in zip(splits, hashes, strict=True):
                key = condition.cell(entry.name, subject.name, split.session)
                # A subject's sessions stay together where they share one fit.
                session = None if scheme.scope >= Scope.DATASET else split.session
                bundle = (key.trials, key.split, subject.name, session)
                row = self._row(key, condition, subject)
                yield _CellUnit(
                    key,
                    f"fitting {key.title}",
                    entry.name,
                    bundle,
                    key,
                    row,
                    condition,
                    split,
                    split_hash,
                    content,
                    builder,
                    probe,
                )

    def _impossible(
        self, condition: Condition, subject: SubjectTrials, session: str, failure: Failure
    ) -> Iterator[Work[Cell]]:
        for entry in condition.pipelines:
            key = condition.cell(entry.name, subject.name, session)
            yield Impossible(unscored(key, self._row(key, condition, subject), failure))

    def _row(self, key: CellKey, condition: Condition, subject: SubjectTrials) -> dict[str, Any]:
        """What is known of a cell before it is computed."""
        return key.as_row() | {
            "n_sessions": len(subject.source.sessions(subject.name)),
            "metric": self.metric or default_metric(key.trials.contrast),
            "n_classes": len(key.trials.contrast.classes),
            "simulated": subject.source.simulated,
            "own_band": condition.own_band,
        }


@dataclass(eq=False)
class _CellUnit(Unit[Cell]):
    key: CellKey
    row: dict[str, Any]
    condition: Condition
    split: Split
    split_hash: str
    content_hash: str
    builder: Builder
    probe: Probe | None  # for a user's pipeline

    shelf = "cells"

    def store_key(self) -> str:
        pipeline = self.builder.build()
        sees_test = any(map(pipeline.fitter.context.shows_test_trials, self.split.folds))
        self.row |= {"split_hash": self.split_hash, "adaptive": pipeline.adaptive or sees_test}
        return cell_store_key(self.content_hash, pipeline, self.key.split.seed, bool(self.probe))

    def trusts(self, stored: Any) -> bool:
        return self.probe is None or self.probe.made(stored)

    def announce(self) -> str:
        return self.builder.build().announce()

    def compute(self, stored: Any) -> Any:
        if self.probe is None:
            pipeline = self.builder.build()
            return pipeline.fitter.predict(
                pipeline.features(), pipeline.trials.labels, self.split.folds
            )
        if stored and self.probe.is_current(stored, self.split.folds):
            return stored
        return self.probe.compute(self.split.folds)

    def result(self, content: Any, earlier: Any) -> Cell:
        trials = self.builder.build().trials
        cell = scored(self.key, self.row, trials, self.condition.scheme, self.split, content)
        parts = ("predicted", "decision")
        cell.computed = not earlier or any(content[part] != earlier[part] for part in parts)
        if self.probe:
            cell.habits, cell.reads = self.probe.habits(content), self.probe.reads(content)
            cell.parameters = self.builder.parameters
        return cell

    def failed(self, failure: Failure) -> Cell:
        cell = unscored(self.key, self.row, failure)
        cell.habits = self.probe.habits(None) if self.probe else set()
        return cell
