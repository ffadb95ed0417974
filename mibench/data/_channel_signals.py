"""What a channel's samples say: that it counts, stands still, or moves only in steps."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mibench.data._large import neighbours
from mibench.data._recording import Samples

ZERO = "zero throughout"
CONSTANT = "constant"
COUNTER = "counter"
STEPS = "steps or pulses, not a signal"
FEW_LEVELS = "few levels, not a signal"

_PAIRS_EXAMINED = 1000
_FEWEST_PAIRS = 50  # fewer may be anything by chance
_MOST_LEVELS = 8
_SPIKY = 40  # the ratio is 4 in noise, and seldom 20 with blinks


class SignalSample:
    """Pairs of neighbouring samples, spread over a recording. Most channels need no more."""

    def __init__(self, pieces: Sequence[Samples]) -> None:
        self._pieces = pieces
        some = pieces[:: max(len(pieces) // 50, 1)]
        # Random, since a fixed stride could keep in step with a counter.
        draw = np.random.default_rng(0).random(_PAIRS_EXAMINED // len(some) + 1)
        at = [np.unique((draw * (piece.shape[1] - 1)).astype(int)) for piece in some]
        rows = range(len(pieces[0]))
        pairs = [
            neighbours(piece, rows, own)
            for piece, own in zip(some, at, strict=True)
            if piece.shape[1] > 1
        ]
        nothing = [np.empty((len(pieces[0]), 0))]
        self._values = np.hstack(nothing + [first for first, _ in pairs])
        with np.errstate(invalid="ignore"):
            self._steps = np.hstack(nothing + [second - first for first, second in pairs])

    def activity(self, row: int) -> float:
        """The usual step between a channel's samples, which is blind to offsets and drift."""
        steps = np.abs(self._steps[row][np.isfinite(self._steps[row])])
        return float(np.median(steps)) if steps.size else 0.0

    def fault(self, row: int) -> str | None:
        """Why a channel cannot be a voltage from the scalp, if its samples show that."""
        if self._is_plain_signal[row]:
            return None
        known = np.isfinite(self._steps[row])
        steps = self._steps[row][known]
        if steps.size < _FEWEST_PAIRS:
            return None
        if np.mean(steps == 0) > 0.9:
            whole = self._whole(row)
            if (whole == whole[0]).all():
                return CONSTANT if whole[0] else ZERO
            return COUNTER if _counts_slowly(whole) else STEPS
        ordered = np.sort(steps)
        tenth = len(ordered) // 10
        low, high = ordered[tenth], ordered[-1 - tenth]
        even = low * high > 0 and abs(high - low) < 0.1 * abs(high)  # though it may wrap round
        if even or np.mean(steps >= 0) > 0.98:
            return COUNTER
        few = len(np.unique(self._values[row][known])) <= _MOST_LEVELS
        return FEW_LEVELS if few and len(np.unique(self._whole(row))) <= _MOST_LEVELS else None

    @cached_property
    def _is_plain_signal(self) -> NDArray[np.bool_]:
        """For all rows at once: those that often rise, often fall, and have many levels."""
        often = 0.2 * self._steps.shape[1]
        moves = np.minimum((self._steps > 0).sum(axis=1), (self._steps < 0).sum(axis=1)) > often
        ordered = np.sort(self._values[:, :_FEWEST_PAIRS])
        levels = 1 + (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1)
        return np.asarray(moves & (levels > _MOST_LEVELS) & np.isfinite(self._steps).all(axis=1))

    def spiky(self, names: Mapping[int, str]) -> list[str]:
        """The rows that leave their level by far more than the others, as noisy pulses do."""
        values = np.nan_to_num(self._values[list(names)])
        if len(names) < 3 or values.shape[1] < 4 * _FEWEST_PAIRS:
            return []
        away = np.abs(values - np.median(values, axis=1, keepdims=True))
        usual, far = np.quantile(away, [0.5, 0.99], axis=1)
        ratios = far / np.where(usual > 0, usual, np.inf)
        least = max(_SPIKY, 4 * np.quantile(ratios, 0.8, method="lower"))
        return [name for name, ratio in zip(names.values(), ratios, strict=True) if ratio > least]

    def _whole(self, row: int) -> Samples:
        values = np.concatenate([piece[row] for piece in self._pieces])
        return np.asarray(values[np.isfinite(values)])


def _counts_slowly(values: Samples) -> bool:
    """A clock in whole seconds, or the number of the trial."""
    moves = np.diff(values)
    moves = moves[moves != 0]
    return len(moves) > 3 and bool((moves > 0).all())
