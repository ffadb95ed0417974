"""Scores at many points, such as times or channels, each tested against chance.

Every p-value is one-sided, and corrected for all the points.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mibench.stats._scheme_traits import inflation
from mibench.stats._tests import ALPHA, Scores, holm, sign_patterns

#: With fewer, no pattern of signs is rarer than 1 in 20.
FEWEST_FOR_SIGNS = 5
#: The most by which folds that train on each other's test trials widen a guesser's variance.
_DEPENDENT_FOLDS = 2
_PERMUTATIONS, _TIE = 4096, 1e-9


def over_trials(excess: Scores, variance: Scores) -> Scores:
    """Test scores against what guessing reaches on their trials. ``variance`` is a guesser's."""
    return holm(stats.norm.sf(excess / np.sqrt(_DEPENDENT_FOLDS * variance)))


def over_subjects(
    excess: pd.DataFrame, variance: pd.DataFrame, shared: bool, grid: tuple[int, ...] | None
) -> Scores:
    """Test the mean at each point. The tables have a row per subject, and NaN where one lacks it.

    Points that lie on a ``grid`` get their cluster's p-value. With too few subjects for their
    signs to tell, the test is over the trials, and so holds for these people only.
    """
    factor = inflation(len(excess), shared)
    of_mean = factor * variance.mean() / variance.count()
    by_trials = over_trials(excess.mean().to_numpy(), of_mean.to_numpy())
    if len(excess) < FEWEST_FOR_SIGNS:
        return by_trials
    values = excess.fillna(0).to_numpy()
    if grid:
        least = _DEPENDENT_FOLDS * variance.mean().mean()
        return _clusters(values.reshape(-1, *grid), least, factor).ravel()
    # Not t: among many points, a few subjects would agree closely at some weak one by luck.
    z = values / np.sqrt(variance.mean().to_numpy())
    by_signs = _share_reaching((sign_patterns(len(z)) @ z).max(axis=1), z.sum(axis=0), factor)
    return np.fmax(by_signs, by_trials)  # as on a leaderboard, it must also beat guessing


def _clusters(excess: Scores, least_variance: float, factor: float) -> Scores:
    """Maris and Oostenveld's test, by MNE. A cluster's mass is its sum of t.

    Subjects who agree more closely than guessers would do so by luck, which must not raise t.
    """
    from mne.stats import permutation_cluster_1samp_test

    def t_values(values: Scores) -> Any:
        variance = np.maximum(values.var(axis=0, ddof=1), least_variance)
        return values.mean(axis=0) / np.sqrt(factor * variance / len(values))

    def tested(values: Scores, flips: int) -> tuple[list[Any], list[float], Any]:
        if not (t_values(values) > threshold).any():
            return [], [], None
        t, clusters, _, largest = permutation_cluster_1samp_test(
            values, threshold, flips, tail=1, stat_fun=t_values, rng=0, verbose="error"
        )
        return clusters, [t[cluster].sum() for cluster in clusters], largest

    p, threshold = np.ones(excess.shape[1:]), stats.t.isf(ALPHA, len(excess) - 1)
    clusters, masses, largest = tested(excess, _PERMUTATIONS)
    if clusters and len(largest) == 2 ** len(excess):
        # Where MNE tries every pattern, it has the true signs twice and their opposite not at all.
        # Five subjects could then never reach 0.05.
        largest[0] = max(tested(-excess, 2)[1], default=0)
    for cluster, mass in zip(clusters, masses, strict=True):
        p[cluster] = _share_reaching(largest, np.array([mass]), factor)
    return p


def _share_reaching(largest: Scores, observed: Scores, factor: float) -> Scores:
    """``largest`` has the largest statistic under each flip of the subjects' signs."""
    least = np.minimum(observed, observed / np.sqrt(factor)) - _TIE
    return np.asarray(np.mean(largest[:, None] >= least, axis=0))
