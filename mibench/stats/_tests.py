"""Tests of a difference, on one score per subject."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Scores = NDArray[np.float64]

_MOST_EXACT_SUBJECTS = 30
_RANDOM_FLIPS = 9_999
_SEED = 42
# MOABB stores float32, so scores that are closer than this, relatively, are equal.
_RESOLUTION = 2.5e-7


@dataclass(frozen=True)
class Outcome:
    """A two-tailed test of A − B. What cannot be computed is NaN, and ``note`` says why."""

    ci: tuple[float, float] | None = None
    t: float = math.nan
    df: float = math.nan
    p: float = math.nan
    dz: float = math.nan
    p_permutation: float = math.nan
    note: str = ""


def paired_test(a: Scores, b: Scores) -> Outcome:
    """Paired t-test with its 95% interval and dz, beside the sign-flip test."""
    differences, df = a - b, len(a) - 1
    if df == 0:
        return Outcome(df=0, note="One subject only: no test is possible.")
    rounding = _rounding(a, b)
    if np.abs(differences).max() <= rounding:
        return Outcome((0.0, 0.0), 0.0, df, 1.0, 0.0, 1.0, "The scores are identical.")
    flips = sign_flip_p(differences, rounding)
    if np.ptp(differences) <= rounding:
        note = "Every subject has the same difference, so t is undefined: see the sign-flip test."
        return Outcome(df=df, p_permutation=flips, note=note)
    result = stats.ttest_rel(a, b)
    low, high = result.confidence_interval()
    dz = differences.mean() / differences.std(ddof=1)
    return Outcome((float(low), float(high)), result.statistic, df, result.pvalue, dz, flips)


def welch_test(a: Scores, b: Scores) -> Outcome:
    """Welch's t-test with its 95% interval, for two groups of different people."""
    if min(len(a), len(b)) < 2:
        return Outcome(note="One subject only on a side: no test is possible.")
    rounding = _rounding(a, b)
    if np.ptp(np.r_[a, b]) <= rounding:
        return Outcome((0.0, 0.0), 0.0, len(a) + len(b) - 2, 1.0, note="The scores are identical.")
    if max(np.ptp(a), np.ptp(b)) <= rounding:
        return Outcome(note="The scores do not vary within either side, so t is undefined.")
    result = stats.ttest_ind(a, b, equal_var=False)
    low, high = result.confidence_interval()
    return Outcome((float(low), float(high)), result.statistic, result.df, result.pvalue)


def sign_flip_p(differences: Scores, rounding: float = 1e-12) -> float:
    """Find the share of sign patterns whose sum is as far from zero as the observed one.

    Exact up to 30 subjects, and from seeded random patterns beyond.
    """
    n = len(differences)
    observed = abs(differences.sum()) - rounding * math.sqrt(n)
    if observed <= 0:
        return 1.0
    if n > _MOST_EXACT_SUBJECTS:
        signs = np.random.default_rng(_SEED).choice([-1.0, 1.0], size=(_RANDOM_FLIPS, n))
        return float((np.sum(np.abs(signs @ differences) >= observed) + 1) / (_RANDOM_FLIPS + 1))
    # Every pattern is a pattern of one half with one of the other: 2 x 2^15 sums cover 2^30.
    first, second = (
        _signed_sums(differences[: n // 2]),
        np.sort(_signed_sums(differences[n // 2 :])),
    )
    upper_tail = np.sum(len(second) - np.searchsorted(second, observed - first))
    return float(2 * upper_tail / 2**n)


def mean_interval(values: Scores) -> tuple[float, float]:
    """Give the 95% t interval of a mean; NaN for fewer than two values."""
    if len(values) < 2:
        return math.nan, math.nan
    half = stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def holm(p: Scores) -> Scores:
    """Adjust p-values by Holm's method. NaN, a test that was not made, does not count."""
    # Imported here because every run ranks pipelines, and few need statsmodels.
    from statsmodels.stats.multitest import multipletests

    adjusted, made = p.copy(), ~np.isnan(p)
    if made.any():
        adjusted[made] = multipletests(p[made], method="holm")[1]
    return adjusted


def _rounding(a: Scores, b: Scores) -> float:
    return float(_RESOLUTION * max(np.abs(a).max(), np.abs(b).max()))


def _signed_sums(values: Scores) -> Scores:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums - value, sums + value])
    return sums
