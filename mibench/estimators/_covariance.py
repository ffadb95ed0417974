"""One covariance matrix per trial."""

import numpy as np

from ._checks import Floats
from ._trials import StatelessTransformer, TrialsLike, as_trials

_IN_CACHE = 2**15  # values at a time


def second_moments(trials: Floats) -> Floats:
    """Return X Xᵀ / n_times for each trial."""
    return trials @ trials.transpose(0, 2, 1) / trials.shape[2]


def _oas(trials: Floats) -> Floats:
    """Compute ``sklearn.covariance.oas`` for all trials at once."""
    _, n_channels, n_times = trials.shape
    sample = np.empty((len(trials), n_channels, n_channels))
    step = _IN_CACHE // trials[0].size + 1
    for first in range(0, len(trials), step):
        some = trials[first : first + step]
        sample[first : first + step] = second_moments(some - some.mean(axis=2, keepdims=True))
    mean_square = np.mean(sample**2, axis=(1, 2))
    mean_variance = np.trace(sample, axis1=1, axis2=2) / n_channels
    above = mean_square + mean_variance**2
    below = (n_times + 1) * (mean_square - mean_variance**2 / n_channels)
    shrinkage = np.divide(above, below, out=np.ones_like(above), where=below > above)
    sample *= (1 - shrinkage)[:, None, None]
    diagonal = np.arange(n_channels)
    sample[:, diagonal, diagonal] += (shrinkage * mean_variance)[:, None]
    return sample


class TrialCovariances(StatelessTransformer):
    """Covariance matrix of each trial.

    Parameters
    ----------
    estimator : {"raw", "oas"}, default="raw"
        ``"raw"`` is X Xᵀ / n_times, with the mean left in. ``"oas"`` removes the mean and shrinks,
        and equals pyRiemann's ``Covariances("oas")``.
    flatten : bool, default=False
        Give each matrix as one row, so that a ``FeatureUnion`` can join it to other features.

    References
    ----------
    .. [1] Chen, Wiesel, Eldar, Hero (2010). Shrinkage algorithms for MMSE covariance estimation.
       IEEE Transactions on Signal Processing 58(10), 5016-5029.

    Examples
    --------
    >>> TrialCovariances().transform([[[1, -1], [2, 2]]]).tolist()
    [[[1.0, 0.0], [0.0, 4.0]]]
    """

    per_trial = True

    def __init__(self, estimator: str = "raw", *, flatten: bool = False) -> None:
        self.estimator = estimator
        self.flatten = flatten

    def transform(self, X: TrialsLike) -> Floats:
        """Map (n_trials, n_channels, n_times) to (n_trials, n_channels, n_channels)."""
        if self.estimator not in ("raw", "oas"):
            raise ValueError(f"estimator must be 'raw' or 'oas', got {self.estimator!r}.")
        trials = as_trials(X)
        matrices = _oas(trials) if self.estimator == "oas" else second_moments(trials)
        return matrices.reshape(len(matrices), -1) if self.flatten else matrices


class AppendCovariances(StatelessTransformer):
    """Append X Xᵀ / n_times to each trial's samples, for ``CSPSeries(appended=True)``.

    Examples
    --------
    >>> AppendCovariances().transform(np.ones((10, 4, 128))).shape
    (10, 4, 132)
    """

    per_trial = True

    def transform(self, X: TrialsLike) -> Floats:
        """Map (n_trials, n_channels, n_times) to (n_trials, n_channels, n_times + n_channels)."""
        trials = as_trials(X)
        return np.concatenate([trials, second_moments(trials)], axis=2)
