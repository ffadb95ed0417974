"""A fixed, cheap classifier for the control signals, and its permutation test.

Ridge regression on class indicators is linear in the labels. So one matrix gives the
cross-validated predictions for any labels, exactly as fitting again in each fold would.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import solve

from mibench.analyses.audit._finding import CONTROL_RATE
from mibench.analyses.audit._shuffles import Rows, Shuffler, p_value

Floats = NDArray[np.float64]

_FOLDS = 10
_BATCHES, _BATCH = 10, 200


def out_of_fold_weights(kernel: Floats, folds: Rows, runs: Rows) -> Floats:
    """Give the matrix that maps targets to their predictions from the other folds.

    Each run is centred on its training trials. Were it centred on all, the training targets would
    sum to minus the test targets, and give those away. Here a row's weights sum to zero within
    each run, so no offset of the targets reaches a prediction.
    """
    weights = np.zeros_like(kernel)
    for fold in np.unique(folds):
        known = folds != fold
        train, test = np.flatnonzero(known), np.flatnonzero(~known)
        own = centred(centred(kernel, runs, known).T, runs, known)
        penalised = own[np.ix_(train, train)] + np.eye(len(train))
        solved = solve(penalised, own[np.ix_(train, test)], assume_a="pos")
        weights[np.ix_(test, train)] = solved.T
    return weights


def decode(
    blocks: Sequence[Floats], labels: Rows, cues: Rows, runs: Rows, seed: int
) -> tuple[float, float]:
    """Give the balanced accuracy and the p-value. Each block of features has the same weight.

    Only differences within a run count. The features may have been scaled over all trials, if that
    was done without labels: trials stay exchangeable within a run, so it favours no class.
    """
    shuffler = Shuffler(labels, cues, runs.tolist())
    shuffler.require_enough(CONTROL_RATE)
    kernel = np.zeros((len(labels), len(labels)))
    for block in blocks:
        features = centred(block.reshape(len(labels), -1), runs)
        if spread := np.sum(features**2) / len(labels):
            kernel += features @ features.T / spread
    random = np.random.default_rng(seed)
    # These folds ignore the labels, so that the true ones are treated as any shuffle is.
    folds = random.permutation(cues.max() + 1)[cues] % _FOLDS
    weights = out_of_fold_weights(kernel, folds, runs)
    codes = np.unique(labels, return_inverse=True)[1]
    targets = centred(np.eye(codes.max() + 1)[codes], runs)

    def agreement(donors: Rows) -> Floats:
        """The cosine between targets and predictions: finer than accuracy, so more sensitive."""
        true = targets[donors.T]
        predicted = (weights @ true.reshape(len(true), -1)).reshape(true.shape)
        sizes = np.sqrt(np.sum(predicted**2, axis=(0, 2)) * np.sum(true**2, axis=(0, 2)))
        return np.asarray(np.sum(true * predicted, axis=(0, 2)) / np.maximum(sizes, 1e-300))

    observed = agreement(np.arange(len(labels))[None])[0]
    shuffled = [agreement(shuffler.draw(_BATCH, random)) for _ in range(_BATCHES)]
    stratified = out_of_fold_weights(kernel, _stratified_folds(codes, cues, runs, random), runs)
    # Where the signal is flat, rounding errors must not pick the class.
    hits = (stratified @ targets).round(10).argmax(axis=1) == codes
    accuracy = np.mean(np.bincount(codes, hits) / np.bincount(codes))
    return float(accuracy), p_value(observed, np.concatenate(shuffled))


def _stratified_folds(codes: Rows, cues: Rows, runs: Rows, random: np.random.Generator) -> Rows:
    """Deal each class's cues to the folds, run by run.

    Otherwise a test trial's class is the one that training lacks, and noise scores below chance.
    """
    trials = pd.DataFrame({"cue": cues, "code": codes, "run": runs})
    table = trials.groupby("cue").agg(classes=("code", frozenset), run=("run", "first"))
    dealt = table.sample(frac=1, random_state=random).sort_values("run", kind="stable")
    turns = dealt.groupby("classes", sort=False).cumcount()
    count = np.clip(trials.groupby("code")["cue"].nunique().min(), 2, _FOLDS)
    return np.asarray(turns.loc[cues] % count)


def centred(values: Floats, runs: Rows, known: NDArray[np.bool_] | None = None) -> Floats:
    """Take each run's mean away: that of its ``known`` rows, or of all."""
    result = values.copy()
    for run in np.unique(runs):
        own = runs == run
        counted = own if known is None else own & known
        if counted.any():
            result[own] -= values[counted].mean(axis=0)
    return result
