"""Finding a pipeline's habits: one fold is fitted twice, with other fits in between."""

import pickle
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mibench.analyses._built_pipeline import BuiltPipeline
from mibench.analyses.probe._carried_files import carried_files, rename_aside, set_aside
from mibench.analyses.probe._habits import Habit
from mibench.analyses.probe._other_trials import Floats, depends_on_other_trials, differ
from mibench.analyses.probe._remembering import differs_when_alone, follows_earlier_fits
from mibench.pipelines._fingerprint import named_values
from mibench.pipelines._fitting import Fitter, Tested
from mibench.pipelines._opened_files import OpenedFiles, noting_files
from mibench.pipelines._per_trial import apply_per_trial
from mibench.pipelines._user_code import ByValue
from mibench.schemes._folds import Fold

_TRIALS_FOR_STEPS = 12

# What a leak left behind stays there, and the next run would take it for a setting.
_left_by_leaks: set[tuple[str, str, str]] = set()


class Examined(NamedTuple):
    """``tested`` has the real folds that were fitted on the way, by their ``name``."""

    habits: set[Habit]
    tested: dict[bytes, Tested]


_REMEMBERS = Examined({Habit.REMEMBERS}, {})


def examine(pipeline: BuiltPipeline, folds: Sequence[Fold], opened: OpenedFiles) -> Examined:
    """Probe on the first of ``folds``. ``opened`` fills with the files that the fits open."""
    at_start = named_values(pipeline.estimator)
    if any((pipeline.fingerprint, *value) in _left_by_leaks for value in at_start.items()):
        return _REMEMBERS
    found = _fit_again(pipeline, folds, opened)
    if found is _REMEMBERS:
        left = named_values(pipeline.estimator).items() - at_start.items()
        _left_by_leaks.update((pipeline.fingerprint, *value) for value in left)
    return found


def _fit_again(pipeline: BuiltPipeline, folds: Sequence[Fold], opened: OpenedFiles) -> Examined:
    fitter, X, y, first = pipeline.fitter, pipeline.features(), pipeline.trials.labels, folds[0]
    untouched, at_start = _pickled(fitter), named_values(fitter.estimator)
    started, by_second, by_last = time.time(), OpenedFiles(), OpenedFiles()
    expected = fitter.fit_and_test(X, y, first)
    habits, tested = set(), {first.name: expected}
    # A leak needs a fit that has seen the first fold's test trials.
    second = next((fold for fold in folds if np.isin(first.test, fold.train).any()), first)
    if second is not first:
        with suppress(Exception), noting_files(by_second):  # its own cell will say what is wrong
            tested[second.name] = fitter.fit_and_test(X, y, second)
    midway = named_values(fitter.estimator)
    if _ignores_labels(fitter, X, y, first, expected):
        habits.add(Habit.IGNORES_LABELS)
    with noting_files(by_last):
        fitted = fitter.fit(X, y, first)
    at_end = named_values(fitter.estimator)

    def predict(trials: NDArray[Any]) -> Floats:
        return fitter.test(fitted.copied() or fitted, trials).outputs

    repeats = not differ(expected.outputs, predict(X[first.test]))
    if not repeats and follows_earlier_fits(fitter, X, y, first, has_state=at_end != at_start):
        return _REMEMBERS
    # Filled once: by something learnt, or by a harmless cache. A fresh start tells which.
    values = (midway.items() & at_end.items()) - at_start.items() if repeats else set()
    files = carried_files(by_second if repeats else by_last, since=started)

    def differs_afresh(fold: Fold) -> bool | None:
        with set_aside(files):
            return differs_when_alone(untouched, X, y, fold, tested[fold.name].outputs)

    is_suspect = (values or files) and second.name in tested
    if is_suspect and (not repeats or differs_afresh(second)) and differs_afresh(first) is False:
        rename_aside(files)  # the next run would take them for inputs
        return _REMEMBERS
    if repeats and Habit.IGNORES_LABELS in habits and opened.read & opened.written:
        return _REMEMBERS  # it loads what its first fit saved
    if not repeats:
        habits.add(Habit.NOT_REPEATABLE)
    if not pipeline.adaptive:
        if depends_on_other_trials(predict, X[first.test]):
            habits.add(Habit.READS_TEST_TRIALS)
        if _steps_mix_trials(pipeline):
            habits.add(Habit.MIXES_TRIALS)
    return Examined(habits, tested)


def _ignores_labels(
    fitter: Fitter, X: NDArray[Any], y: NDArray[Any], fold: Fold, expected: Tested
) -> bool:
    if len(np.unique(expected.outputs, axis=0)) == 1:
        return False  # a constant gains from nothing
    rotated, trials = (y + 1) % expected.decision.shape[1], X[fold.test]
    with suppress(Exception):
        fitted = fitter.fit(X, rotated, fold)
        if not differ(expected.outputs, fitter.test(fitted, trials).outputs):
            # Nor does a guesser, which ignores the signal as well.
            return differ(expected.outputs, fitter.test(fitted, np.roll(trials, 1, 0)).outputs)
    return False


def _steps_mix_trials(pipeline: BuiltPipeline) -> bool:
    """These are computed before the folds, on their own word that they learn nothing."""
    steps = pipeline.steps.steps
    if all(type(step).__module__.startswith(("mibench.", "pyriemann.")) for step in steps):
        return False

    def transform(trials: NDArray[Any]) -> Floats:
        return apply_per_trial(steps, trials).astype(float).reshape(len(trials), -1)

    with suppress(Exception):  # as for an output that is no array of numbers
        return depends_on_other_trials(transform, pipeline.trials.first_samples(_TRIALS_FOR_STEPS))
    return False


def _pickled(value: Any) -> bytes:
    with suppress(Exception):
        return pickle.dumps(ByValue(value))
    return b""
