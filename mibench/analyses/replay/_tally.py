"""What the played runs add up to: a subject's figures, its curve, commands and timeline."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mibench.analyses.replay._calibration import Calibration
from mibench.analyses.replay._decoder import Evidence
from mibench.analyses.replay._tape import IDLE, NO_FIRE, UNSCORED, Tape
from mibench.stats._scores import wolpaw_bits

_RATES = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)  # a minute, for the curve
_ERRORS = ("wrong", "false", "no-fire")


class Tally:
    """``false_rate`` is the one whose threshold gives the figures."""

    def __init__(self, commands: Sequence[str], false_rate: float, seed: int) -> None:
        self._names, self._rate, self._seed = commands, false_rate, seed
        self._counts = {rate: Counter[str]() for rate in sorted({*_RATES, false_rate})}
        self._totals: Counter[str] = Counter()
        self._width = 0.0  # as it was used
        self._latencies: list[float] = []
        self._spacings: list[float] = []  # from cue to cue
        self._commands: list[dict[str, Any]] = []
        self._timeline: dict[str, Any] = {}

    def add(self, tape: Tape, evidence: Evidence, calibration: Calibration) -> None:
        """Count one tape."""
        played = calibration.scale.played(tape, tape.ticks, evidence)
        for rate, counts in self._counts.items():
            counts += played.counts(calibration.threshold(rate))
        threshold = calibration.threshold(self._rate)
        fired, labels = played.fired(threshold), [trial.label for trial in tape.trials]
        given = tape.ticks.iloc[fired].assign(
            command=evidence.leading[fired], outcome=played.outcomes(fired)
        )
        for row in given.to_dict("records"):
            session, run = tape.places[row["run"]]
            self._commands.append(
                {"session": session, "run": run, "time": round(row["time"], 4)}
                | {"command": self._names[row["command"]], "outcome": row["outcome"]}
            )
            if row["outcome"] == "hit":
                self._latencies.append(row["time"] - tape.trials[row["trial"]].onset)
        cued = [trial for trial in tape.trials if trial.label >= 0]
        self._spacings += [b.onset - a.onset for a, b in pairwise(cued) if a.run == b.run]
        totals: Any = {
            "trials": len(cued),
            "no_fire_trials": labels.count(NO_FIRE),
            "no_fire_fired": given["trial"][given["outcome"] == "no-fire"].nunique(),
            "luck": played.hits_by_luck(fired, self._seed),
            "minutes": played.minutes(),
            "idle_minutes": played.minutes(IDLE),
            "no_fire_minutes": played.minutes(NO_FIRE),
        }
        self._totals.update(totals)
        self._width = round(tape.width, 2)
        self._timeline = self._last_run(tape, calibration.scale.standard(evidence), threshold)

    def figures(self) -> dict[str, Any]:
        """In types that JSON can hold. A figure with nothing to rest on is ``None``."""
        counts, totals = self._counts[self._rate], self._totals
        return {
            "trials": totals["trials"],
            **self._rates(counts),
            "hit_rate_by_luck": _ratio(totals["luck"], totals["trials"]),
            "no_fire_rate": _ratio(totals["no_fire_fired"], totals["no_fire_trials"]),
            "latency": float(np.median(self._latencies)) if self._latencies else None,
            "bits_per_minute": self._bits(counts),
            "width": self._width,
            "minutes": totals["minutes"],
            "idle_minutes": totals["idle_minutes"],
            "curve": [{"false_rate": r} | self._rates(own) for r, own in self._counts.items()],
            "commands": self._commands,
            "timeline": self._timeline,
        }

    def _rates(self, counts: Counter[str]) -> dict[str, Any]:
        totals = self._totals
        return {
            "hit_rate": _ratio(counts["hit"], totals["trials"]),
            "wrong_rate": _ratio(counts["wrong"], totals["trials"]),
            "false_per_minute": _ratio(counts["false"], totals["idle_minutes"]),
            "no_fire_per_minute": _ratio(counts["no-fire"], totals["no_fire_minutes"]),
        }

    def _bits(self, counts: Counter[str]) -> float | None:
        """Wolpaw's formula, on each trial's first command, with false activations as errors."""
        if len(self._names) < 2:
            return None
        given = counts["hit"] + sum(counts[name] for name in _ERRORS)
        each = wolpaw_bits(
            pd.Series([counts["hit"] / max(given, 1)]), pd.Series([len(self._names)])
        )
        # The clock is the offline figure's, which a long break between trials does not stop.
        seconds = self._totals["trials"] * np.median(self._spacings or [0])
        return _ratio(float(each.iloc[0]) * given, float(seconds) / 60)

    def _last_run(self, tape: Tape, evidence: Evidence, threshold: float) -> dict[str, Any]:
        last = int(tape.ticks["run"].iloc[-1])
        own = np.flatnonzero(tape.ticks["run"] == last)
        kinds = {NO_FIRE: "no-fire", UNSCORED: "unscored"}
        return {
            "session": tape.places[last][0],
            "run": tape.places[last][1],
            "threshold": threshold,
            "names": list(self._names),
            "time": tape.ticks["time"].iloc[own].round(4).tolist(),
            "leading": evidence.leading[own].tolist(),
            "evidence": evidence.values[own, evidence.leading[own]].round(4).tolist(),
            "trials": [
                [trial.start, trial.end, kinds.get(trial.label, trial.label)]
                for trial in tape.trials
                if trial.run == last
            ],
        }


def _ratio(count: float, total: float) -> float | None:
    return count / total if total else None
