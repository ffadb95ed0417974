"""From a truth value for each sample to the stretches in which it holds."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def true_stretches(mask: Mask) -> NDArray[np.intp]:
    """A row for each stretch: its first sample, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
