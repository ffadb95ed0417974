"""How high an accuracy guessing can reach."""

import numpy as np
from scipy.stats import binom

from mibench._errors import InputError


def chance_threshold(n_trials: int, rate: float, alpha: float = 0.05) -> float:
    """Find the lowest accuracy that guessing reaches with a probability below ``alpha``.

    The binomial law is exact for independent test trials. Folds share training trials, so for
    a cross-validated score the threshold is approximate.

    Parameters
    ----------
    n_trials : int
        Number of distinct trials tested.
    rate : float
        Probability that a guess is right: the share of the largest class.
    alpha : float, default=0.05
        One-sided significance level.

    Returns
    -------
    float
        An accuracy. It exceeds 1 when the trials are too few for even a perfect score to count.

    Examples
    --------
    >>> chance_threshold(40, 0.5)
    0.65
    """
    if n_trials < 1:
        raise InputError(f"n_trials must be at least 1, got {n_trials!r}.")
    if not 0 <= rate <= 1:
        raise InputError(f"rate must lie between 0 and 1, got {rate!r}.")
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, got {alpha!r}.")
    at_least = binom.sf(np.arange(n_trials + 2) - 1, n_trials, rate)
    return float(np.argmax(at_least < alpha) / n_trials)
