"""The permutation test: the whole pipeline is fitted again for every shuffle of the labels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench.evaluation._fitting import Fitter
from mibench.evaluation._pool import Pool
from mibench.evaluation._schemes import Fold, Scheme, Split
from mibench.evaluation._scoring import fold_scores
from mibench.evaluation.audit._finding import SIGNIFICANCE, Finding
from mibench.evaluation.audit._quick_csp import QuickMultiCSP
from mibench.evaluation.audit._shuffles import Rows, Shuffler, p_value

_STRATIFIED = ("within-session", "learning-curve", "paper")
_BATCH = 50  # shuffles scored at once

Labelling = tuple[Rows, Sequence[Fold]]


class Scorer:
    """One subject's score as a run gives it: the mean over sessions of the mean over folds."""

    def __init__(
        self, fitter: Fitter, features: NDArray[Any], splits: Sequence[Split], metric: str
    ) -> None:
        self._fitter, self._features, self.metric = fitter, features, metric
        self._quick: QuickMultiCSP | None = None
        self.folds = [fold for split in splits for fold in split.folds]
        self._session_ends = np.cumsum([len(split.folds) for split in splits])[:-1]

    def scores(self, labellings: Sequence[Labelling]) -> NDArray[np.float64]:
        """Cross-validate under each set of labels and folds."""
        true = [labels[fold.test] for labels, folds in labellings for fold in folds]
        outputs = zip(*(self._predict(*labelling) for labelling in labellings), strict=True)
        predicted, decisions = map(np.concatenate, outputs)
        numbers = np.repeat(np.arange(len(true)), [len(tested) for tested in true])
        found = fold_scores(np.concatenate(true), predicted, decisions, numbers)
        by_fold = np.ma.masked_invalid(found[self.metric].reshape(len(labellings), -1))
        sessions = [part.mean(axis=1) for part in np.split(by_fold, self._session_ends, axis=1)]
        return np.asarray(np.ma.stack(sessions).mean(axis=0).filled(np.nan))

    def _predict(self, labels: Rows, folds: Sequence[Fold]) -> tuple[Any, Any]:
        if self._quick:
            decisions = self._quick.decisions(labels, folds)
            return decisions.argmax(axis=1), decisions
        stored = self._fitter.unused().predict(self._features, labels, folds)
        return stored["predicted"], stored["decision"]

    def speed_up(self) -> None:
        """Take a quicker way to the same predictions from here on, where there is one."""
        self._quick = QuickMultiCSP.of(self._fitter.estimator, self._features)


def permutation_test(
    scorer: Scorer, pool: Pool, scheme: Scheme, count: int, progress: Callable[[float], None]
) -> Finding:
    """Compare the score with those of ``count`` shuffles."""
    labels, folds, table = pool.labels, scorer.folds, pool.table
    trains, tests = np.zeros((2, len(folds), len(labels)), dtype=bool)
    for number, fold in enumerate(folds):
        trains[number, fold.train] = tests[number, fold.test] = True
    # Folds that were balanced for the true labels alone would flatter them. So stratified folds
    # move with the labels, and other folds keep their classes by trading only among themselves.
    stratified = scheme.name in _STRATIFIED
    strata = [table[column].tolist() for column in ("subject", "session", "run")]
    if not stratified:
        strata.append([sides.tobytes() for sides in np.vstack([trains, tests]).T])
    shuffler = Shuffler(labels, table["cue"].to_numpy(), list(zip(*strata, strict=True)))
    shuffler.require_enough(SIGNIFICANCE, np.flatnonzero((trains | tests).any(axis=0)))

    def relabelled(donors: Rows) -> Labelling:
        if not stratified:
            return labels[donors], folds
        sides = zip(trains[:, donors], tests[:, donors], strict=True)
        return labels[donors], [
            Fold(train.nonzero()[0], test.nonzero()[0]) for train, test in sides
        ]

    score = float(scorer.scores([(labels, folds)])[0])
    if np.isnan(score):
        return Finding.unchecked(
            f"Every fold tests one class only, so there is no {scorer.metric}."
        )
    scorer.speed_up()  # the score itself came from the pipeline, as a run's does
    random = np.random.default_rng(scheme.seed)  # the group's test needs one seed for all subjects
    batches = []
    for done in range(0, count, _BATCH):
        progress(done / count)
        drawn = shuffler.draw(min(_BATCH, count - done), random)
        batches.append(scorer.scores([relabelled(donors) for donors in drawn]))
    shuffled = np.concatenate(batches)
    p = p_value(score, shuffled)
    message = (
        f"The score is {'not ' * (p > SIGNIFICANCE)}significantly above chance: {scorer.metric} "
        f"{score:.3f} ({scheme.title}), against {np.nanmean(shuffled):.3f} over {count} shuffles "
        f"of the labels, p = {p:.3g}."
    )
    kept = [None if np.isnan(value) else value for value in shuffled.tolist()]  # JSON has no NaN
    return Finding(p > SIGNIFICANCE, message, p, p, score=score, shuffled=kept)
