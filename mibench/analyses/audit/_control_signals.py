"""The control signals, cut from the recordings as they were before any of the card's steps."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from mibench._errors import NotApplicableError
from mibench._labels import Band
from mibench.data._card import Card
from mibench.data._channels import scalp_sites
from mibench.data._epochs import Epoch, find_epochs
from mibench.data._recording import Recording
from mibench.paradigms._recipe import Recipe

Floats = NDArray[np.float64]
Spectra = NDArray[np.complex128]

_BEFORE_CUE, _LEAST_BEFORE_CUE = 1.0, 0.2  # seconds
_BROAD = (1.0, 40.0)  # Hz, for the edges that a band leaves open
_SLOW = (0.3, 4.0)
_MUSCLE = (35.0, 120.0)  # above the beta rhythms
_LEAST_MUSCLE_WIDTH = 8.0
_MAINS, _MAINS_MARGIN = (50, 60, 100, 120), 2.0
_FILTERED_OUT = 1e-4  # power in the muscle band, as a share of that at 8-30 Hz
_SURROUNDINGS = 10.0  # seconds on each side of a trial that give its baseline
_BINS = 4

# Each is a list of rings, the best first.
_RIM = (
    r"Fp[12z]|(AF|F|FT|T|TP|P|PO)([789]|10)h?|[OI][12z]|O9|O10|[MA][12]",
    r"(AF|F|FC|C|CP|P|PO)[56]",
)
_FRONT = (r"Fp[12z]|AFp?(\d+h?|z)|F([789]|10)", r"F([1-6]|z)")


class Cut(NamedTuple):
    """One run's share of a control signal. Arrays are ``(epochs, channels, ...)``.

    ``near`` has the channels at which the artefact is strongest, if the cut has others too.
    """

    epochs: list[Epoch]
    channels: list[str]
    values: Floats
    covariances: Floats | None = None
    near: Sequence[str] = ()


def before_cue(recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe) -> Cut:
    """The last second before each marker, in the recipe's band.

    It is cut first and filtered alone, so nothing from after the marker can reach it.
    """
    seconds = _BEFORE_CUE
    if recording.already_cut:
        seconds = min([seconds, *(m.onset for s in recording.segments for m in s.markers[:1])])
    if seconds < _LEAST_BEFORE_CUE:
        raise NotApplicableError("The trials are already cut, and hold no time before the cue.")
    plain = {name: task.model_copy(update={"window": None}) for name, task in card.tasks.items()}
    whole = card.model_copy(update={"tasks": plain, "slices": None, "include_end": False})
    epochs = find_epochs(recording, whole, tasks, (-seconds, 0.0)).kept
    channels = recording.names("eeg")
    trials = _trials(recording, epochs, channels)
    low, high = recipe.band or (None, None)
    low = low or _BROAD[0]
    high = high or max(_BROAD[1], 2 * low)
    frequencies, spectra = _spectra(trials, recording.sfreq, ("tukey", 0.25))
    half_step = frequencies[1] / 2
    inside = spectra[:, :, (frequencies >= low - half_step) & (frequencies <= high + half_step)]
    waves = _shape(trials) if low < _SLOW[1] else trials[:, :, :0]
    return Cut(epochs, channels, waves, _covariances(inside))


def cued_tasks(card: Card, tasks: Collection[str]) -> list[str]:
    """Leave out the tasks, such as a rest, that only borrow a marker to place their window."""

    def borrows(name: str) -> bool:
        task = card.tasks[name]
        sharing = {other for marker in task.marker for other in card.tasks_of(marker)}
        has_owner = any(card.tasks[other].window is None for other in sharing)
        return task.window is not None and (has_owner or task.window[1] <= 0)

    return [name for name in tasks if not borrows(name)]


def muscle(recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe) -> Cut:
    """Log power at high frequencies, in EMG channels and at the rim of the cap."""
    channels = _near_muscles(recording)
    epochs, fast = _fast_spectra(recording, card, tasks, recipe, channels)
    return Cut(epochs, channels, _log(np.mean(np.abs(fast) ** 2, axis=2, keepdims=True)))


def muscle_field(recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe) -> Cut:
    """The covariance of the same frequencies over the whole head."""
    near, channels = _near_muscles(recording), on_head(recording)
    epochs, fast = _fast_spectra(recording, card, tasks, recipe, channels)
    return Cut(epochs, channels, fast.real[:, :, :0], _covariances(fast), near)


def _near_muscles(recording: Recording) -> list[str]:
    if not (channels := recording.names("emg") + _rings(recording, _RIM, wanted=4)):
        raise NotApplicableError("No channel is EMG, or has a 10-05 name at the rim of the cap.")
    return channels


def is_muscle(band: Band | None) -> bool:
    """Whether most of a band lies where muscle is stronger than the brain."""
    low, high = band or (None, None)
    return ((low or 0) + (high or low or 0)) / 2 >= _MUSCLE[0]


def _fast_spectra(
    recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe, channels: list[str]
) -> tuple[list[Epoch], Spectra]:
    low, high = _MUSCLE[0], min(_MUSCLE[1], 0.47 * recording.sfreq)
    if high - low < _LEAST_MUSCLE_WIDTH:
        raise NotApplicableError(f"A rate of {recording.sfreq:g} Hz is too low to show muscle.")
    epochs = find_epochs(recording, card, tasks, recipe.window).kept
    frequencies, spectra = _spectra(_trials(recording, epochs, channels), recording.sfreq, "hann")
    off_mains = np.abs(frequencies[:, None] - _MAINS).min(axis=1) > _MAINS_MARGIN
    fast = spectra[:, :, (frequencies >= low) & (frequencies <= high) & off_mains]
    rhythms = spectra[:, :, (frequencies >= 8) & (frequencies <= 30)]
    if not (fast.size and rhythms.size):
        raise NotApplicableError("The trials are too short to tell frequencies apart.")
    high_power, low_power = (np.median(np.mean(np.abs(s) ** 2, axis=2)) for s in (fast, rhythms))
    if high_power <= _FILTERED_OUT * low_power:
        raise NotApplicableError(f"The recordings have been filtered: little is above {low:g} Hz.")
    return epochs, fast


def eyes(recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe) -> Cut:
    """The level, the course and the power of slow signal, in EOG or else at the forehead."""
    eog = recording.names("eog")
    channels = eog if len(eog) > 1 else _near_eyes(recording)
    epochs, trials, slow = _slow_signal(recording, card, tasks, recipe, channels)
    power = _log(np.sum(np.abs(slow) ** 2, axis=2, keepdims=True))
    level = trials.mean(axis=2, keepdims=True)
    return Cut(epochs, channels, np.concatenate([power, level, _shape(trials)], axis=2))


def eye_field(recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe) -> Cut:
    """The course and the covariance of the same signal over the whole head."""
    near, channels = _near_eyes(recording), on_head(recording)
    epochs, trials, slow = _slow_signal(recording, card, tasks, recipe, channels)
    course = _shape(trials) + trials.mean(axis=2, keepdims=True)
    return Cut(epochs, channels, course, _covariances(slow), near)


def _near_eyes(recording: Recording) -> list[str]:
    eog = recording.names("eog")
    if not (channels := eog + _rings(recording, _FRONT[:1] if eog else _FRONT, wanted=1)):
        raise NotApplicableError("No channel is EOG, or has a frontal 10-05 name.")
    return channels


def _slow_signal(
    recording: Recording, card: Card, tasks: Collection[str], recipe: Recipe, channels: list[str]
) -> tuple[list[Epoch], Floats, Spectra]:
    epochs = find_epochs(recording, card, tasks, recipe.window).kept
    trials = _trials(recording, epochs, channels)
    if not recording.already_cut:  # a look can last the whole trial, so its level is kept
        rows = [recording.channels.index(name) for name in channels]
        reach = round(_SURROUNDINGS * recording.sfreq)
        for trial, epoch in zip(trials, epochs, strict=True):
            around = slice(max(epoch.first - reach, 0), epoch.first + epoch.size + reach)
            trial -= (
                recording.segments[epoch.segment].data[rows, around].mean(axis=1)[:, None] * 1e6
            )
    frequencies, spectra = _spectra(trials, recording.sfreq, "hann")
    return epochs, trials, spectra[:, :, (frequencies >= _SLOW[0]) & (frequencies <= _SLOW[1])]


def on_head(recording: Recording) -> list[str]:
    """The EEG, EOG and EMG channels."""
    return [name for kind in ("eeg", "eog", "emg") for name in recording.names(kind)]


class NoEpochs(Exception):
    """A run has no epoch to cut. Others may."""


def _trials(recording: Recording, epochs: Sequence[Epoch], channels: Sequence[str]) -> Floats:
    if not epochs:
        raise NoEpochs
    rows = [recording.channels.index(name) for name in channels]
    segments = recording.segments
    return 1e6 * np.stack(
        [segments[e.segment].data[rows, e.first : e.first + e.size] for e in epochs]
    )


def _rings(recording: Recording, rings: Sequence[str], wanted: int) -> list[str]:
    found: list[str] = []
    sites = scalp_sites(recording.names("eeg"))
    for ring in rings:
        if len(found) < wanted:
            found += [name for name in sites if re.fullmatch(ring, name)]
    return found


def _spectra(
    trials: Floats, sfreq: float, taper: str | tuple[str, float]
) -> tuple[Floats, Spectra]:
    size = trials.shape[2]
    tapered = scipy.signal.detrend(trials) * scipy.signal.get_window(taper, size)
    return np.fft.rfftfreq(size, 1 / sfreq).astype(np.float64), np.fft.rfft(tapered) / size


def _covariances(spectra: Spectra) -> Floats:
    return (spectra @ spectra.conj().transpose(0, 2, 1)).real


def _shape(trials: Floats) -> Floats:
    """The mean of each quarter of a trial, less that of the whole."""
    parts = np.array_split(trials, min(_BINS, trials.shape[2]), axis=2)
    means = np.stack([part.mean(axis=2) for part in parts], axis=2)
    return means - means.mean(axis=2, keepdims=True)


def _log(power: Floats) -> Floats:
    return np.log(np.maximum(power, 1e-12))  # µV²; keeps a flat channel finite
