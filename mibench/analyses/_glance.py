"""A first look at a subject, from which a figure's settings get their defaults."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._labels import Window
from mibench.data._card import Card
from mibench.data._channels import CENTRAL, cap_numbers, standard_name
from mibench.data._recording import Recording
from mibench.paradigms._recipe import Recipe

_RESAMPLING_MARGIN = 0.02  # seconds: a trial's last sample may not survive a change of rate
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Glance:
    """What a subject's first recording tells, before any trial is cut."""

    card: Card
    channels: Sequence[str]
    extent: Window | None  # of trials that are already cut, in seconds from the marker
    positions: dict[str, Sequence[float]]

    @classmethod
    def at(cls, recording: Recording, card: Card) -> Self:
        """Look at a recording."""
        extent = None
        spans = [
            (-marker.onset, (segment.data.shape[1] - 1) / recording.sfreq - marker.onset)
            for segment in recording.segments
            for marker in segment.markers
        ]
        if recording.already_cut and spans:
            margin = _RESAMPLING_MARGIN if card.steps or card.sfreq else 0
            extent = max(start for start, _ in spans) + 0.0, min(end for _, end in spans) - margin
        return cls(card, recording.names("eeg"), extent, recording.positions)

    def tasks(self, given: Sequence[str] | None, *, time_locked: bool = False) -> list[str]:
        """Check ``given``, in which ``+`` pools tasks, or choose all that can be drawn."""
        known = self.card.tasks
        # A task with a window of its own lies elsewhere in time than the figure's axis says.
        apart = [name for name, task in known.items() if time_locked and task.window]
        for task in unpooled(given or ()):
            if task not in known:
                raise InputError(unknown("task", task, known))
            if task in apart:
                raise NotApplicableError(
                    f"The task '{task}' has a window of its own, so it is not on this figure's "
                    "time axis. Leave it out, and widen the figure's 'window' to see that time."
                )
        tasks = list(given or (name for name in known if name not in apart))
        if not tasks:
            raise NotApplicableError("Each task has a window of its own, so none shares an axis.")
        return tasks

    def pick(self, given: Sequence[str] | None) -> tuple[str, ...]:
        """Spell ``given`` as the recording does, or choose C3, Cz and C4, or any three."""
        if given:
            names = (name if name in self.channels else standard_name(name) for name in given)
            return tuple(dict.fromkeys(names))
        offered = self.pick(own) if (own := Recipe.of(self.card).channels) else self.channels
        sites = set(offered) - cap_numbers(self.channels)
        return tuple([name for name in CENTRAL if name in sites] or offered[:3])

    def window(self, given: Window | None, before: float, margin: float = 0.0) -> Window:
        """Check ``given``, or run from ``before`` the marker to the end of the card's window.

        The trials must reach ``margin`` beyond either edge.
        """
        first, last = self.extent or (-np.inf, np.inf)
        start, end = self.card.window or self.extent or (0.0, 1.0)
        chosen = given or (
            max(min(start, 0) - before, first + margin),
            min(max(end, 0.5), last - margin),
        )
        spare = min(chosen[0] - first, last - chosen[1]) - margin
        if chosen[0] >= chosen[1] or spare < -_ROUNDING:
            asked = f"{seconds(given)} and " if given else ""
            raise NotApplicableError(
                f"The trials are already cut, to {seconds((first, last))}, and this figure needs "
                f"{asked}{margin:.3g} s more on either side. Choose a window inside them."
                if margin
                else f"The trials are already cut, to {seconds((first, last))}, and do not hold "
                f"{seconds(chosen)}. Choose a window inside them."
            )
        return chosen


def unpooled(tasks: Iterable[str]) -> list[str]:
    """The single tasks in some that may be pooled with ``+``."""
    return list(dict.fromkeys(task.strip() for pool in tasks for task in pool.split("+")))


def seconds(window: Sequence[float]) -> str:
    """Write a window for a reader."""
    return f"{round(window[0], 3):g} to {round(window[1], 3):g} s"
