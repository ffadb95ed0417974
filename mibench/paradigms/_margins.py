"""Cutting an epoch with some of the signal around it."""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from mibench.data._epochs import Epoch
from mibench.data._recording import Samples, Segment


def with_margins(
    segment: Segment,
    rows: Sequence[int] | slice,
    epoch: Epoch,
    margins: Sequence[int],
    sfreq: float,
) -> tuple[Samples, tuple[int, int]]:
    """Give the samples, and how far each margin reaches before a gap or an end.

    Beyond that it is filled with a mirror image, on which no step fails. It must not be scored.
    """
    first, last = epoch.first, epoch.first + epoch.size
    if not any(margins):
        return segment.data[rows, first:last], (0, 0)
    earliest, latest = 0, segment.data.shape[1]
    for span in segment.bad:
        if span.start * sfreq < first:
            earliest = max(earliest, min(ceil(span.end * sfreq), first))
        else:
            latest = min(latest, max(floor(span.start * sfreq), last))
    before, after = min(margins[0], first - earliest), min(margins[1], latest - last)
    missing = ((0, 0), (margins[0] - before, margins[1] - after))
    samples = segment.data[rows, first - before : last + after]
    return np.pad(samples, missing, "reflect"), (before, after)
