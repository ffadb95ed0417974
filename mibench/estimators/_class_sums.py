"""The sums behind each feature's mean and SD in a class, in one compiled pass over its trials."""

import numpy as np
from numba import njit

from ._checks import Floats, Indices


@njit(cache=True)
def sums_about_first(features: Floats, rows: Indices, start: int, stop: int) -> Floats:
    """For some columns: the sums of the rows' differences from the first, and of their squares."""
    sums = np.zeros((2, stop - start))
    origin, total, squares = features[rows[0], start:stop], sums[0], sums[1]
    for row in rows[1:]:
        values = features[row, start:stop]
        for column in range(len(values)):
            difference = values[column] - origin[column]
            total[column] += difference
            squares[column] += difference * difference
    return sums
