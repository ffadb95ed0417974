"""Two fits of one fold differ. Is that randomness, or does one fit reach the next?"""

import pickle
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._determinism import isolated
from mibench.analyses.probe._other_trials import Floats, differ, gap
from mibench.pipelines._fitting import Fitter
from mibench.schemes._folds import Fold

_PROOF = 4.2  # standard deviations: luck reaches it about once in 20,000 tries
_WORTH_GOING_ON = 0.5  # standard deviations a round
_MOST_ROUNDS = 12
_DECOYS_FOR_STATE = 3  # a memory that only grows needs several to be outweighed
_GAIN, _CLEAR_MARGIN = 100, 20


def follows_earlier_fits(
    fitter: Fitter, X: NDArray[Any], y: NDArray[Any], fold: Fold, has_state: bool
) -> bool:
    """Show one fit some trials with made-up labels, and see whether the next fit knows them.

    Randomness cannot follow those labels. ``has_state`` says that a value outside the estimator
    was seen to change, which is worth one more test.
    """
    by_class = fold.train[np.argsort(y[fold.train], kind="stable")]
    planted = np.r_[fold.test, np.sort(by_class[1::4])]  # more trials need fewer rounds
    honest = fold._replace(train=np.setdiff1d(fold.train, planted), test=planted)
    decoy = fold._replace(train=np.union1d(fold.train, fold.test), test=planted)
    random, evidence, noise = np.random.default_rng(0), 0.0, 0.0
    with suppress(Exception):  # that it refuses made-up input shows nothing
        fitted = fitter.fit(X, y, honest)
        for round_ in range(1, _MOST_ROUNDS + 1):
            trials, labels = X.copy(), y.copy()
            trials[planted] = _new_trials(X[planted], random)
            before = fitter.test(fitted, trials[planted]).decision
            labels[planted] = random.integers(before.shape[1], size=len(planted))
            for _ in range(_DECOYS_FOR_STATE if has_state else 1):
                fitter.fit(trials, labels, decoy)
            fitted = fitter.fit(X, y, honest)
            after = fitter.test(fitted, trials[planted]).decision
            evidence += _movement_towards(labels[planted], before, after)
            noise = max(noise, gap(before, after))
            if evidence >= _PROOF * np.sqrt(round_):
                return True
            if evidence < _WORTH_GOING_ON * round_:
                break
        if has_state and noise:  # what it keeps may hold no labels, as a running mean does not
            fitter.fit(_GAIN * X, y, honest)
            moved = fitter.test(fitter.fit(X, y, honest), trials[planted]).decision
            return gap(after, moved) > _CLEAR_MARGIN * noise
    return False


def _new_trials(trials: NDArray[Any], random: np.random.Generator) -> NDArray[Any]:
    """Trials like these, which no earlier fit can have seen with a label."""
    if trials.ndim > 2 and trials.shape[-1] == trials.shape[-2]:  # covariances must stay so
        return np.asarray((trials + random.permutation(trials)) / 2)
    return random.permuted(trials, axis=0)


def _movement_towards(labels: NDArray[Any], before: Floats, after: Floats) -> float:
    """How far the decisions moved towards random labels, in standard deviations of luck."""
    change = np.nan_to_num(after - before, posinf=0, neginf=0)
    change -= change.mean(axis=0)
    change -= change.mean(axis=1, keepdims=True)
    luck = np.sqrt(np.sum(change**2) / change.shape[1])
    return float(change[np.arange(len(labels)), labels].sum() / luck) if luck else 0.0


def differs_when_alone(
    pickled_fitter: bytes, X: NDArray[Any], y: NDArray[Any], fold: Fold, found: Floats
) -> bool | None:
    """Compare ``found`` with the fold's outputs in a new process; ``None`` if it cannot run."""
    from joblib.externals.loky import ProcessPoolExecutor

    with suppress(Exception), ProcessPoolExecutor(1) as process:
        return differ(found, process.submit(_alone, pickled_fitter, X, y, fold).result())
    return None


def _alone(pickled_fitter: bytes, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> Floats:
    fitter: Fitter = pickle.loads(pickled_fitter)
    with isolated():
        return fitter.fit_and_test(X, y, fold).outputs
