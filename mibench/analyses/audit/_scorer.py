"""Cross-validating a pipeline on one subject, under any labels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mibench._errors import NotApplicableError
from mibench.analyses._metrics import fold_scores
from mibench.analyses.audit._check import Evidence
from mibench.analyses.audit._quick_csp import QuickMultiCSP
from mibench.analyses.audit._ridge import Floats
from mibench.schemes._folds import Fold, Rows
from mibench.schemes._scheme import Scheme, Scope

Labelling = tuple[Rows, Sequence[Fold]]


class Scorer:
    """One subject's score as a run gives it: the mean over sessions of the mean over folds.

    ``left_out`` has the splits of the sessions that cannot be tested.
    """

    def __init__(self, evidence: Evidence, scheme: Scheme, metric: str) -> None:
        self.trials, self._metric = evidence.builder.trials, metric
        subject = evidence.subject
        splits = self.trials.split(scheme, subject, subject.sessions(evidence.condition))
        usable = [split for split in splits if split.folds]
        self.left_out = [split for split in splits if not split.folds]
        if not usable:
            reason = " ".join(splits[0].remarks) if splits else "There is no trial to test."
            raise NotApplicableError(reason)
        pipeline = evidence.builder.build()
        self._fitter, self._features = pipeline.fitter, pipeline.features()
        self._steps = pipeline.steps
        self._quick: QuickMultiCSP | None = None
        self.folds = [fold for split in usable for fold in split.folds]
        self._session_ends = np.cumsum([len(split.folds) for split in usable])[:-1]
        #: Whether a run scores some session on channels that other sessions lack.
        self.has_fewer_channels = scheme.scope < Scope.DATASET and any(
            evidence.index.costly_sessions(self.trials.sessions_of(split)) for split in usable
        )

    def score(self) -> float:
        """Cross-validate under the true labels."""
        return float(self.scores([(self.trials.labels, self.folds)])[0])

    def scores(self, labellings: Sequence[Labelling]) -> Floats:
        """Cross-validate under each set of labels and folds."""
        true = [labels[fold.test] for labels, folds in labellings for fold in folds]
        outputs = zip(*(self.predict(*labelling) for labelling in labellings), strict=True)
        predicted, decisions = map(np.concatenate, outputs)
        return self._means(true, predicted, decisions)

    def of(self, labels: Any, outputs: Sequence[Any], first_repeat: bool = False) -> Floats:
        """Score one set of predictions against each row of ``labels``."""
        true = [own[fold.test] for own in labels for fold in self.folds]
        later = [first_repeat and fold.repeat > self.folds[0].repeat for fold in self.folds]
        predicted, decisions = (np.concatenate([part] * len(labels)) for part in outputs)
        return self._means(true, predicted, decisions, later)

    def _means(
        self, true: Sequence[Rows], predicted: Any, decisions: Any, left_out: Any = False
    ) -> Floats:
        numbers = np.repeat(np.arange(len(true)), [len(tested) for tested in true])
        found = fold_scores(np.concatenate(true), predicted, decisions, numbers)
        values = found[self._metric].reshape(-1, len(self.folds))
        by_fold = np.ma.masked_invalid(np.where(left_out, np.nan, values))
        sessions = [part.mean(axis=1) for part in np.split(by_fold, self._session_ends, axis=1)]
        return np.asarray(np.ma.stack(sessions).mean(axis=0).filled(np.nan))

    def predict(self, labels: Rows, folds: Sequence[Fold]) -> tuple[Any, Any]:
        """The labels and decision values of the folds' test trials, end to end."""
        if self._quick:
            decisions = self._quick.decisions(labels, folds)
            return decisions.argmax(axis=1), decisions
        stored = self._fitter.unused().predict(self._features, labels, folds)
        return stored["predicted"], stored["decision"]

    def predict_on(self, samples: Callable[[Fold], Floats]) -> tuple[Any, Any]:
        """The same under the true labels, where each fold has its own version of the trials."""
        tested, labels = [], self.trials.labels
        for fold in self.folds:
            features = self.trials.apply(self._steps, samples(fold))
            tested.append(self._fitter.unused().fit_and_test(features, labels, fold))
        return np.concatenate([t.predicted for t in tested]), np.vstack(
            [t.decision for t in tested]
        )

    def speed_up(self) -> None:
        """Take a quicker way to the same predictions from here on, where there is one."""
        self._quick = QuickMultiCSP.of(self._fitter.estimator, self._features)
