"""The Davies-Bouldin index of each feature, in one compiled pass over the trials."""

import numpy as np
from numba import njit

from ._checks import Floats, Indices

_BLOCK = 1024  # columns at a time, to stay in the processor's cache


@njit(cache=True, error_model="numpy")
def indexes(features: Floats, codes: Indices) -> Floats:
    """The plain route's operations in its order. A class mean that is not finite gives NaN."""
    n_classes, scores = codes.max() + 1, np.zeros(features.shape[1])
    for start in range(0, len(scores), _BLOCK):
        own = scores[start : start + _BLOCK]
        shape = (n_classes, len(own))
        means, spreads, worst = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        for i in range(n_classes):
            _fill_mean_and_sd(features, np.flatnonzero(codes == i), start, means[i], spreads[i])
            for j in range(i):
                _raise_to_ratio(worst[i], worst[j], means[i], means[j], spreads[i], spreads[j])
        for i in range(n_classes):
            mean, its_worst = means[i], worst[i]
            for at in range(len(own)):
                own[at] += its_worst[at] + 0 * mean[at]
    return scores / n_classes


@njit(error_model="numpy")
def _fill_mean_and_sd(
    features: Floats, rows: Indices, start: int, mean: Floats, sd: Floats
) -> None:
    origin = features[rows[0], start : start + len(mean)]
    for row in rows[1:]:
        values = features[row, start : start + len(mean)]
        for at in range(len(mean)):
            difference = values[at] - origin[at]
            mean[at] += difference
            sd[at] += difference * difference
    for at in range(len(mean)):
        shift = mean[at] / len(rows)
        variance = sd[at] / len(rows) - shift * shift
        mean[at], sd[at] = origin[at] + shift, np.sqrt(0.0 if variance < 0 else variance)


@njit(error_model="numpy")
def _raise_to_ratio(
    worst_i: Floats, worst_j: Floats, mean_i: Floats, mean_j: Floats, sd_i: Floats, sd_j: Floats
) -> None:
    for at in range(len(worst_i)):
        ratio = (sd_i[at] + sd_j[at]) / abs(mean_i[at] - mean_j[at])
        ratio = ratio if ratio >= 0 else np.inf  # 0 / 0: a constant feature
        worst_i[at] = ratio if ratio > worst_i[at] else worst_i[at]
        worst_j[at] = ratio if ratio > worst_j[at] else worst_j[at]
