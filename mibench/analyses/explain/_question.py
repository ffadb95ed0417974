"""What every question of ``explain`` has, and the bench on which its points are scored."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError, InterruptedRunError, NotApplicableError
from mibench._failure import Failure
from mibench._keys import Contrast
from mibench._notes import Note
from mibench.analyses._built_pipeline import Builder
from mibench.analyses._metrics import default_metric, fold_scores
from mibench.analyses.probe._habits import SENTENCES, Habit
from mibench.analyses.probe._probe import Probe
from mibench.data._card import Card
from mibench.engine._activity import Journal
from mibench.engine._pooled_trials import PooledTrials
from mibench.estimators._inner_folds import inner_folds
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._registry import Entry
from mibench.plans._conditions import Condition
from mibench.schemes._folds import Fold, Rows
from mibench.schemes._usable_folds import Split

Row = dict[str, Any]

_INNER_FOLDS = 3


class Question(ABC):
    """An object of this kind holds settings only. Its ``repr`` is part of the store's key."""

    name: ClassVar[str]

    def conditions(self, asked: Condition, card: Card) -> list[Condition]:
        """Those whose trials it needs, for a condition with one pipeline.

        Raise ``NotApplicableError`` if it cannot be asked.
        """
        return [asked]

    def contrast(self, asked: Condition, card: Card) -> Contrast:
        """The classes that it is asked of."""
        return asked.contrast

    def metric(self, condition: Condition, given: str | None) -> str:
        """What its points are scored by."""
        return given or default_metric(condition.contrast)

    @abstractmethod
    def points(self, bench: "Bench") -> Iterator[Row]:
        """A row for each point and each of the bench's splits."""


class Tested(NamedTuple):
    """A fold's scores, and the label and cue of each trial that it tested."""

    score: float
    balanced_accuracy: float
    labels: NDArray[np.int64]
    cues: NDArray[np.int64]


#: Gives a result for each fold: ``None`` if the fold lacks a class to train on, or trials to test.
Tester = Callable[[Sequence[Fold]], list[Tested | None]]


@dataclass
class Bench:
    """One pipeline on some trials. ``index`` is that of the first subject who is tested."""

    condition: Condition
    card: Card
    entry: Entry
    trials: PooledTrials
    index: TrialIndex
    splits: Sequence[Split]
    metric: str
    journal: Journal
    run: str
    debug: bool
    habits: set[str] = field(default_factory=set)  # that the probe found
    remarks: dict[str, None] = field(default_factory=dict)  # each once
    adaptive: bool = False

    def tester(self, trials: PooledTrials, usable: NDArray[np.bool_] | None = None) -> Tester:
        """Build the pipeline for a part of the trials, to test it on any folds."""
        builder = Builder(self.entry, trials, self.condition.scheme.seed, self.journal)
        kept = trials.labels >= 0 if usable is None else usable

        def test(folds: Sequence[Fold]) -> list[Tested | None]:
            narrowed = [_narrowed(fold, kept, trials) for fold in folds]
            if not (possible := [fold for fold in narrowed if fold]):
                return [None] * len(folds)
            found = _scored(trials, possible, self._predict(builder, possible), self.metric)
            return [next(found) if fold else None for fold in narrowed]

        return test

    def rows(
        self, point: Row, test: Callable[[Split], Sequence[Tested | None]], n_classes: int = 0
    ) -> Iterator[Row]:
        """Score a point in every split. An error costs that point alone."""
        for split in self.splits:
            place = point | {"subject": split.subject, "session": split.session}
            try:
                yield place | self._summary(test(split), n_classes or len(self.trials.classes))
            except (InterruptedRunError, MemoryError):
                raise
            except Exception as error:
                if self.debug and not isinstance(error, InputError | NotApplicableError):
                    raise
                failure = Failure.of(error)
                yield place | {"status": failure.status, "reason": failure.reason}

    def plain_rows(
        self, point: Row, trials: PooledTrials, usable: NDArray[np.bool_] | None = None
    ) -> Iterator[Row]:
        """Score a point for which nothing is chosen."""
        test = self.tester(trials, usable)
        return self.rows(point, lambda split: test(split.folds))

    def inner_folds(self, train: Rows) -> list[Fold]:
        """Folds within a fold's training trials; none, if a class has too few cues."""
        labels, cues = self.trials.labels[train], self.trials.context["groups"][train]
        if min(len(set(cues[labels == label])) for label in set(labels)) < 2:
            return []
        _, sides = inner_folds(labels, cues, _INNER_FOLDS, None)
        return [Fold(train[fitted], train[tested]) for fitted, tested in sides]

    def _predict(self, builder: Builder, folds: Sequence[Fold]) -> Any:
        pipeline = builder.build()
        if self.entry.is_built_in:
            stored = pipeline.fitter.predict(pipeline.features(), pipeline.trials.labels, folds)
        else:
            topic = (self.condition.dataset, self.condition.scheme.name, self.entry.name)
            probe = Probe(builder, folds, self.run, topic, refit=True)
            try:
                stored = probe.compute(folds)
            finally:
                self.habits |= probe.habits(None)
            self.remarks |= {SENTENCES[Habit(habit)]: None for habit in self.habits}
        sees_test = any(map(pipeline.fitter.context.shows_test_trials, folds))
        self.adaptive = self.adaptive or pipeline.fitter.adaptive or sees_test
        notes = map(Note.from_json, stored["notes"])
        self.remarks |= {note.message: None for note in notes if note.bears_on(self.metric)}
        return stored

    def _summary(self, folds: Sequence[Tested | None], n_classes: int) -> Row:
        scored = [fold for fold in folds if fold and not np.isnan(fold.score)]
        if not scored:
            raise NotApplicableError(f"No fold has the classes that {self.metric} needs.")
        balanced = [f.balanced_accuracy for f in scored if not np.isnan(f.balanced_accuracy)]
        # Slices of one trial are not independent draws, so they count once.
        distinct = {pair for fold in scored for pair in zip(fold.cues, fold.labels, strict=True)}
        counts = np.bincount([label for _, label in distinct])
        return {
            "status": "ok",
            "score": float(np.mean([fold.score for fold in scored])),
            "balanced_accuracy": float(np.mean(balanced)) if balanced else None,
            "chance_level": float(counts.max() / counts.sum()),
            "n_trials": len(distinct),
            "n_classes": n_classes,
        }


def mean_score(folds: Sequence[Tested | None]) -> float:
    """The score of inner folds."""
    if not (scores := [fold.score for fold in folds if fold and not np.isnan(fold.score)]):
        raise NotApplicableError("There are too few training trials to choose from.")
    return float(np.mean(scores))


def _narrowed(fold: Fold, kept: NDArray[np.bool_], trials: PooledTrials) -> Fold | None:
    train, test, aside = (rows[kept[rows]] for rows in (fold.train, fold.test, fold.aside))
    is_whole = len(set(trials.labels[train])) == len(trials.classes) and test.size
    return fold._replace(train=train, test=test, aside=aside) if is_whole else None


def _scored(
    trials: PooledTrials, folds: Sequence[Fold], stored: Any, metric: str
) -> Iterator[Tested]:
    true = [trials.labels[fold.test] for fold in folds]
    numbers = np.repeat(np.arange(len(folds)), list(map(len, true)))
    outputs = np.array(stored["predicted"]), np.array(stored["decision"], dtype=float)
    scores = fold_scores(np.concatenate(true), *outputs, numbers)
    cues = (trials.context["groups"][fold.test] for fold in folds)
    return map(Tested, scores[metric], scores["balanced_accuracy"], true, cues)
