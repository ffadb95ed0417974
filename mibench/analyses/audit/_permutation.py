"""The permutation test: the whole pipeline is fitted again for every shuffle of the labels."""

import numpy as np

from mibench._failure import Failure
from mibench.analyses.audit._check import Evidence, SubjectCheck
from mibench.analyses.audit._finding import FEWEST_SHUFFLES, SIGNIFICANCE, SKIPPED, Finding
from mibench.analyses.audit._scorer import Labelling, Scorer
from mibench.analyses.audit._shuffles import Shuffler, p_value
from mibench.schemes._folds import Fold, Rows

_BATCH = 50  # shuffles scored at once


def _examine(evidence: Evidence) -> Finding:
    if evidence.permutations < FEWEST_SHUFFLES:
        return SKIPPED
    scorer = Scorer(evidence, evidence.condition.scheme, evidence.metric)
    finding = _permutation_test(scorer, evidence)
    if not scorer.left_out:
        return finding
    sessions = ", ".join(split.session for split in scorer.left_out)
    return finding.adding(f"Left out session {sessions}: {' '.join(scorer.left_out[0].remarks)}")


def _if_failed(evidence: Evidence, failure: Failure) -> Finding:
    if evidence.permutations < FEWEST_SHUFFLES:
        return SKIPPED
    if failure.status == "skipped":
        return Finding.unchecked(failure.reason)
    return Finding.unchecked(f"{evidence.builder.entry.name} failed. {failure.reason}")


def _permutation_test(scorer: Scorer, evidence: Evidence) -> Finding:
    """Compare the score with those of the shuffles."""
    scheme, count, metric = evidence.condition.scheme, evidence.permutations, evidence.metric
    labels, folds, table = scorer.trials.labels, scorer.folds, scorer.trials.table
    trains, tests = np.zeros((2, len(folds), len(labels)), dtype=bool)
    for number, fold in enumerate(folds):
        trains[number, fold.train] = tests[number, fold.test] = True
    # Folds that were balanced for the true labels alone would flatter them. So stratified folds
    # move with the labels, and other folds keep their classes by trading only among themselves.
    stratified = scheme.stratified
    strata = [table[column].tolist() for column in ("dataset", "subject", "session", "run")]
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

    score = scorer.score()
    if np.isnan(score):
        return Finding.unchecked(f"Every fold tests one class only, so there is no {metric}.")
    scorer.speed_up()  # the score itself came from the pipeline, as a run's does
    random = np.random.default_rng(scheme.seed)  # the group's test needs one seed for all subjects
    batches = []
    for done in range(0, count, _BATCH):
        drawn = shuffler.draw(min(_BATCH, count - done), random)
        batches.append(scorer.scores([relabelled(donors) for donors in drawn]))
    shuffled = np.concatenate(batches)
    p = p_value(score, shuffled)
    verdict = "is not" if p > SIGNIFICANCE else "is"
    message = (
        f"The score {verdict} significantly above chance: {metric} "
        f"{score:.3f} ({scheme.title}), against {np.nanmean(shuffled):.3f} over {count} shuffles "
        f"of the labels, p = {p:.3g}."
    )
    if scorer.has_fewer_channels:
        message += " That is on the channels that all sessions have, so a run's score may differ."
    kept = [None if np.isnan(value) else value for value in shuffled.tolist()]  # JSON has no NaN
    return Finding(p > SIGNIFICANCE, message, p, p, score=score, shuffled=kept)


CHECK = SubjectCheck("", _examine, fits=True, per_pipeline=True, if_failed=_if_failed)
