"""Trials as arrays in microvolts, whether they come as arrays or as MNE epochs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from ._checks import Floats, check_finite

if TYPE_CHECKING:
    from mne import BaseEpochs

TrialsLike: TypeAlias = "ArrayLike | BaseEpochs | Sequence[BaseEpochs]"

_MICROVOLTS_PER_VOLT = 1e6


def epochs_info(X: Any) -> Any:
    """Return the ``info`` of epochs or of a list of them, and ``None`` for an array."""
    first = X[0] if isinstance(X, list | tuple) and X else X
    return first.info if hasattr(first, "get_data") else None


def eeg_channels(info: Any) -> list[str]:
    """Name the EEG channels of an ``mne.Info``, in order."""
    kinds = info.get_channel_types()
    return [name for name, kind in zip(info["ch_names"], kinds, strict=True) if kind == "eeg"]


def as_trials(X: Any) -> Floats:
    """Read (n_trials, n_channels, n_times). Epochs give their EEG channels, in µV."""
    if epochs_info(X) is not None:
        # Cross-validation in scikit-learn splits epochs into a list of single ones.
        parts = X if isinstance(X, list | tuple) else [X]
        X = np.concatenate([_microvolts(epochs) for epochs in parts])
    trials = np.asarray(X, dtype=np.float64)
    if trials.ndim != 3 or not trials.size:
        raise ValueError(f"X must have shape (n_trials, n_channels, n_times), got {trials.shape}.")
    return check_finite(trials)


def as_array(X: Any) -> NDArray[Any]:
    """Read epochs as trials, and anything else as an array of whatever shape it has."""
    return np.asarray(X) if epochs_info(X) is None else as_trials(X)


def _microvolts(epochs: Any) -> Floats:
    channels = eeg_channels(epochs.info)
    if not channels:
        raise ValueError("These epochs have no EEG channel. Type them with set_channel_types.")
    return epochs.get_data(picks=channels) * _MICROVOLTS_PER_VOLT


class ThreeDInput(BaseEstimator):
    """Tells scikit-learn that ``X`` holds a matrix for each trial, and no table of features."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


class StatelessTransformer(TransformerMixin, ThreeDInput):
    """A step with nothing to fit.

    ``per_trial`` is left to each subclass: inheriting from here promises nothing to the runner.
    """

    def fit(self, X: TrialsLike, y: ArrayLike | None = None) -> Self:
        """Do nothing: this step does not learn."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class TrialArray(StatelessTransformer):
    """Turn epochs into an array of their EEG channels in µV. Arrays pass unchanged.

    Parameters
    ----------
    flatten : bool, default=False
        Join each trial's channels end to end, into one feature vector.

    Examples
    --------
    >>> TrialArray(flatten=True).transform(np.ones((10, 4, 128))).shape
    (10, 512)
    """

    per_trial = True

    def __init__(self, *, flatten: bool = False) -> None:
        self.flatten = flatten

    def transform(self, X: TrialsLike) -> Floats:
        """Return (n_trials, n_channels, n_times), or (n_trials, n_channels * n_times)."""
        trials = as_trials(X)
        return trials.reshape(len(trials), -1) if self.flatten else trials
