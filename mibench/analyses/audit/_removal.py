"""Taking artefacts out of the trials that a pipeline gets.

The sources are found and followed in the recordings, on every channel, where they are plainest.
They are subtracted as the card's steps pass them on. So a band, a choice of channels or a cleaning
that already keeps them out leaves nothing to subtract, and costs no brain signal.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mibench._errors import NotApplicableError
from mibench.analyses.audit import _control_signals
from mibench.analyses.audit._artefact_patterns import Field, artefact_patterns
from mibench.analyses.audit._control_signals import Cut, NoEpochs, on_head
from mibench.analyses.audit._ridge import Floats
from mibench.analyses.audit._shuffles import Rows
from mibench.data._recording import Recording
from mibench.data._source import Source
from mibench.engine._pooled_trials import PooledTrials
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._steps import Action, steps_that
from mibench.paradigms._trials import Trials

#: The checks whose artefact can be removed: its signal, and the most sources that it can have.
REMOVABLE = {
    "muscle": (_control_signals.muscle_field, None),
    "eyes": (_control_signals.eye_field, 3),
}

_PLACE = ["session", "run", "onset", "task"]
_SHRINKAGE = 1e-3


class _Restepped(Source):
    """A subject's recordings with only some of the card's steps, and no trial rejected."""

    def __init__(self, subject: SubjectTrials, actions: Collection[Action]) -> None:
        self._source, self.subjects = subject.source, [subject.name]
        card = subject.source.card
        steps = steps_that(card.steps, actions)
        self.card = card.model_copy(update={"steps": steps, "reject": None})

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        return self._source.recordings(subject, tasks)

    def sessions(self, subject: str) -> list[str]:
        return self._source.sessions(subject)


class _WholeHead(_Restepped):
    """EOG and EMG pass for EEG here. The artefacts' own signals are cut as the runs go by."""

    def __init__(self, subject: SubjectTrials, recipe: Recipe, checks: Sequence[str]) -> None:
        super().__init__(subject, [Action.FILTERS])
        self._recipe = recipe
        self.cuts: dict[str, dict[tuple[str, str], Cut]] = {check: {} for check in checks}
        self.beside: set[str] = set()

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        for recording in super().recordings(subject, tasks):
            for check, cuts in self.cuts.items():
                with suppress(NoEpochs):
                    cut = REMOVABLE[check][0](recording, self.card, tasks, self._recipe)
                    cuts[recording.session, recording.run] = cut
            self.beside |= {*recording.names("eog"), *recording.names("emg")}
            head = recording.pick(on_head(recording))
            segments = [replace(segment, lacking={}) for segment in head.segments]
            yield replace(head, kinds=["eeg"] * len(head.channels), segments=segments)


