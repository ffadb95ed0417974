"""What guessing scores, and how high an accuracy it can reach."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from mibench._errors import InputError
from mibench.stats._scores import KIND, VALUE, class_counts, majority_rates, numbers, one_trial

#: Metrics whose chance is the majority rate. An unnamed score is taken for one, to be safe.
ACCURACIES = ("accuracy", "acc", "score")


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

    References
    ----------
    .. [1] Combrisson, Jerbi (2015). Exceeding chance level by chance. Journal of Neuroscience
       Methods 250, 126-136.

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


def chance_levels(rows: pd.DataFrame) -> pd.Series:
    """Give what guessing scores on each row's metric, in its units; NaN where that is unknown."""
    levels = np.full(len(rows), np.nan)
    metrics = rows[KIND].to_numpy(object)
    for metric in set(metrics):
        levels = np.where(metrics == metric, _level(metric.lower(), rows), levels)
    return pd.Series(levels * _full_marks(rows[VALUE]), rows.index)


def chance_tolerance(rows: pd.DataFrame) -> pd.Series:
    """Give the gap in chance that counts as none, in the units of the rows' scores."""
    return one_trial(rows) * _full_marks(rows[VALUE])


def excess_over_chance(rows: pd.DataFrame) -> pd.Series:
    """Give each row's score less its chance level."""
    excess = rows[VALUE] - chance_levels(rows)
    # A mean over unequal folds can lift the majority's guess just past the majority rate, alike
    # in every subject. No true gain in accuracy leaves the balanced accuracy at chance.
    balanced = numbers(rows, "balanced_accuracy")
    guessing = balanced / _full_marks(balanced) <= 1 / class_counts(rows) + 1e-9
    return excess.mask(guessing & (excess > 0) & rows[KIND].str.lower().isin(ACCURACIES), 0.0)


def guessing_variance(rows: pd.DataFrame) -> pd.Series:
    """Give the variance of a guesser's score over each row's ``n_trials``; NaN if unknown.

    It is binomial, or for ROC-AUC that of Mann and Whitney's U. Cross-validation adds to it.
    """
    metric, full = rows[KIND].str.lower(), _full_marks(rows[VALUE])
    level = chance_levels(rows) / full
    per_trial = (level * (1 - level)).mask(metric.eq("roc_auc"), 1 / 3)
    per_trial = per_trial.mask(metric.eq("kappa"), 1 / (class_counts(rows) - 1))
    n_trials = numbers(rows, "n_trials")
    return per_trial / n_trials.where(n_trials > 0) * full**2


def _level(metric: str, rows: pd.DataFrame) -> pd.Series | float:
    if metric in ACCURACIES:
        return majority_rates(rows)
    if metric == "balanced_accuracy":
        return 1 / class_counts(rows)
    return {"roc_auc": 0.5, "kappa": 0.0}.get(metric, np.nan)


def _full_marks(scores: pd.Series) -> int:
    """Others' tables may hold percentages."""
    return 100 if scores.max() > 1 + 1e-6 else 1
