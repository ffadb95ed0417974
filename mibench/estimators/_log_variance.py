"""The power of each channel."""

import numpy as np

from ._checks import Floats
from ._trials import StatelessTransformer, TrialsLike, as_trials

_FLOOR = 1e-20  # keeps a flat channel finite; far below any EEG, even in volts


class LogVariances(StatelessTransformer):
    """The logarithm of each channel's variance."""

    per_trial = True

    def transform(self, X: TrialsLike) -> Floats:
        """Map (n_trials, n_channels, n_times) to (n_trials, n_channels)."""
        return np.log(np.maximum(as_trials(X).var(axis=2), _FLOOR))
