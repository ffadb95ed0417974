"""When: a window slides over the trial, from before its marker."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np

from mibench._english import listed
from mibench._errors import NotApplicableError
from mibench._labels import Window
from mibench.analyses.explain._question import Bench, Question, Row
from mibench.data._card import Card
from mibench.paradigms._steps import smear
from mibench.plans._conditions import Condition

_WIDTHS = (1.0, 0.5, 0.25, 0.2)  # seconds
_WIDTHS_IN_TRIAL = 4
_AROUND = 1.0  # seconds that the outermost windows lie from the trial
_LEAST_SHARE = 0.75  # of the trials, that a window must fit
_FEWEST_SAMPLES, _MOST_POINTS = 2, 2000
_MOST_NAMED = 6
_LEFT_OUT = "The windows at {} s are left out, as the signal ends or has a gap there."
_NOTHING_BEFORE = (
    "No window lies before the marker. In trials that are already cut, times count from the first "
    "sample, unless the file or the card's 'start' places the marker."
)
_OWN_WINDOWS = (
    "A task has a window of its own, and sliding out of it would reach another task's time. So "
    "the windows stay within the trials, and the times are those of the card's window."
)


@dataclass(frozen=True)
class Time(Question):
    """All are in seconds. ``span`` is what the windows cover, from the marker."""

    width: float | None = None
    step: float | None = None
    span: Window | None = None

    name = "time"

    def conditions(self, asked: Condition, card: Card) -> list[Condition]:
        if card.slices:
            raise NotApplicableError(
                "The card cuts each trial into slices, which have no common time. Remove 'slices'."
            )
        margins, window = (0.0, 0.0), asked.recipe.window
        if window and not _has_own_windows(asked, card):
            around = self._width(window[1] - window[0]) + _AROUND
            first, last = self.span or (min(window[0], 0) - around, window[1] + around)
            margins = max(window[0] - first, 0), max(last - window[1], 0)
        recipe = replace(asked.recipe, margins=margins)
        return [replace(asked, recipe=recipe, ranked_under=asked.listed)]

    def points(self, bench: Bench) -> Iterator[Row]:
        index, table, sfreq = bench.index, bench.trials.table, bench.trials.layout.sfreq
        total = bench.trials.n_samples
        inner = total - sum(index.margins)
        width = self._width(inner / sfreq)
        size, step = round(width * sfreq), self.step or width / 2
        if size < _FEWEST_SAMPLES or total / sfreq / step > _MOST_POINTS:
            raise NotApplicableError(
                f"Windows of {width:g} s, every {step:g} s, are too fine. Give a larger --width "
                "or --step."
            )
        if _has_own_windows(bench.condition, bench.card):
            bench.remarks[_OWN_WINDOWS] = None
        zero = index.margins[0] - round(index.start * sfreq)  # the marker's sample
        earliest = index.margins[0] - table["before"].to_numpy()
        latest = index.margins[0] + inner + table["after"].to_numpy()
        reach = smear(bench.condition.recipe.steps(bench.card), sfreq)
        limits = self.span or (-zero / sfreq, (total - zero) / sfreq)
        ends, beyond = [], []
        for number in range(floor(limits[0] / step), ceil(limits[1] / step) + 1):
            at = round(number * step, 6)
            start, end = round(at - width / 2, 6), round(at + width / 2, 6)
            first = zero + round(start * sfreq)
            if first + size == total + 1:  # two roundings can add up to a sample
                first -= 1
            usable = (earliest <= first) & (first + size <= np.minimum(latest, total))
            is_inside = limits[0] - 1 / sfreq < start and end < limits[1] + 1 / sfreq
            if is_inside and usable.mean() >= _LEAST_SHARE:
                ends.append(end)
                point = {"part": "window", "at": at, "start": start, "end": end, "smear": reach}
                yield from bench.plain_rows(point, bench.trials.of_samples(first, size), usable)
            elif is_inside:
                beyond.append(f"{at:g}")
        if not ends:
            raise NotApplicableError(
                f"No window of {width:g} s fits the trials. Give another --span, or a smaller "
                "--width."
            )
        if beyond:
            bench.remarks[_LEFT_OUT.format(listed(beyond, _MOST_NAMED))] = None
        if min(ends) > 0 and not (self.span or _OWN_WINDOWS in bench.remarks):
            bench.remarks[_NOTHING_BEFORE] = None

    def _width(self, trial: float) -> float:
        """About a quarter of the trial."""
        fitting = (width for width in _WIDTHS if width * _WIDTHS_IN_TRIAL <= trial + 0.02)
        return self.width or next(fitting, min(_WIDTHS[-1], round(trial / 2, 2)))


def _has_own_windows(condition: Condition, card: Card) -> bool:
    windows = (card.tasks[task].window for task in condition.contrast.tasks)
    return any(window not in (None, card.window) for window in windows)
