"""Setting the threshold from the training runs alone, each part played by models that lack it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import NotApplicableError
from mibench.analyses.replay._decoder import Decoder, Evidence
from mibench.analyses.replay._firing import Played, held_evidence
from mibench.analyses.replay._tape import IDLE, Tape

_FOLDS, _PARTS = 3, 6
_LATEST = 15 * 60  # seconds of the training runs that are played
_LEAST_IDLE = 5  # seconds
_CANDIDATES, _FEWEST_LEVELS = 201, 20
_COARSE = (
    "Its evidence has only a few levels, as labels or votes do, so no threshold may both keep to "
    "the false rate and let hits through. Give it a decision_function, or try a longer --hold."
)


@dataclass(frozen=True)
class Scale:
    """Evidence counts in standard deviations from its mean in idle time, so commands compare."""

    mean: NDArray[np.float64]
    spread: NDArray[np.float64]
    hold: float

    def standard(self, evidence: Evidence) -> Evidence:
        return evidence._replace(values=(evidence.values - self.mean) / self.spread)

    def played(self, tape: Tape, ticks: pd.DataFrame, evidence: Evidence) -> Played:
        count = round(self.hold / tape.step) + 1
        held = held_evidence(self.standard(evidence), ticks["streak"].to_numpy(), count)
        return Played(ticks, evidence.leading, held, tape.step, tape.width + count * tape.step)


@dataclass(frozen=True)
class Calibration:
    """``rates`` has, for each falling threshold, the most false activations a minute down to it."""

    scale: Scale
    thresholds: NDArray[np.float64]
    rates: NDArray[np.float64]

    def threshold(self, false_rate: float) -> float:
        """The lowest that keeps to the rate."""
        return float(self.thresholds[self.rates <= false_rate][-1])


def calibrate(decoder: Decoder, tape: Tape, hold: float) -> Calibration:
    """Play the training runs."""
    ticks = tape.ticks.iloc[-round(_LATEST / tape.step) :]
    clock, examples = ticks["clock"].to_numpy(), decoder.examples["clock"].to_numpy()
    parts = [part for part in np.array_split(np.arange(len(ticks)), _PARTS) if part.size]
    rows, found, lacking = [], [], ""
    for fold in range(min(_FOLDS, len(parts))):
        own = parts[fold::_FOLDS]
        usable = np.ones(len(examples), dtype=bool)
        for part in own:  # no example may share samples with a window that is played
            start, end = clock[part[0]] - tape.width, clock[part[-1]] + tape.width
            usable &= (examples <= start) | (examples >= end)
        if lacks := decoder.lacking(usable):
            lacking = lacks
            continue
        rows.append(np.concatenate(own))
        found.append(decoder.play(decoder.fit(usable), tape, ticks.iloc[rows[-1]]))
    if not rows:
        raise NotApplicableError(f"The training runs have too few {lacking} to set a threshold.")
    order = np.argsort(played := np.concatenate(rows))
    ticks = ticks.iloc[played[order]]
    evidence = Evidence(*(np.concatenate(own)[order] for own in zip(*found, strict=True)))
    idle = evidence.values[ticks["label"] == IDLE]
    if len(idle) * tape.step < _LEAST_IDLE:
        raise NotApplicableError(
            f"The training runs have under {_LEAST_IDLE} s of idle time between trials, which is "
            "too little to set a threshold. A shorter --width or --window leaves more."
        )
    if len(np.unique(evidence.values.round(6))) < _FEWEST_LEVELS:
        decoder.remarks[_COARSE] = None
    spread = idle.std(axis=0)
    scale = Scale(idle.mean(axis=0), np.where(spread > 0, spread, 1), hold)
    training = scale.played(tape, ticks, evidence)
    values = training.held[np.isfinite(training.held)]
    thresholds = np.unique(
        np.quantile(values if values.size else [0], np.linspace(0, 1, _CANDIDATES))
    )
    rates = [training.false_rate(threshold) for threshold in thresholds[::-1]]
    return Calibration(scale, thresholds[::-1], np.maximum.accumulate(rates))
