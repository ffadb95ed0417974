"""Whether guessing scores differently on two sides, and what to compare instead."""

import math
from typing import NamedTuple

import numpy as np

from mibench.stats._chance import ACCURACIES
from mibench.stats._compared_sides import Pair
from mibench.stats._tests import ALPHA, Scores


class Gap(NamedTuple):
    """How chance differs, in words, and a metric on which it does not."""

    cause: str
    fair_metric: str


def chance_gap(pair: Pair) -> Gap | None:
    """Find a difference in chance that bars a test of the pair's own metric."""
    metric = pair.metric.lower()
    counts = [side.class_counts for side in (pair.a, pair.b)]
    if metric in (*ACCURACIES, "balanced_accuracy") and all(counts) and counts[0] != counts[1]:
        listed = " and ".join("/".join(map(str, sorted(own))) for own in counts)
        return Gap(f"The numbers of classes differ ({listed}), and so does chance", "kappa")
    if metric not in ACCURACIES:
        return None
    chance_a, slack_a = pair.a.chance(pair.sessions_a)
    chance_b, slack_b = pair.b.chance(pair.sessions_b)
    if np.isnan(chance_a).all() or np.isnan(chance_b).all():
        return None
    mean_a, mean_b = np.nanmean(chance_a), np.nanmean(chance_b)
    if pair.paired:
        gaps, slack = np.abs(chance_a - chance_b), np.maximum(slack_a, slack_b)
    else:
        gaps, slack = np.abs([mean_a - mean_b]), np.maximum(slack_a.mean(), slack_b.mean())
    if not (gaps > 1e-9).any():
        return None
    if not (gaps > slack).any() and not _decides(pair, chance_a, chance_b, slack.mean()):
        return None
    levels = [f"{mean:.3f}" for mean in (mean_a, mean_b)]
    if levels[0] == levels[1]:
        cause = f"Chance differs between the sides, by up to {np.nanmax(gaps):.3f} in a subject"
    else:
        cause = f"Chance differs between the sides ({' and '.join(levels)})"
        if np.nanmax(gaps) > 2 * abs(mean_a - mean_b):  # the means hide it
            cause += f", by up to {np.nanmax(gaps):.3f} in a subject"
    return Gap(cause, "balanced_accuracy")


def _decides(pair: Pair, chance_a: Scores, chance_b: Scores, slack: float) -> bool:
    """Tell whether a small gap makes a winner, as it can where scores hardly vary."""
    x, y = pair.scores
    if not (winner := _winner(pair, x, y)):
        return False
    if abs(x.mean() - y.mean()) <= slack:
        return True
    chance_a, chance_b = (np.where(np.isnan(c), np.nanmean(c), c) for c in (chance_a, chance_b))
    return _winner(pair, x - chance_a, y - chance_b) != winner


def _winner(pair: Pair, x: Scores, y: Scores) -> int:
    """Give 1 if A is significantly higher, −1 if B is, and else 0."""
    outcome = pair.test(x, y)
    p = outcome.p_permutation if math.isnan(outcome.p) else outcome.p
    return int(np.sign(x.mean() - y.mean())) if p < ALPHA else 0