class Removal:
    """One subject's trials, ready to have the artefacts of ``checks`` taken out.

    ``doubt`` says why a score that is left may still be the artefact's, and ``blunt`` why a score
    that falls may have been the brain's.
    """

    def __init__(self, subject: SubjectTrials, pool: PooledTrials, checks: Sequence[str]) -> None:
        table, recipe = pool.table, replace(pool.recipe, judge=None)
        self._labels = pool.labels
        self._runs = pool.context["runs"]
        self._given = pool.first_samples(len(table))
        steady = _Restepped(subject, [Action.FILTERS, Action.MIXES])
        if steady.card.steps != subject.source.card.steps:
            # What a step leaves from moment to moment has no pattern, so this takes its place.
            self._given, _ = _samples(
                subject, steady, replace(recipe, channels=pool.layout.channels), table
            )
        head = _WholeHead(subject, recipe, checks)
        recorded, channels = _samples(subject, head, replace(recipe, channels=None), table)
        is_beside = np.isin(channels, list(head.beside))
        self._recorded = _banded(recorded)
        for run in np.unique(self._runs):
            self._recorded[self._runs == run] -= _run_mean(self._recorded[self._runs == run])
        self._passed_on = [self._mixing(self._runs == run) for run in np.unique(self._runs)]
        self._fields = [
            _field(head.cuts[check], channels, table, REMOVABLE[check][1]) for check in checks
        ]
        elsewhere = ~np.any([field.near for field in self._fields], axis=0) & ~is_beside
        self.doubt = ""
        self.blunt = "" if elsewhere.sum() > 1 else "The cap has too few channels away from it."

    def without(self, train: Rows) -> Floats:
        """All the trials, less the sources that go with the class in those of ``train``."""
        basis, is_spread = artefact_patterns(self._fields, train, self._labels, self._runs)
        if is_spread:
            self.doubt = (
                "High frequencies tell the class all over the cap, so some of it may be left in."
            )
        cleaned = _banded(self._given)
        for band in range(cleaned.shape[3] if basis.size else 0):
            recorded = self._recorded[..., band]
            sources = _filters(basis, recorded[train]) @ recorded
            # One trial's activity stands in for all: it tells no class, and the rank stays.
            typical = train[np.argsort(np.sum(sources[train] ** 2, axis=(1, 2)))[len(train) // 2]]
            change = sources[typical] - sources
            for run, mixing in enumerate(self._passed_on):
                own = self._runs == run
                cleaned[own, ..., band] += mixing[band] @ basis @ change[own]
        return cleaned.reshape(self._given.shape)

    def _mixing(self, own: Any) -> Floats:
        """How the steps turn one run's recorded channels into the pipeline's, in each band."""
        given, recorded = _banded(self._given[own]), self._recorded[own]
        crossed = np.einsum("nctb,ndtb->bcd", given - _run_mean(given), recorded, optimize=True)
        covariance = np.einsum("nctb,ndtb->bcd", recorded, recorded, optimize=True)
        return np.asarray(crossed @ np.linalg.pinv(covariance, 1e-12, hermitian=True))


def _banded(samples: Floats) -> Floats:
    """A copy with a last axis of bands, as a filter bank's trials have."""
    return samples.reshape(*samples.shape[:3], -1).copy()


def _run_mean(samples: Floats) -> Floats:
    return np.asarray(samples.mean(axis=(0, 2), keepdims=True))


def _filters(basis: Floats, trials: Floats) -> Floats:
    """Those that pass each source whole, and as little else as they can."""
    covariance = np.tensordot(trials, trials, ((0, 2), (0, 2)))
    floor = _SHRINKAGE * np.median(np.diag(covariance)) + 1e-12
    weighted = np.linalg.solve(covariance + floor * np.eye(len(covariance)), basis)
    return np.asarray(np.linalg.solve(basis.T @ weighted, weighted.T))


def _samples(
    subject: SubjectTrials, source: Source, recipe: Recipe, table: pd.DataFrame
) -> tuple[Floats, list[str]]:
    """The table's trials, as ``source`` gives them, and their channels."""
    if not isinstance(trials := subject.cut(source, [recipe])[recipe], Trials):
        raise trials
    rows = _rows_of(table, zip(*(trials.index.columns[name] for name in _PLACE), strict=True))
    if (rows < 0).any():
        raise NotApplicableError("Some of the trials were not found again in the recordings.")
    return trials.samples[rows], trials.index.channels


def _rows_of(table: pd.DataFrame, places: Any) -> Rows:
    """Where each of the table's trials is among ``places``, or -1."""
    row_of = {place: row for row, place in enumerate(places)}
    return np.array([row_of.get(place, -1) for place in table[_PLACE].itertuples(index=False)])


def _field(
    cuts: dict[tuple[str, str], Cut], channels: Sequence[str], table: pd.DataFrame, most: int | None
) -> Field:
    places = ((*run, epoch.onset, epoch.task) for run, cut in cuts.items() for epoch in cut.epochs)
    rows, waves, covariances = _rows_of(table, places), [], []
    for cut in cuts.values():
        assert cut.covariances is not None
        own = [cut.channels.index(name) for name in channels]
        waves.append(cut.values[:, own])
        covariances.append(cut.covariances[:, own][:, :, own])
    near = np.isin(channels, [name for cut in cuts.values() for name in cut.near])
    return Field(
        rows >= 0, np.concatenate(waves)[rows], np.concatenate(covariances)[rows], near, most
    )
