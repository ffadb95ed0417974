"""Trials that are already cut, in ``.npz`` and ``.mat`` files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from mibench._errors import InputError, unknown
from mibench.data._card import Card
from mibench.data._convert import from_trials
from mibench.data._recording import Recording, tidy
from mibench.data._units import infer_unit, volts_per


def read_arrays(path: Path, card: Card) -> Recording:
    """Read the arrays that the card names."""
    assert card.arrays is not None
    if card.sfreq is None:
        raise InputError(f"{path}: arrays have no sampling rate. Add 'sfreq' to the card.")
    content = _load(path)

    def array(name: str) -> NDArray[Any]:
        if name not in content:
            raise InputError(f"{path}: {unknown('array', name, content)}")
        return np.asarray(content[name])

    labels, groups = (
        _values(array(name)) if name else None for name in (card.arrays.labels, card.arrays.groups)
    )
    trials = _trials_first(array(card.arrays.trials), path, labels, card.channels)
    if groups is not None and len(groups) != len(trials):
        raise InputError(f"{path}: {len(groups)} groups for {len(trials)} trials. Give one each.")
    unit = card.unit or infer_unit(trials)
    recording = from_trials(
        trials * volts_per(unit),
        labels,
        origin=str(path),
        sfreq=card.sfreq,
        channels=card.channels or [f"ch{row + 1}" for row in range(trials.shape[1])],
        start=card.arrays.start,
        groups=groups,
    )
    notes = [] if card.unit else [f"The unit was inferred from the amplitude: {unit}."]
    return tidy(replace(recording, notes=notes))


def _values(array: NDArray[Any]) -> list[Any]:
    """Unwrap MATLAB's cells, and decode bytes."""
    values = [np.asarray(value).item() for value in array.ravel()]
    return [value.decode() if isinstance(value, bytes) else value for value in values]


def _load(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() == ".mat":
        return {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def _trials_first(
    trials: NDArray[Any], path: Path, labels: list[Any] | None, channels: list[str] | None
) -> NDArray[np.float64]:
    """Order the axes as trials, channels, samples, going by the counts of labels and channels."""
    if trials.ndim == 3:
        fitting = [
            order
            for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1), (0, 2, 1), (1, 0, 2), (1, 2, 0))
            if (labels is None or trials.shape[order[0]] == len(labels))
            and (channels is None or trials.shape[order[1]] == len(channels))
        ]
        usual = (0, 1, 2) in fitting and (channels or trials.shape[1] <= trials.shape[2])
        if usual or len(fitting) == 1:
            return np.ascontiguousarray(trials.transpose(fitting[0]), dtype=float)
    raise InputError(
        f"{path}: cannot tell trials, channels and samples apart in an array of shape "
        f"{trials.shape}, with {len(labels or ())} labels and {len(channels or ())} channel names. "
        "Save it as (trials, channels, samples), and list every channel in the card."
    )
