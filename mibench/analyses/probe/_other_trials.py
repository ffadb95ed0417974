"""Does what a function gives for one trial depend on the other trials that it gets?"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: Gives a row of numbers for each trial.
Function = Callable[[NDArray[Any]], Floats]

ROUNDING = 1e-5  # of the largest value: what single precision may lose
_GAIN = 10
_TO_LEARN, _TO_CONFIRM = 4, 16  # luck confirms a direction once in 65,000 tries


def differ(a: Floats, b: Floats) -> bool:
    """Whether two outputs differ by more than rounding."""
    return bool(gap(a, b) > ROUNDING * np.abs(a[np.isfinite(a)]).max(initial=0))


def gap(a: Floats, b: Floats) -> float:
    """The largest difference. Infinite decision values are judged by their labels."""
    finite = np.isfinite(a) & np.isfinite(b)
    return float(np.abs(a[finite] - b[finite]).max(initial=0))


def depends_on_other_trials(function: Function, trials: NDArray[Any]) -> bool:
    """Keep half of the trials, replace the others, and see whether the kept ones' rows move.

    Each keeps its place in a batch of the same size, so that seeded random draws stay the same.
    """
    if len(trials) < 2:
        return False
    expected = function(trials)
    # Labels, votes and random draws do not show a small shift, so they get a large one.
    distinct = len(np.unique(expected.round(3), axis=0))
    is_coarse = 1 < distinct < len(trials) or differ(expected, function(trials))
    for kept, batch in _other_batches(trials, expected, amplify=is_coarse):
        with suppress(Exception):  # that it refuses a made-up batch shows nothing
            moved = differ(expected[kept], function(batch)[kept])
            if moved and _beyond_its_own_noise(function, trials, batch, kept):
                return True
    return False


def _other_batches(
    trials: NDArray[Any], outputs: Floats, amplify: bool
) -> Iterator[tuple[slice, NDArray[Any]]]:
    halves = (slice(0, None, 2), slice(1, None, 2))
    order = np.lexsort(outputs.T)
    fillers = [trials[order[0]], trials[order[-1]]]
    if amplify and trials.dtype.kind == "f":
        fillers += [_GAIN * filler for filler in fillers]
    for filler in fillers:
        for kept, replaced in (halves, halves[::-1]):
            batch = trials.copy()
            batch[replaced] = filler
            yield kept, batch


def _beyond_its_own_noise(
    function: Function, trials: NDArray[Any], batch: NDArray[Any], kept: slice
) -> bool:
    """An estimator that predicts at random differs from itself too, but never the same way."""

    def shift() -> Floats:
        return np.nan_to_num(function(batch)[kept] - function(trials)[kept], posinf=0, neginf=0)

    direction = np.mean([shift() for _ in range(_TO_LEARN)], axis=0)
    return all(np.sum(shift() * direction) > 0 for _ in range(_TO_CONFIRM))
