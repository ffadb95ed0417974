"""Time courses for one run. They are float32, which halves the time and memory that they take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from mibench.simulation._spec import Effect, Runs, Timing

Signal = NDArray[np.float32]

_MARGIN = 6.0  # seconds at each end of a run, so that no trial meets a filter's edge
_RAMP = 0.25  # seconds that an effect takes to come and to go, inside its window
_TRIAL_SPREAD = 0.25  # SD of an effect's log size, from trial to trial
_HIGHEST_BRAIN_FREQUENCY = 130.0


@dataclass(frozen=True)
class Timeline:
    """A run's length and cues, and the signals that can be drawn on it."""

    sfreq: int
    seconds: int
    cues: Sequence[str]
    onsets: Sequence[int]  # samples

    @property
    def size(self) -> int:
        return self.seconds * self.sfreq

    @cached_property
    def frequencies(self) -> Signal:
        return fft.rfftfreq(self.size, 1 / self.sfreq).astype(np.float32)

    def pink(self, rng: Generator, exponent: float) -> Signal:
        """Noise of unit variance whose power falls as 1/f^exponent above 1 Hz."""
        below = self.frequencies[self.frequencies <= _HIGHEST_BRAIN_FREQUENCY]
        return self._shaped(rng, (1 + below**2) ** (-exponent / 4))

    def band(self, rng: Generator, low: float, high: float) -> Signal:
        """Noise of unit variance within a band."""
        first, last = np.searchsorted(self.frequencies, [low, high])
        return self._shaped(rng, _plateau(last - first, (last - first) // 4), first)

    def _shaped(self, rng: Generator, weights: Signal, first: int = 0) -> Signal:
        spectrum = np.zeros(len(self.frequencies), np.complex64)
        drawn = rng.standard_normal(2 * len(weights), np.float32).view(np.complex64)
        scale = 0.5 / float(np.linalg.norm(weights))
        spectrum[first : first + len(weights)] = drawn * (weights * scale)
        return fft.irfft(spectrum, self.size, norm="forward")

    def envelope(self, rng: Generator, spread: float) -> Signal:
        """A gain that wanders, with a new value each second. Its mean square is about 1."""
        knots = np.exp(spread * rng.standard_normal(self.seconds + 2) - spread**2 * 0.85)
        share = np.arange(self.sfreq, dtype=np.float32) / self.sfreq
        ends = np.column_stack([knots[:-1], knots[1:]]).astype(np.float32)
        # Without the shift, the gain would vary most on whole seconds, where cues often fall.
        shift = rng.integers(self.sfreq)
        return (ends @ np.stack([1 - share, share])).ravel()[shift : shift + self.size]

    def events(self, rng: Generator, per_minute: float, length: float, ramp: float) -> Signal:
        """Bumps of a height near 1, at times that have nothing to do with the cues."""
        signal = np.zeros(self.size, np.float32)
        for first in rng.integers(self.size, size=rng.poisson(per_minute * self.seconds / 60)):
            size = round(length * rng.uniform(0.7, 1.3) * self.sfreq)
            _add(signal, first, rng.lognormal(0, 0.2) * _plateau(size, round(ramp * size)))
        return signal

    def gate(self, rng: Generator, effect: Effect, scale: float, wave: bool = False) -> Signal:
        """The effect's size within its window of each cue, and zero elsewhere.

        Everything that depends on a cue comes from here, so a ``scale`` of 0 leaves nothing.
        """
        start, end = (round(edge * self.sfreq) for edge in effect.window)
        size = min(end - start, self.size)
        shape = _plateau(size, size // 2 if wave else min(round(_RAMP * self.sfreq), size // 4))
        strengths = rng.lognormal(-(_TRIAL_SPREAD**2) / 2, _TRIAL_SPREAD, len(self.cues))
        signal = np.zeros(self.size, np.float32)
        for cue, onset, strength in zip(self.cues, self.onsets, strengths.tolist(), strict=True):
            _add(signal, onset + start, scale * strength * effect.size.get(cue, 0.0) * shape)
        return signal


def draw_timeline(rng: Generator, runs: Runs, timing: Timing, sfreq: int) -> Timeline:
    """Put one run's trials in order and in time."""
    cues = [cue for cue in runs.cues for _ in range(runs.trials)]
    before, after = (rng.uniform(*span, len(cues)) for span in (timing.before, timing.after))
    if runs.order == "shuffled":
        rng.shuffle(cues)
    ends = _MARGIN + np.cumsum(before + after)
    # Whole seconds suit EDF, and a length with small factors suits the FFT.
    seconds = fft.next_fast_len(int(np.ceil(ends[-1] + _MARGIN)), real=True)
    return Timeline(sfreq, seconds, cues, np.rint((ends - after) * sfreq).astype(int).tolist())


def _plateau(size: int, ramp: int) -> Signal:
    """Ones, with a raised cosine of ``ramp`` samples at each end."""
    from_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return (np.sin(np.pi / 2 * np.minimum(from_edge / max(ramp, 0.5), 1)) ** 2).astype(np.float32)


def _add(signal: Signal, first: int, values: Signal) -> None:
    start, end = max(first, 0), min(first + len(values), len(signal))
    if start < end:
        signal[start:end] += values[start - first : end - first]
