"""Tests of a difference, on one score per subject."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Scores = NDArray[np.float64]

ALPHA = 0.05
#: No more subjects than this have too few sign patterns for a two-sided p below ``ALPHA``.
MOST_FOR_NO_EXACT_TEST = 5
_MOST_EXACT_SUBJECTS = 30
_MOST_EXACT_RANKS = 50
_RANDOM_FLIPS = 9_999
_SEED = 42
# MOABB stores float32, so scores that are closer than this, relatively, are equal.
_RESOLUTION = 2.5e-7


@dataclass(frozen=True)
class Inference:
    """A two-tailed test of A − B. What cannot be computed is NaN, and ``note`` says why.

    Where the test is corrected for folds that share subjects, the ``plain`` figures are the
    uncorrected ones.
    """

    ci: tuple[float, float] | None = None
    t: float = math.nan
    df: float = math.nan
    p: float = math.nan
    dz: float = math.nan
    p_permutation: float = math.nan
    p_wilcoxon: float = math.nan
    p_equivalence: float = math.nan
    ci_equivalence: tuple[float, float] | None = None  # 90%, as two one-sided tests at 5% give
    ci_plain: tuple[float, float] | None = None
    t_plain: float = math.nan
    p_plain: float = math.nan
    note: str = ""


def t_test(difference: float, error: float, df: float, margin: float | None = None) -> Inference:
    """Test a difference with a known standard error against zero, and against ±``margin``."""
    half, t = special.stdtrit(df, 0.975) * error, difference / error
    # Of the two one-sided tests, that against the nearer bound has the larger p.
    within = math.nan if margin is None else special.stdtr(df, (abs(difference) - margin) / error)
    interval = (float(difference - half), float(difference + half))
    found = Inference(interval, t, df, 2 * special.stdtr(df, -abs(t)), p_equivalence=within)
    if margin is None:
        return found
    half = special.stdtrit(df, 0.95) * error
    return replace(found, ci_equivalence=(float(difference - half), float(difference + half)))


def paired_t(
    a: Scores, b: Scores, margin: float | None = None, inflation: float = 1.0
) -> Inference:
    """Paired t-test with its 95% interval and dz. ``inflation`` multiplies the mean's variance."""
    differences, n = a - b, len(a)
    if n == 1:
        return Inference(df=0, note="One subject only: no test is possible.")
    rounding, mean = rounding_of(a, b), differences.mean()
    if np.abs(differences).max() <= rounding:
        found = Inference((0.0, 0.0), 0.0, n - 1, 1.0, 0.0, note="The scores are identical.")
    elif np.ptp(differences) <= rounding:
        note = "Every subject has the same difference, so t is undefined: see the sign-flip test."
        found = Inference(df=n - 1, note=note)
    else:
        sd = differences.std(ddof=1)
        found = replace(t_test(mean, sd * math.sqrt(inflation / n), n - 1, margin), dz=mean / sd)
        if inflation > 1:
            found = _with_plain(found, t_test(mean, sd / math.sqrt(n), n - 1))
    if margin is not None and math.isnan(found.p_equivalence):  # no variance: use the signs
        found = replace(found, p_equivalence=0.5**n if abs(mean) + rounding < margin else 1.0)
    return found


def paired_test(
    a: Scores, b: Scores, margin: float | None = None, inflation: float = 1.0
) -> Inference:
    """:func:`paired_t`, beside the sign-flip and Wilcoxon tests."""
    found, rounding = paired_t(a, b, margin, inflation), rounding_of(a, b)
    if len(a) == 1:
        return found
    flips, ranks = sign_flip_p(a - b, rounding), wilcoxon_p(a - b, rounding)
    return replace(found, p_permutation=flips, p_wilcoxon=ranks)


def welch_test(
    a: Scores, b: Scores, margin: float | None = None, inflations: tuple[float, float] = (1.0, 1.0)
) -> Inference:
    """Welch's t-test with its 95% interval, for two groups of different people."""
    if min(len(a), len(b)) < 2:
        return Inference(note="One subject only on a side: no test is possible.")
    rounding = rounding_of(a, b)
    if np.ptp(np.r_[a, b]) <= rounding:
        return Inference(
            (0.0, 0.0), 0.0, len(a) + len(b) - 2, 1.0, note="The scores are identical."
        )
    if max(np.ptp(a), np.ptp(b)) <= rounding:
        return Inference(note="The scores do not vary within either side, so t is undefined.")

    def inflated(factor_a: float, factor_b: float) -> Inference:
        of_a, of_b = factor_a * a.var(ddof=1) / len(a), factor_b * b.var(ddof=1) / len(b)
        df = (of_a + of_b) ** 2 / (of_a**2 / (len(a) - 1) + of_b**2 / (len(b) - 1))
        return t_test(a.mean() - b.mean(), math.sqrt(of_a + of_b), df, margin)

    plain = inflated(1, 1)
    return _with_plain(inflated(*inflations), plain) if max(inflations) > 1 else plain


