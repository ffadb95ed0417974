"""What one file holds."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mibench._errors import InputError
from mibench._labels import natural_key
from mibench.data._quality import signal_warnings
from mibench.data._recording import Recording
from mibench.data._source import simulated_marks
from mibench.data.readers._arrays import ARRAY_SUFFIXES
from mibench.data.readers._dispatch import with_faults_named
from mibench.data.survey._array_keys import array_listing
from mibench.data.survey._first_look import first_look


def inspect_file(path: Path, sfreq: float | None = None) -> dict[str, Any]:
    """Describe a file in types that JSON can hold."""
    about = {"file": str(path), "simulated": bool(simulated_marks(path.parent, [path]))}
    if path.suffix.lower() in ARRAY_SUFFIXES:
        about["arrays"] = array_listing(path)
    try:
        recording, _ = first_look(path, sfreq)
    except InputError as error:
        if "arrays" not in about:
            raise
        unknown: dict[str, Any] = {"sfreq": None, "channels": [], "duration": None, "markers": {}}
        return about | unknown | {"warnings": [str(error)]}
    return about | describe(with_faults_named(recording, path))


def describe(recording: Recording) -> dict[str, Any]:
    """A recording's rate, channels, amplitude and markers, and what is suspicious in it."""
    markers = recording.marker_counts()
    size = sum(segment.data.shape[1] for segment in recording.segments)
    warnings = [*recording.warnings, *signal_warnings(recording)]
    if not markers:
        warnings.append(
            "No markers. A card can name 'events' or 'marker_column', or take each file's task "
            "from its name, with {task} in 'files'."
        )
    bad = Counter(span.reason for segment in recording.segments for span in segment.bad)
    warnings += [f"Stretches that no trial may touch ({why}): {n}." for why, n in bad.items()]
    return {
        "sfreq": float(recording.sfreq),
        "channels": recording.names("eeg"),
        "other_channels": dict(recording.left_out),
        "duration": size / recording.sfreq,
        "segments": len(recording.segments),
        "already_cut": recording.already_cut,
        "unit": recording.unit,
        "amplitude_uv": _amplitude(recording),
        "markers": {text: markers[text] for text in sorted(markers, key=natural_key)},
        "notes": list(recording.notes),
        "warnings": list(dict.fromkeys(warnings)),
    }


def _amplitude(recording: Recording) -> float:
    """The median standard deviation of a channel within a second, which drift hardly moves."""
    rows, second = recording.rows("eeg"), max(round(recording.sfreq), 2)
    spreads = [
        segment.data[rows, first : first + second].std(axis=1)
        for segment in recording.segments
        for first in range(0, segment.data.shape[1], second)
    ]
    return float(np.median(spreads) * 1e6) if spreads else 0.0
