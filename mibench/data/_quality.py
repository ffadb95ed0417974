"""Signs that something is wrong with a recording's signal."""

import numpy as np

from mibench.data._recording import Recording

_SAMPLES_EXAMINED = 4000
_FLAT = 0.02  # of the median channel's activity


def signal_warnings(recording: Recording) -> list[str]:
    """Name flat and duplicated EEG channels."""
    names, rows = np.array(recording.names("eeg")), recording.rows("eeg")
    stride = max(sum(s.data.shape[1] for s in recording.segments) // _SAMPLES_EXAMINED, 1)
    # Differences between neighbouring samples are blind to offsets and drift.
    steps = np.concatenate(
        [s.data[:, 1::stride][rows] - s.data[:, :-1:stride][rows] for s in recording.segments],
        axis=1,
    )
    if not steps.size:
        return []
    activity = steps.std(axis=1)
    flat = activity <= _FLAT * np.median(activity)
    twins: dict[bytes, list[str]] = {}
    for name, values in zip(names[~flat], steps[~flat], strict=True):
        twins.setdefault(values.tobytes(), []).append(name)
    warnings = [f"Identical channels: {', '.join(same)}." for same in twins.values() if same[1:]]
    if flat.any():
        warnings.append(f"Flat channels: {', '.join(names[flat])}.")
    return warnings
