"""A fixed, cheap classifier for the control signals, and its permutation test.

Ridge regression on class indicators is linear in the labels. So one matrix gives the
cross-validated predictions for any labels, exactly as fitting again in each fold would.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve

from mibench.evaluation.audit._finding import CONTROL_RATE
from mibench.evaluation.audit._shuffles import Rows, Shuffler, p_value

Floats = NDArray[np.float64]

_FOLDS = 10
_BATCHES, _BATCH = 10, 200


def out_of_fold_weights(kernel: Floats, folds: Rows) -> Floats:
    """Give the matrix that maps targets to their predictions from the other folds."""
    weights = np.zeros_like(kernel)
    for fold in np.unique(folds):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        penalised = kernel[np.ix_(train, train)] + np.eye(len(train))
        solved = solve(penalised, kernel[np.ix_(train, test)], assume_a="pos")
        weights[np.ix_(test, train)] = solved.T
    return weights


def decode(
    blocks: Sequence[Floats], labels: Rows, cues: Rows, runs: Rows, seed: int
) -> tuple[float, float]:
    """Give the balanced accuracy and the p-value. Each block of features has the same weight.

    Runs are centred, without their labels, so that only differences within a run count.
    """
    shuffler = Shuffler(labels, cues, runs.tolist())
    shuffler.require_enough(CONTROL_RATE)
    kernel = np.zeros((len(labels), len(labels)))
    for block in blocks:
        features = centred(block.reshape(len(labels), -1), runs)
        if spread := np.sum(features**2) / len(labels):
            kernel += features @ features.T / spread
    random = np.random.default_rng(seed)
    weights = out_of_fold_weights(kernel, random.permutation(cues.max() + 1)[cues] % _FOLDS)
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
    hits = (weights @ targets).argmax(axis=1) == codes
    accuracy = np.mean(np.bincount(codes, hits) / np.bincount(codes))
    return float(accuracy), p_value(observed, np.concatenate(shuffled))


def centred(values: Floats, runs: Rows) -> Floats:
    """Take each run's mean away."""
    result = values.copy()
    for run in np.unique(runs):
        result[runs == run] -= values[runs == run].mean(axis=0)
    return result
