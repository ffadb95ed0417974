"""Tests of many pipelines at once, by the largest t statistic over the subjects' sign flips.

Flipping a subject's sign for all pipelines together keeps their correlation, so pipelines that
are alike cost no power (Westfall and Young, 1993).

The statistic is sum / √(sum of squares). It rises with t, so it gives the same test, but stays
finite for constant scores, and its denominator is the same under every flip.
"""

import numpy as np
from numpy.typing import NDArray

from mibench.stats._tests import ALPHA, Scores, rounding_of, sign_patterns

_TIE = 1e-9


def above_zero_p(excess: Scores, inflation: float) -> Scores:
    """Test that each column of ``(subjects, pipelines)`` has a positive mean.

    The p-values are one-sided, and adjusted step-down for all the columns.
    """
    flipped, observed = _statistics(excess, inflation, rounding_of(excess, np.ones(1)))
    weakest_first = np.argsort(observed)
    largest = np.maximum.accumulate(flipped[:, weakest_first], axis=1)
    p = np.empty(len(observed))
    p[weakest_first] = _share_reaching(largest, observed[weakest_first])
    strongest_first = weakest_first[::-1]
    p[strongest_first] = np.maximum.accumulate(p[strongest_first])
    return p


def could_be_best(scores: Scores, inflation: float) -> NDArray[np.bool_]:
    """Mark the columns of ``(subjects, pipelines)`` that make a 95% set for the true best.

    A column is ruled out if some other beats it, in a one-sided test that is corrected for all
    the others. The set shrinks to the leaders only if their lead also passes a two-sided test.
    """
    rounding, means = rounding_of(scores, scores), scores.mean(axis=0)
    leaders = means >= means.max() - rounding
    kept = leaders.copy()
    for own in np.flatnonzero(~leaders):
        gains = np.delete(scores, own, axis=1) - scores[:, [own]]
        flipped, observed = _statistics(gains, inflation, rounding)
        kept[own] = _share_reaching(flipped.max(axis=1), observed.max()) >= ALPHA
    if leaders.all() or (kept & ~leaders).any():
        return kept
    # Either of two equal pipelines may lead, so one-sided tests would leave one alone in 10%.
    leads = scores[:, [means.argmax()]] - scores[:, ~leaders]
    flipped, observed = _statistics(leads, inflation, rounding)
    doubtful = _share_reaching(flipped, observed) >= ALPHA / 2
    if doubtful.any():
        kept[~leaders] = doubtful & (observed <= observed[doubtful].min() + _TIE)
    return kept


def _statistics(values: Scores, inflation: float, rounding: float) -> tuple[Scores, Scores]:
    """Give each column's statistic under every flip, and as observed with t / √inflation."""
    n = len(values)
    values = np.where(np.abs(values) > rounding, values, 0.0)
    lengths = np.linalg.norm(values, axis=0)
    unit = values / np.where(lengths > 0, lengths, 1)
    plain = unit.sum(axis=0)
    # t² = (n − 1) r² / (n − r²), for the statistic r. A negative one is left as it is.
    shrunk = plain * np.sqrt(n / (inflation * (n - plain**2) + plain**2))
    return sign_patterns(n) @ unit, np.minimum(plain, shrunk)


def _share_reaching(flipped: Scores, observed: Scores) -> Scores:
    return np.asarray(np.mean(flipped >= observed - _TIE, axis=0))
