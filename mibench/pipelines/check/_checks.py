"""The checks. Each returns what it found, or raises."""

import pickle
from typing import Any

import numpy as np
from joblib.externals.loky.backend.reduction import dumps as dumps_for_workers
from scipy.stats import binom
from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold

from mibench.pipelines._fingerprint import fingerprint
from mibench.pipelines._fitting import declares, is_adaptive
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines.check._candidate import Candidate, FaultError, close, fit, outputs
from mibench.pipelines.check._trials import SIGNALS, TASKS, Trials, make_trials, with_low_rank

_LUCK = 1e-4


class DeclaredError(Exception):
    """The pipeline says that a check is not for it."""


def cloning(candidate: Candidate) -> str:
    """A run fits clones, so whatever a clone lacks is lost."""
    original = candidate.entry.original(candidate.info, TASKS[:2])
    first, second = _attributes(clone(original)), _attributes(clone(original))
    for name, value in _attributes(original).items():
        if first.get(name) == second.get(name) != value:
            raise FaultError(f"A clone loses the attribute '{name}'.")
    candidate.new()
    return "A clone has the same settings."


def _attributes(estimator: Any) -> dict[str, str]:
    """Hash the settings that are no parameters."""
    return {
        f"{path}.{name}".lstrip("."): fingerprint(value)
        for path, part in {"": estimator, **estimator.get_params()}.items()
        if hasattr(part, "get_params") and not isinstance(part, type)
        for name, value in vars(part).items()
        if name == name.strip("_") and name not in part.get_params(deep=False)
    }


def two_classes(candidate: Candidate) -> str:
    """It fits and predicts at all."""
    found = f"It fits, and gives a label to each of {len(candidate.expected.labels)} trials."
    if candidate.expected.graded:
        return found
    return (
        f"{found} It has no decision_function or predict_proba, so its ROC-AUC would rest on "
        "those labels, and be too low. Add one of them, or run with --metric accuracy."
    )


def determinism(candidate: Candidate) -> str:
    """The same trials and seed give the same predictions."""
    if not outputs(candidate.fitted(candidate.train), candidate.test.X).matches(candidate.expected):
        raise FaultError("Two fits with the same trials and seed predict differently.")
    return "Two fits with the same seed agree."


def refitting(candidate: Candidate) -> str:
    """Nothing of one fit reaches another."""
    other = make_trials(2)
    other = Trials(3 * other.X, 1 - other.y)
    model, rival = candidate.fitted(candidate.train), candidate.fitted(other)
    if not outputs(model, candidate.test.X).matches(candidate.expected):
        raise FaultError("Fitting one copy changes what another predicts.")
    fit(rival, candidate.train.X.copy(), candidate.train.y.copy())
    if not outputs(rival, candidate.test.X).matches(candidate.expected):
        raise FaultError("A second fit keeps something of the first.")
    return "A second fit starts from scratch."


def pickling(candidate: Candidate) -> str:
    """It can be sent to workers, and saved once fitted."""
    dumps_for_workers(candidate.new())
    model = candidate.fitted(candidate.train)
    try:
        saved = pickle.dumps(model)
    except (pickle.PicklingError, AttributeError):
        # Loading this would redefine the class in the user's own session, so it is only written.
        dumps_for_workers(model)
        return "It needs cloudpickle, which mibench's workers use."
    if not outputs(pickle.loads(saved), candidate.test.X).matches(candidate.expected):
        raise FaultError("It predicts differently after pickling.")
    return "It predicts the same after pickling."


def input_unchanged(candidate: Candidate) -> str:
    """It leaves the arrays that it is given as they were."""
    X, y, test = candidate.train.X.copy(), candidate.train.y.copy(), candidate.test.X.copy()
    model = fit(candidate.new(), X, y)
    if not (np.array_equal(X, candidate.train.X) and np.array_equal(y, candidate.train.y)):
        raise FaultError("fit writes to its input.")
    outputs(model, test, copy=False)
    if not np.array_equal(test, candidate.test.X):
        raise FaultError("Predicting writes to its input.")
    return "X and y are left as they were."


