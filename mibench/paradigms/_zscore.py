"""The step that gives every channel the same scale."""

import numpy as np

from mibench.data._recording import Recording
from mibench.paradigms._stretches import FLAT, channel_means, good_stretches

_MICROVOLT = 1e-6  # pipelines are given microvolts, so this reaches them as 1


def zscore(recording: Recording) -> Recording:
    """Give each channel zero mean and unit variance over the run. Flat channels become zero."""
    stretches = good_stretches(recording, "zscore")
    mean = channel_means(stretches)
    squares = [((stretch - mean) ** 2).sum(axis=1, keepdims=True) for stretch in stretches]
    spread = np.sqrt(np.sum(squares, axis=0) / sum(stretch.shape[1] for stretch in stretches))
    live = spread > FLAT * np.hypot(mean, spread).max()
    gain = np.divide(_MICROVOLT, spread, out=np.zeros_like(spread), where=live)
    return recording.map_moments(lambda data: (data - mean) * gain)
