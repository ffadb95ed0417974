"""Small seeded trials: noise, in which a difference between the classes can be planted."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from mibench._errors import NotApplicableError
from mibench._labels import Band

CHANNELS = ("F3", "F5", "FCz", "C3", "Cz", "C4", "CP3", "CP5")
SFREQ = 128.0
TASKS = ("left", "right", "speech")
SIGNALS = ("band power", "coupling", "phase-locked")
_SAMPLES, _NOISE_UV = 128, 10.0


class Trials(NamedTuple):
    """``X`` is (trials, channels, samples) in µV, and ``y`` counts the classes from 0."""

    X: NDArray[np.float64]
    y: NDArray[Any]


def make_trials(
    seed: int, signals: Collection[str] = SIGNALS, n_classes: int = 2, per_class: int = 20
) -> Trials:
    """Simulate trials whose classes differ only in ``signals``, in random order."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(n_classes), per_class))
    X = rng.normal(size=(len(y), len(CHANNELS), _SAMPLES))
    times = np.arange(_SAMPLES) / SFREQ
    for trial, label in zip(X, y, strict=True):
        channel = dict(zip(CHANNELS, trial, strict=True))
        if "band power" in signals:
            for low, high in ((9, 12), (18, 24)):
                phase = rng.uniform(low, high) * times + rng.uniform()
                channel[("C3", "C4", "Cz")[label]] += 1.2 * np.sin(2 * np.pi * phase)
        if "coupling" in signals:  # each channel's power is the same in every class
            shared, own = rng.normal(size=(2, _SAMPLES))
            angle = np.pi * label / (n_classes - 1)
            channel["F3"] += shared
            channel["CP3"] += np.cos(angle) * shared + np.sin(angle) * own
        if "phase-locked" in signals:  # likewise
            wave = np.sin(2 * np.pi * (9 * times + label / n_classes))
            channel["FCz"] += 2.5 * np.hanning(_SAMPLES) * wave
    return Trials(_NOISE_UV * X, y)


def in_bands(X: NDArray[np.float64], bank: Sequence[Band]) -> NDArray[np.float64]:
    """Give the trials a last axis of bands, as a run does for a pipeline with a bank."""
    bands = []
    for low, high in bank:
        if max(low or 0, high or 0) >= SFREQ / 2:
            raise NotApplicableError(f"They have nothing above {SFREQ / 2:g} Hz for its bank.")
        part = X
        for edge, kind in ((low, "highpass"), (high, "lowpass")):
            if edge:
                part = sosfiltfilt(butter(4, edge, kind, fs=SFREQ, output="sos"), part)
        bands.append(part)
    return np.stack(bands, axis=-1)


def with_low_rank(trials: Trials) -> Trials:
    """Give the trials an average reference, and one flat channel."""
    live = trials.X[:, :-1]
    flat = np.zeros_like(trials.X[:, -1:])
    return Trials(np.concatenate([live - live.mean(axis=1, keepdims=True), flat], 1), trials.y)
