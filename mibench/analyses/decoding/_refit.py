"""One fold's model, fitted again."""

import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from mibench._determinism import isolated
from mibench._errors import InputError, MibenchWarning
from mibench._keys import CONDITION_COLUMNS, KEY_COLUMNS
from mibench.analyses._built_pipeline import Builder, BuiltPipeline
from mibench.analyses._reopening import Reopened, with_partners
from mibench.analyses.decoding._analysis import Decoding
from mibench.engine._activity import Journal
from mibench.engine._job import Job
from mibench.engine._sharing_out import group_subjects
from mibench.engine._store import Store
from mibench.engine._workspace import Workspace
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition, PlannedDataset, by_trials
from mibench.results._results import Results, Roots
from mibench.results._stored_plans import parts_of
from mibench.stats._scores import identity

Row = dict[Any, Any]


@dataclass(frozen=True)
class Refit:
    """What ``Results.model`` calls. It works from a run's ``datasets``, or else from its folder."""

    folder: Path | None
    datasets: Sequence[PlannedDataset] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return Refit, (self.folder,)  # pickled results must not carry recordings

    def __call__(
        self, results: Results, rows: pd.DataFrame, repeat: int, fold: int, root: Roots, trust: bool
    ) -> Any:
        cell = rows.to_dict("records")[0]
        job = None if root else _job_of(cell, self.datasets)
        job = job or _job_of(cell, self._reopened(results, cell, root, trust))
        if job is None:
            raise InputError(f"The recordings have no subject {cell['subject']}. Check the root.")
        stored = results.predictions.merge(rows[list(KEY_COLUMNS)])
        stored = stored[stored["repeat"].eq(repeat) & stored["fold"].eq(fold)]
        with isolated():
            model, predicted, split_hash = _fitted(_at_rates(job, results), cell, repeat, fold)
        if len(stored) and predicted != stored["predicted"].tolist():
            cause = (
                "its trials or folds"
                if split_hash != cell["split_hash"]
                else "its code or a library"
            )
            message = f"This model does not give the stored predictions: {cause} may have changed."
            warnings.warn(message, MibenchWarning, stacklevel=3)
        return model

    def _reopened(
        self, results: Results, cell: Row, root: Roots, run_code: bool
    ) -> list[PlannedDataset]:
        if self.folder is None:
            raise InputError("These results have no folder to fit a model from. Run them with out.")
        reopened = Reopened(results, self.folder, root, run_code)
        parts = parts_of(results.manifest, results.scores)
        for part in reversed(parts):
            own = [entry for entry in part.pipelines if entry["name"] == cell["pipeline"]]
            if (
                own
                and _is_of(cell, part.condition)
                and cell["subject"] in part.condition["subjects"]
            ):
                if reason := reopened.why_not(part, own[0], parts):
                    raise InputError(
                        reason.replace("--run-code", "run_code=True").replace("--", "")
                    )
                return reopened.planned(
                    [p._replace(pipelines=own) for p in with_partners(part, parts)]
                )[1]
        raise InputError(f"{self.folder} does not say how that cell was computed. Run it again.")


def _is_of(cell: Row, condition: Any) -> bool:
    return all(identity(c, cell[c]) == identity(c, condition[c]) for c in CONDITION_COLUMNS)


def _holds(condition: Condition, cell: Row) -> bool:
    names = [entry.name for entry in condition.pipelines]
    is_named = cell["pipeline"] in names and cell["subject"] in condition.subjects
    return is_named and _is_of(cell, condition.as_row())


def _job_of(cell: Row, datasets: Sequence[PlannedDataset]) -> Job | None:
    """The subjects that are loaded for the cell, and the conditions that share its trials."""
    for recordings, conditions in group_subjects(datasets):
        if any(cell["subject"] in part.source.subjects for part in recordings):
            for alike in by_trials(conditions):
                if any(_holds(condition, cell) for condition in alike):
                    return Job(Decoding(None, probe=False), recordings, alike, Store())
    return None


def _at_rates(job: Job, results: Results) -> Job:
    """The run may have brought the subjects to the rate of one who is not loaded now."""
    about = results.manifest["datasets"]
    recordings = [
        replace(part, sfreq=about[part.source.card.name].get("common_sfreq"))
        for part in job.recordings
    ]
    return replace(job, recordings=recordings)


def _fitted(job: Job, cell: Row, repeat: int, number: int) -> tuple[Any, list[str], str]:
    """The model, what it predicts for the fold's test trials, and the hash of the cell's folds."""
    journal = Journal(lambda _: None, None, {})
    condition = next(each for each in job.conditions if _holds(each, cell))
    entry = next(each for each in condition.pipelines if each.name == cell["pipeline"])
    with closing(Workspace(job, journal)) as workspace:
        subject = next(s for s in workspace.tested(condition) if s.name == cell["subject"])
        if not isinstance(index := subject.index(condition.recipe), TrialIndex):
            raise index
        trials = workspace.pool(job.conditions)
        folds = {}
        if trials and (found := workspace.splits(condition, subject, trials, [cell["session"]])):
            ((trials, split),) = found
            folds = {(fold.repeat, fold.fold): fold for fold in split.folds}
        if trials is None or (repeat, number) not in folds:
            there = "; ".join(f"repeat {r}, fold {f}" for r, f in list(folds)[:12]) or "none"
            raise InputError(f"That cell has no repeat {repeat}, fold {number}. It has: {there}.")
        fold = folds[repeat, number]
        pipeline = Builder(entry, trials, condition.scheme.seed, journal, quick=False).build()
        features = pipeline.features()
        fitted = pipeline.fitter.fit(features, trials.labels, fold)
        # An adaptive model changes as it predicts, and is returned as it was trained.
        tested = pipeline.fitter.test(fitted.copied() or fitted, features[fold.test])
        predicted = np.array(trials.classes)[tested.predicted].tolist()
        split_hash = trials.split_hash(list(folds.values()), condition.listed.band)
        return _whole(pipeline, fitted.model), predicted, split_hash


def _whole(pipeline: BuiltPipeline, rest: Any) -> Any:
    """Put the per-trial steps back in front."""
    if not (count := len(pipeline.steps.steps)):
        return rest
    named, values, leading = pipeline.estimator.steps, pipeline.trials.first_samples(2), []
    for name, step in named[:count]:
        leading.append((name, own := clone(step)))
        values = own.fit_transform(values)
    return Pipeline(
        [*leading, *([(named[-1][0], rest)] if count == len(named) - 1 else rest.steps)]
    )
