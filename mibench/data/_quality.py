"""Signs that something is wrong with a recording's signal."""

import numpy as np

from mibench._english import listed
from mibench.data._large import neighbours
from mibench.data._recording import Recording
from mibench.data._units import volts_per

_SAMPLES_EXAMINED = 400
_FLAT = 0.02  # of the median channel's activity
_PLAUSIBLE = (1e-7, 1e-3)  # volts; a wrong unit is a factor of 1000 from the 1 to 100 µV of EEG
_STRETCHES_EXAMINED = 8


def signal_warnings(recording: Recording) -> list[str]:
    """Tell of an implausible amplitude, and name flat and duplicated EEG channels."""
    return [*_amplitude_warnings(recording), *_channel_warnings(recording)]


def typical_amplitude(recording: Recording) -> float:
    """The EEG's median SD within half a second, in volts, which ignores offsets and drift."""
    length, rows = max(round(recording.sfreq / 2), 2), recording.rows("eeg")
    stretches = [
        (segment.data, first)
        for segment in recording.segments
        for first in range(0, max(segment.data.shape[1] - length + 1, 1), length)
    ]
    examined = stretches[:: max(len(stretches) // _STRETCHES_EXAMINED, 1)]
    parts = (data[rows, first : first + length] for data, first in examined)
    spreads = np.array([(part - part[:, :1]).std(axis=1) for part in parts])
    return float(np.median(spreads[spreads > 0])) if spreads.any() else 0.0


def _amplitude_warnings(recording: Recording) -> list[str]:
    amplitude = typical_amplitude(recording)
    if not amplitude or _PLAUSIBLE[0] <= amplitude <= _PLAUSIBLE[1]:
        return []
    fix = "Give the unit of the file's numbers as 'unit' in the card."
    for unit in ("V", "mV", "uV", "nV") if recording.unit else ():
        if 3e-7 <= amplitude * volts_per(unit) / volts_per(str(recording.unit)) < 3e-4:
            fix = f"If the file's numbers are not in {recording.unit}, try 'unit: {unit}'."
    # One digit, so that a subject's runs mostly share one warning.
    size = f"{float(f'{amplitude * 1e6:.0e}'):g}"
    return [f"The amplitude is implausible: about {size} µV, where EEG has 1 to 100. {fix}"]


def _channel_warnings(recording: Recording) -> list[str]:
    names, rows = np.array(recording.names("eeg")), recording.rows("eeg")
    stride = max(sum(s.data.shape[1] for s in recording.segments) // _SAMPLES_EXAMINED, 1)
    # Differences between neighbouring samples are blind to offsets and drift.
    places = ((s.data, np.arange(0, s.data.shape[1] - 1, stride)) for s in recording.segments)
    pairs = (neighbours(data, rows, at) for data, at in places)
    steps = np.hstack([second - first for first, second in pairs])
    if not steps.size:
        return []
    activity = steps.std(axis=1)
    flat = activity <= _FLAT * np.median(activity)
    twins: dict[bytes, list[str]] = {}
    for name, values in zip(names[~flat], steps[~flat], strict=True):
        twins.setdefault(values.tobytes(), []).append(name)
    warnings = [f"Identical channels: {listed(same)}." for same in twins.values() if len(same) > 1]
    if flat.any():
        day = "" if recording.session == Recording.session else f" (session {recording.session})"
        warnings.append(f"Flat channels: {listed(names[flat])}{day}.")
    return warnings