def corrected_test(a: Scores, b: Scores, test_to_train: float, margin: float | None) -> Inference:
    """Nadeau and Bengio's corrected resampled t-test, on the scores of two or more folds."""
    differences, k, rounding = a - b, len(a), rounding_of(a, b)
    if np.abs(differences).max() <= rounding:
        return Inference((0.0, 0.0), 0.0, k - 1, 1.0, note="The scores are identical.")
    if np.ptp(differences) <= rounding:
        return Inference(df=k - 1, note="Every fold has the same difference, so t is undefined.")
    error = math.sqrt(differences.var(ddof=1) * (1 / k + test_to_train))
    return t_test(differences.mean(), error, k - 1, margin)


def wilcoxon_p(differences: Scores, rounding: float = 1e-12) -> float:
    """Wilcoxon's signed-rank test without the zeros: exact up to 50 of them, even with ties."""
    differences = differences[np.abs(differences) > rounding]
    differences = differences[np.argsort(np.abs(differences))]
    # Accuracies tie often, and rounding errors must not rank them.
    level = np.cumsum(np.diff(np.abs(differences), prepend=0) > rounding) - 1
    tied = np.bincount(level)
    doubled = (2 * np.cumsum(tied) - tied + 1)[level]  # twice the mid-ranks, so whole numbers
    smaller = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    if len(doubled) > _MOST_EXACT_RANKS:
        return float(2 * special.ndtr((2 * smaller - doubled.sum()) / np.linalg.norm(doubled)))
    chances = np.ones(1)
    for rank in doubled:
        chances = (np.append(chances, np.zeros(rank)) + np.append(np.zeros(rank), chances)) / 2
    return float(min(2 * chances[: smaller + 1].sum(), 1))


def sign_flip_p(differences: Scores, rounding: float = 1e-12) -> float:
    """Find the share of sign patterns whose sum is as far from zero as the observed one.

    Exact up to 30 subjects, and from seeded random patterns beyond.
    """
    n = len(differences)
    observed = abs(differences.sum()) - rounding * math.sqrt(n)
    if observed <= 0:
        return 1.0
    if n > _MOST_EXACT_SUBJECTS:
        as_far = np.sum(np.abs(_random_signs(n) @ differences) >= observed)
        return float((as_far + 1) / (_RANDOM_FLIPS + 1))
    # Every pattern is a pattern of one half with one of the other: 2 x 2^15 sums cover 2^30.
    first, second = (
        _signed_sums(differences[: n // 2]),
        np.sort(_signed_sums(differences[n // 2 :])),
    )
    upper_tail = np.sum(len(second) - np.searchsorted(second, observed - first))
    return float(2 * upper_tail / 2**n)


def mean_interval(values: Scores, inflation: float = 1.0) -> tuple[float, float]:
    """Give the 95% t interval of a mean; NaN for fewer than two values."""
    if len(values) < 2:
        return math.nan, math.nan
    half = stats.t.ppf(0.975, len(values) - 1) * math.sqrt(
        values.var(ddof=1) * inflation / len(values)
    )
    return float(values.mean() - half), float(values.mean() + half)


def holm(p: Scores) -> Scores:
    """Adjust p-values by Holm's method. NaN, a test that was not made, does not count."""
    # statsmodels collects garbage on each call, which is too slow for every leaderboard.
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = p.copy()
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


@lru_cache(maxsize=4)
def sign_patterns(n: int) -> Scores:
    """Give every pattern of ``n`` signs; if too many, the unflipped one and seeded draws."""
    if 2**n <= _RANDOM_FLIPS:
        return np.array(list(product([1.0, -1.0], repeat=n)))
    return np.vstack([np.ones(n), _random_signs(n)])


def rounding_of(a: Scores, b: Scores) -> float:
    """Give the difference below which scores of this size are equal."""
    return float(_RESOLUTION * max(np.abs(a).max(), np.abs(b).max()))


def _with_plain(corrected: Inference, plain: Inference) -> Inference:
    return replace(corrected, ci_plain=plain.ci, t_plain=plain.t, p_plain=plain.p)


@lru_cache(maxsize=4)
def _random_signs(n: int) -> Scores:
    return np.random.default_rng(_SEED).choice([-1.0, 1.0], size=(_RANDOM_FLIPS, n))


def _signed_sums(values: Scores) -> Scores:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums - value, sums + value])
    return sums