def independence(candidate: Candidate) -> str:
    """A trial's prediction does not depend on the other test trials."""
    if is_adaptive(candidate.new()):
        raise DeclaredError("It is adaptive: it reads the test trials, and is ranked apart.")
    model, (X, y) = candidate.fitted(candidate.train), candidate.test
    subsets = {
        "in reverse order": np.arange(len(y))[::-1],
        "without those of the other class": np.flatnonzero(y == 0),
        "alone": np.array([len(y) - 1]),
    }
    for how, index in subsets.items():
        if not candidate.expected.rows(index).matches(outputs(model, X[index])):
            raise FaultError(f"Test trials get other predictions when they are given {how}.")
    return "Each test trial is predicted on its own."


def per_trial(candidate: Candidate) -> str:
    """The steps that a run computes before splitting learn nothing from other trials."""
    steps, (X, y) = split_per_trial(candidate.new())[0], candidate.train
    for step in steps:
        together = np.asarray(clone(step).fit_transform(X.copy(), y.copy()))
        for index in (np.flatnonzero(y == 0)[::-1], np.array([len(y) - 1])):
            if not close(together[index], clone(step).fit_transform(X[index])):
                raise FaultError(
                    f"{type(step).__name__} says per_trial = True, but its output for a trial "
                    "depends on the other trials or on the labels, so test trials would leak."
                )
        X = together
    names = ", ".join(type(step).__name__ for step in steps)
    return f"Each trial is treated alone by {names}." if steps else "No leading step claims it."


def more_classes(candidate: Candidate) -> str:
    """It tells three classes apart."""
    model = candidate.fitted(make_trials(3, n_classes=3, per_class=15))
    found = set(outputs(model, make_trials(4, n_classes=3).X, n_classes=3).labels.tolist())
    if len(found) < 3 and not declares(candidate.new(), "finds_nothing"):
        raise FaultError(f"It predicts only {len(found)} of three classes that clearly differ.")
    return "It fits and predicts three classes."


def low_rank(candidate: Candidate) -> str:
    """It survives trials whose covariances are singular."""
    outputs(candidate.fitted(with_low_rank(candidate.train)), with_low_rank(candidate.test).X)
    return "It works with an average reference and a flat channel."


def noise(candidate: Candidate) -> str:
    """Cross-validated on noise, it is at chance. The classes come in blocks, as they often do."""
    X, y = make_trials(5, signals=(), per_class=36)
    y, hits = np.sort(y), 0
    for train, test in StratifiedKFold(3, shuffle=True, random_state=0).split(X, y):
        model = candidate.fitted(Trials(X[train], y[train]))
        hits += int((outputs(model, X[test]).labels == y[test]).sum())
    if _beyond_luck(hits, len(y)):
        raise FaultError(f"It gets {hits} of {len(y)} trials of pure noise right.")
    return f"It gets {hits} of {len(y)} trials of simulated noise right, as chance allows."


def signal(candidate: Candidate) -> str:
    """It finds at least one kind of planted difference."""
    if declares(candidate.new(), "finds_nothing"):
        raise DeclaredError("It is a baseline that is meant to find nothing.")
    found, scores = [], []
    for kind in SIGNALS:
        model, test = candidate.fitted(make_trials(6, [kind])), make_trials(7, [kind], per_class=30)
        right = outputs(model, test.X).labels == test.y
        scores.append(f"{kind} {right.mean():.2f}")
        if _beyond_luck(int(right.sum()), len(right)):
            found.append(kind)
    accuracies = f"Accuracy on simulated trials: {', '.join(scores)}."
    if not found:
        raise FaultError(f"It finds none of the planted signals. {accuracies}")
    return f"It finds: {', '.join(found)}. {accuracies}"


def _beyond_luck(hits: int, trials: int) -> bool:
    return bool(binom.sf(hits - 1, trials, 0.5) < _LUCK)
