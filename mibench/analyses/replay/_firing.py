"""From evidence to commands, and from commands to what became of each."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mibench.analyses.replay._decoder import Evidence
from mibench.analyses.replay._tape import IDLE, NO_FIRE, UNSCORED
from mibench.schemes._folds import Rows

_SHIFTS = 200


def held_evidence(evidence: Evidence, streak: Rows, count: int) -> NDArray[np.float64]:
    """The leading command's least evidence over the last ``count`` ticks, if it led in all."""
    own = np.take_along_axis(evidence.values, evidence.leading[:, None], axis=1)[:, 0]
    values, leaders = (
        sliding_window_view(np.pad(series, (count - 1, 0)), count)
        for series in (own, evidence.leading)
    )
    has_held = (streak >= count - 1) & (np.ptp(leaders, axis=1) == 0)
    return np.where(has_held, values.min(axis=1), -np.inf)


@dataclass(frozen=True)
class Played:
    """A tape's ticks, with the command that leads at each and the evidence that has ``held``.

    After a command there is a ``pause``, in seconds, until the next would rest on new signal.
    """

    ticks: pd.DataFrame
    leading: NDArray[np.int64]
    held: NDArray[np.float64]
    step: float
    pause: float

    def fired(self, threshold: float) -> Rows:
        """The ticks at which a command is given. Markers have no say in it."""
        above = np.flatnonzero(self.held > threshold)
        clock = self.ticks["clock"].to_numpy()[above]
        following = np.searchsorted(clock, clock + self.pause - self.step / 2).tolist()
        kept, at = [], 0
        while at < len(above):
            kept.append(at)
            at = max(following[at], at + 1)
        return above[kept]

    def outcomes(self, fired: Rows, commands: Rows | None = None) -> NDArray[np.str_]:
        """The first command in a trial decides it."""
        trial, label = (self.ticks[name].to_numpy()[fired] for name in ("trial", "label"))
        is_right = label == (self.leading[fired] if commands is None else commands)
        is_first = np.r_[True, np.diff(trial) != 0][: len(fired)]
        cases = {
            "false": label == IDLE,
            "no-fire": label == NO_FIRE,
            "unscored": label == UNSCORED,
            "hit": is_first & is_right,
            "wrong": is_first,
        }
        return np.select(list(cases.values()), list(cases), "repeat")

    def counts(self, threshold: float) -> Counter[str]:
        """How many commands had each outcome."""
        return Counter(self.outcomes(self.fired(threshold)).tolist())

    def minutes(self, label: int | None = None) -> float:
        """Those with one label, or all that are scored."""
        labels = self.ticks["label"]
        return float(
            (labels != UNSCORED if label is None else labels == label).sum() * self.step / 60
        )

    def false_rate(self, threshold: float) -> float:
        """The commands a minute in idle time, or in tasks that must not fire if that is more."""
        counts, kinds = self.counts(threshold), {"false": IDLE, "no-fire": NO_FIRE}
        return max(counts[name] and counts[name] / self.minutes(own) for name, own in kinds.items())

    def hits_by_luck(self, fired: Rows, seed: int) -> float:
        """The mean number of hits, when the same commands are all shifted in time."""
        hits = 0
        for shift in np.random.default_rng(seed).integers(len(self.held), size=_SHIFTS):
            order = np.argsort(moved := (fired + shift) % len(self.held))
            hits += int(np.sum(self.outcomes(moved[order], self.leading[fired][order]) == "hit"))
        return hits / _SHIFTS
