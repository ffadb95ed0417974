"""The SVM solver of Fan, Chen and Lin (2005), for small RBF kernels and a whole list of Cs.

It takes libsvm's steps, with its roundings and its ties, and so gives the same bits. It is quicker
because the passes over the trials have no branches, and so are vectorised.

``weights`` are the signs times the multipliers, and ``pull`` minus the signs times the gradient.
``no_rise`` and ``no_fall`` are 0 for a weight that may move that way, and otherwise infinite.
Where libsvm moves the trials that it sets aside (shrinking), this only records their new places.
"""

from typing import Any

import numpy as np
from numba import njit

from ._checks import Floats, Indices

_TOLERANCE = 1e-3  # SVC's default
_LEAST_CURVATURE = 1e-12
_MAGNITUDE_BITS = 2**63 - 1


@njit(cache=True)
def solve_each_C(kernel: Floats, labels: Floats, Cs: Floats) -> tuple[Floats, Floats]:
    """Return weights (n_Cs, n_trials) and intercepts. ``labels`` are zeros, then ones."""
    n = len(labels)
    rounded, curvatures, signs = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    for i in range(n):
        signs[i] = 1 - 2 * labels[i]
        for j in range(n):
            rounded[i, j] = np.float32(kernel[i, j])
            curvature = 2 - 2 * rounded[i, j]
            curvatures[i, j] = curvature if curvature > 0 else _LEAST_CURVATURE
    weights, intercepts = np.zeros((len(Cs), n)), np.empty(len(Cs))
    last, reach = 0, np.inf
    for row in range(len(Cs)):
        if 2 * reach < min(Cs[last], Cs[row]):  # the last search came near neither bound
            intercepts[row] = intercepts[last]
            for t in range(n):
                weights[row, t] = weights[last, t]
        else:
            intercepts[row], reach = _solve(rounded, curvatures, signs, Cs[row], weights[row])
            last = row
    return -weights, intercepts


@njit(error_model="numpy")
def _solve(
    kernel: Floats, curvatures: Floats, signs: Floats, C: float, weights: Floats
) -> tuple[float, float]:
    """Fill ``weights``. Return the intercept, and the largest multiplier on the way."""
    n = len(signs)
    pull, bounded_pull, no_rise, no_fall = np.empty(n), np.zeros(n), np.empty(n), np.empty(n)
    order, places, keys = np.arange(n), np.arange(n), np.empty(n, np.int64)
    active, countdown, reach = n, min(n, 1000) + 1, 0.0
    restored = confirming = False

    def mark(t: int) -> None:
        no_rise[t] = 0.0 if weights[t] < max(signs[t] * C, 0.0) else np.inf
        no_fall[t] = 0.0 if weights[t] > min(signs[t] * C, 0.0) else np.inf

    def restore(active: int) -> None:
        for t in order[active:]:
            pull[t] = bounded_pull[t] + signs[t]
            mark(t)
        for free in order[:active]:
            if 0 < abs(weights[free]) < C:
                for place in range(active, n):
                    pull[order[place]] -= weights[free] * kernel[free, order[place]]

    def last_with(key: int) -> Any:
        last = 0
        for t in range(n):
            last = max(last, places[t] if keys[t] == key else 0)
        return order[last]

    def move(t: int, weight: float) -> None:
        crossing = int(abs(weight) >= C) - int(abs(weights[t]) >= C)
        weights[t] = weight
        mark(t)
        if crossing:
            change = crossing * signs[t] * C
            for other in range(n):
                bounded_pull[other] -= change * kernel[t, other]

    for t in range(n):
        pull[t] = signs[t]
        mark(t)
    while True:
        countdown -= 0 if confirming else 1
        if countdown == 0:
            countdown, most, least = min(n, 1000), -np.inf, np.inf
            for t in range(n):
                most, least = max(most, pull[t] - no_rise[t]), min(least, pull[t] + no_fall[t])
            if not restored and most - least <= 10 * _TOLERANCE:
                restore(active)
                active, restored = n, True
            for t in range(n):
                if (no_rise[t] and pull[t] > most) or (no_fall[t] and pull[t] < least):
                    no_rise[t] = no_fall[t] = np.inf
            active = _set_aside(order, places, active, no_rise, no_fall)

        top = _ordered(-np.inf)
        for t in range(n):
            key = _ordered(pull[t] - no_rise[t] + 0.0)  # adding 0 turns -0 into 0
            keys[t], top = key, max(top, key)
        i = last_with(top)
        most, top, widest = pull[i] - no_rise[i], 0, 0
        for t in range(n):
            gap = most - (pull[t] + no_fall[t])
            gap = gap if gap > 0 else 0.0
            key = _bits(gap * gap / curvatures[i, t])
            keys[t], top, widest = key, max(top, key), max(widest, _bits(gap))
        if widest < _bits(_TOLERANCE):
            if active == n:
                return _intercept(pull, order, no_rise, no_fall), reach
            restore(active)
            active, countdown, confirming = n, 1, True
            continue
        j, confirming = last_with(top), False

        sign, step = signs[i], (most - pull[j]) / curvatures[i, j]
        floor = 0.0 if signs[j] == sign else -C
        first, second = _clipped(sign * weights[i], sign * weights[j], sign * step, C, floor)
        rise, fall = sign * first - weights[i], sign * second - weights[j]
        for t in range(n):
            pull[t] -= kernel[i, t] * rise + kernel[j, t] * fall
        move(i, sign * first)
        move(j, sign * second)
        reach = max(reach, first, abs(second))


@njit(inline="always")
def _bits(value: float) -> Any:
    """Order floats from 0 up as integers: only a maximum of integers is vectorised."""
    return np.float64(value).view(np.int64)


@njit(inline="always")
def _ordered(value: float) -> Any:
    """Like ``_bits``, for either sign."""
    bits = _bits(value)
    return bits ^ ((bits >> 63) & _MAGNITUDE_BITS)


@njit
def _clipped(first: float, second: float, step: float, C: float, floor: float) -> Any:
    """Shift ``step`` from the second to the first, within [0, C] and [floor, floor + C]."""
    total, ceiling = first + second, floor + C
    first, second = first + step, second - step
    if total > ceiling:
        if first > C:
            return C, total - C
        if second > ceiling:
            return total - ceiling, ceiling
    elif second < floor:
        return total - floor, floor
    elif first < 0:
        return 0.0, total
    return first, second


@njit
def _set_aside(
    order: Indices, places: Indices, active: int, no_rise: Floats, no_fall: Floats
) -> int:
    """Swap the trials that may move neither way to the end, and count the others."""
    place = 0
    while place < active:
        t, last = order[place], order[active - 1]
        if no_rise[last] and no_fall[last]:
            active -= 1
            continue
        if no_rise[t] and no_fall[t]:
            active -= 1
            order[place], order[active] = last, t
            places[last], places[t] = place, active
        place += 1
    return active


@njit
def _intercept(pull: Floats, order: Indices, no_rise: Floats, no_fall: Floats) -> float:
    total, count, most, least = 0.0, 0, -np.inf, np.inf
    for t in order:
        most, least = max(most, pull[t] - no_rise[t]), min(least, pull[t] + no_fall[t])
        if not (no_rise[t] or no_fall[t]):
            total, count = total + pull[t], count + 1
    return -total / count if count else -(most + least) / 2
