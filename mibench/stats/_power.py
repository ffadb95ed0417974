"""How many subjects a comparison needs."""

import math

from mibench._errors import InputError


def subjects_needed(effect_size: float, power: float = 0.8, alpha: float = 0.05) -> int:
    """Count the subjects that a two-tailed paired t-test needs.

    Parameters
    ----------
    effect_size : float
        Cohen's dz: the mean difference over the SD of the differences.
    power : float, default=0.8
        The wanted chance of a significant result.
    alpha : float, default=0.05
        The test's level.

    Examples
    --------
    >>> subjects_needed(0.8)
    15
    """
    from statsmodels.stats.power import TTestPower  # slow to import

    if not (0 < abs(effect_size) < math.inf and 0 < alpha < power < 1):
        raise InputError("Give an effect size other than 0, and 0 < alpha < power < 1.")

    def too_few(n: int) -> bool:
        # Far past the wanted power, the noncentral t's tail comes out as NaN.
        return bool(TTestPower().power(abs(effect_size), n, alpha) < power)

    low, high = 1, 2
    while too_few(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if too_few(middle) else (low, middle)
    return high
