"""The power of a study that compares two paradigms in the same people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from mibench._errors import InputError
from mibench.stats import _scores
from mibench.stats._power import subjects_needed
from mibench.stats._scheme_traits import in_curve
from mibench.stats._scores import VALUE

#: A cross-validated accuracy varies this many times as much as a binomial one, since its folds
#: train on each other's test trials. ``benchmarks/power.py`` measures it.
CROSS_VALIDATION_FACTOR = 1.3
USUAL_ACCURACY, USUAL_SPREAD = 0.70, 0.05
_FEWEST_IN_PILOT = 3
_PILOT_CONFIDENCE = 0.8  # of the upper limit of its spread


@dataclass(frozen=True)
class Population:
    """What is assumed of people. ``spread`` is the SD of their true differences, without noise.

    A pilot only estimates it, and ``spread_high`` is then its upper limit.
    """

    accuracy: float = USUAL_ACCURACY
    spread: float = USUAL_SPREAD
    spread_high: float | None = None
    source: str = "defaults"
    simulated: bool = False

    def sd(self, difference: float, trials: int, spread: float | None = None) -> float:
        """That of the measured differences, with this many trials of each of two classes."""
        noise = score_variance(np.array([0, difference]) + self.accuracy, 2 * trials).sum()
        return math.sqrt((self.spread if spread is None else spread) ** 2 + noise)


def score_variance(accuracy: np.ndarray, n_trials: np.ndarray | int) -> np.ndarray:
    """How much one session's cross-validated accuracy would vary, were it recorded again."""
    return np.asarray(CROSS_VALIDATION_FACTOR * accuracy * (1 - accuracy) / n_trials)


def power_table(
    difference: float,
    people: Population,
    subjects: Sequence[int],
    trials: Sequence[int],
    alpha: float,
    wanted: float,
) -> pd.DataFrame:
    """A row for each count of subjects and of trials, by the two-tailed paired t-test."""
    rows = []
    for count in trials:
        effect = difference / people.sd(difference, count)
        least = difference / people.sd(difference, count, people.spread_high)
        needed = subjects_needed(effect, wanted, alpha)
        for n in subjects:
            low = np.nan if people.spread_high is None else _power(least, n, alpha)
            rows.append((n, count, _power(effect, n, alpha), low, needed))
    table = pd.DataFrame(rows, columns=["subjects", "trials", "power", "power_low", "needed"])
    assumed = {"accuracy": people.accuracy, "spread": people.spread, "source": people.source}
    return table.assign(difference=difference, **assumed, simulated=people.simulated)


def _power(effect: float, n: int, alpha: float) -> float:
    """The chance of a significant result in the right direction."""
    found = stats.nct.sf(stats.t.isf(alpha / 2, n - 1), n - 1, effect * math.sqrt(n))
    return float(found) if np.isfinite(found) else 1.0  # its far tail cannot be computed


def from_pilot(scores: pd.DataFrame, where: Mapping[str, object]) -> Population:
    """Estimate it where the pilot's mean accuracy is highest, and take the scores' noise out."""
    cells = _scores.with_metric(_scores.tidy(_scores.select(scores, where)), "accuracy")
    cells = cells[cells[VALUE].notna() & ~in_curve(cells)].assign(
        contrast=lambda own: own.get("contrast", "")
    )
    columns = _scores.condition_columns(cells, "contrast")
    groups = cells.groupby([cells["simulated"], *map(cells.get, columns)], dropna=False)
    large = [rows for _, rows in groups if rows["subject"].nunique() >= _FEWEST_IN_PILOT]
    if not large:
        raise InputError(
            f"The pilot needs the accuracies of {_FEWEST_IN_PILOT} subjects or more to show how "
            "people differ. Leave it out, and give --spread or take the default."
        )
    rows = max(large, key=lambda own: own[VALUE].mean())
    # Where the trials are not counted, their noise stays in the spread, which is cautious.
    noise = score_variance(rows[VALUE].to_numpy(), _scores.numbers(rows, "n_trials").to_numpy())
    each = rows.assign(noise=np.nan_to_num(noise)).groupby(["subject", "contrast"])
    means, noises = each[VALUE].mean().unstack(), (each["noise"].mean() / each.size()).unstack()
    samples = [(means[a] - means[b], noises[a] + noises[b]) for a, b in combinations(means, 2)]
    samples = [pair for pair in samples if pair[0].count() >= _FEWEST_IN_PILOT]
    how = "the differences between its contrasts"
    if not samples:  # scores that correlate by 0.5 differ by as much as each varies
        fullest = means.count().idxmax()
        samples, how = [(means[fullest], noises[fullest])], "one contrast's spread between people"
    total, error = np.mean([(own.var(), its.mean()) for own, its in samples], axis=0)
    n = min(own.count() for own, _ in samples)
    if n < _FEWEST_IN_PILOT:
        raise InputError(f"No contrast of the pilot has {_FEWEST_IN_PILOT} subjects. Leave it out.")
    highest = total * (n - 1) / stats.chi2.isf(_PILOT_CONFIDENCE, n - 1)
    place = _scores.describe(
        {c: rows[c].iloc[0] for c in ("dataset", "scheme", "pipeline") if c in rows}
    )
    return Population(
        accuracy=float(means.mean().min()),
        spread=math.sqrt(max(total - error, 0)),
        spread_high=math.sqrt(max(highest - error, 0)),
        source=f"a pilot of {n} subjects ({place or 'its table'}; {how})",
        simulated=bool(rows["simulated"].any()),
    )
