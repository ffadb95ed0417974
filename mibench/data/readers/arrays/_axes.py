"""Which axis of an array is the trials, which the channels and which the samples."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mibench.data._array_card import AXES
from mibench.data.readers.arrays._part import Part, card_text
from mibench.data.readers.arrays._values import FEWEST_SAMPLES, Array

_MOST_CHANNELS = 400
_LARGEST_USUAL_CAP = 129
_FEWEST_TRIALS = 5
_SHORTEST_TRIAL = 0.2  # seconds
_SMOOTHER_BY = 0.3  # in the correlation of neighbouring values


class Order(NamedTuple):
    """The axis of each."""

    trials: int
    channels: int
    samples: int


# The most usual first.
_NUMPY = [Order(*o) for o in ((0, 1, 2), (0, 2, 1), (2, 0, 1), (2, 1, 0), (1, 0, 2), (1, 2, 0))]
_MATLAB = [Order(*o) for o in ((0, 1, 2), (2, 0, 1), (2, 1, 0), (0, 2, 1), (1, 0, 2), (1, 2, 0))]


def find_order(
    part: Part,
    cube: Array,
    shape: Sequence[int],
    counts: Mapping[str, int | None],
    sfreq: float,
    known: Mapping[str, int],
    *,
    stacked: bool,
) -> Order:
    """Go by the card, the ``counts`` of labels, names and times, and last by the samples.

    ``cube`` has some or all of the samples, whose whole ``shape`` this is. ``known`` has the axes
    that are certain. Of a ``stacked`` array, the first axis is not the file's.
    """
    given = part.given.get("axes")
    if given:
        roles = ["trials", *(role for role in given if role != "trials")] if stacked else given
        if len(roles) < 3:
            raise part.contents.refusal(
                f"'{part.name}' has three axes.", "Name them all in the card", axes=list(AXES)
            )
        known = {role: axis for axis, role in enumerate(roles)}
    fitting = [
        order
        for order in (_MATLAB if part.first_index else _NUMPY)
        if all(getattr(order, role) == axis for role, axis in known.items())
        and all(n in (None, shape[getattr(order, role)]) for role, n in counts.items())
    ]
    if not fitting:
        nouns = {"trials": "labels", "channels": "channel names", "samples": "times"}
        found = " and ".join(f"{n} {nouns[role]}" for role, n in counts.items() if n is not None)
        raise part.contents.refusal(
            f"{found or 'its other parts'} do not fit the axes of '{part.name}'"
            f"{f', which the card gives as {card_text(given)}' if given else ''}.",
            "Each trial needs one label. Where the file names no channels, the card's 'channels' "
            "must name every row.",
        )
    shortest = max(FEWEST_SAMPLES, _SHORTEST_TRIAL * sfreq)
    fitting = _rather(fitting, lambda order: shape[order.samples] >= FEWEST_SAMPLES)
    fitting = _rather(fitting, lambda order: shape[order.channels] <= _MOST_CHANNELS)
    possible = list(dict.fromkeys(order.samples for order in fitting))
    time, sure = _time_axis(cube, shape, possible, shortest)
    timed = [order for order in fitting if order.samples == time]
    if len(timed) > 1:
        order = timed[0]
        n_trials, n_channels = shape[order.trials], shape[order.channels]
        usual = order == _NUMPY[0] and (n_trials > n_channels or not part.first_index)
        sure = sure and usual and n_trials != n_channels
        if not usual:
            timed = _rather(timed, lambda order: shape[order.trials] >= _FEWEST_TRIALS)
    order = timed[0]
    if not sure:
        rival = next(other for other in fitting if other != order)
        part.doubts.append(
            f"The file does not settle which axis of '{part.name}' is which. It was read as "
            f"{shape[order.channels]} channels, in the order {_spelled(order, stacked)}. Confirm "
            f"that with 'axes: {_spelled(order, stacked)}' in the card's 'arrays', or give "
            f"another order, such as {_spelled(rival, stacked)}."
        )
    return order


def _rather(orders: list[Order], is_likely: Callable[[Order], bool]) -> list[Order]:
    return list(filter(is_likely, orders)) or orders


def _time_axis(
    cube: Array, shape: Sequence[int], possible: Sequence[int], shortest: float
) -> tuple[int, bool]:
    """The likeliest of some axes, which come in their usual order, and whether it is certain."""
    if len(possible) == 1:
        return possible[0], True
    longest, second = sorted(possible, key=lambda axis: -shape[axis])[:2]
    smoothness = {axis: _smoothness(cube, axis) for axis in possible}
    smoothest, next_best = sorted(possible, key=lambda axis: -smoothness[axis])[:2]
    others_too_short = shape[second] < shortest <= shape[longest]
    if smoothness[smoothest] - smoothness[next_best] > _SMOOTHER_BY:
        # Neighbouring electrodes are alike too, so smoothness alone proves nothing.
        if smoothest == longest or not others_too_short:
            return smoothest, shape[smoothest] == shape[longest]
        return (smoothest if smoothness[longest] > -_SMOOTHER_BY else longest), False
    if others_too_short or shape[longest] >= 2 * shape[second]:
        as_usual = longest == possible[0] and shape[longest] > _LARGEST_USUAL_CAP
        return longest, others_too_short or as_usual
    return possible[0], False


def _smoothness(cube: Array, axis: int) -> float:
    """The usual correlation between a value and the next along an axis."""
    lines = np.moveaxis(cube, axis, -1)
    lines = lines[:: max(lines.shape[0] // 16, 1), :: max(lines.shape[1] // 16, 1), :1000]
    lines = lines.reshape(-1, lines.shape[-1]).astype(float)
    lines = lines[np.isfinite(lines).all(axis=1)]
    lines = lines - lines.mean(axis=1, keepdims=True)
    power = (lines**2).sum(axis=1)
    products = (lines[:, 1:] * lines[:, :-1]).sum(axis=1)
    return float(np.median(products[power > 0] / power[power > 0])) if power.any() else 0.0


def _spelled(order: Order, stacked: bool) -> str:
    roles = sorted(AXES, key=lambda role: getattr(order, role))
    return card_text(roles[1:] if stacked else roles)
