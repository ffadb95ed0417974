"""What a file of arrays holds, and the card's keys that say which array is what."""

from pathlib import Path
from typing import Any

import numpy as np

from mibench.data._card import card_without_tasks
from mibench.data.readers._arrays import read_layout
from mibench.data.readers._reading import damage_explained
from mibench.data.readers.arrays._loading import load_arrays
from mibench.data.readers.arrays._values import Cells, shape_of
from mibench.data.survey._event_keys import event_keys


def array_listing(path: Path) -> dict[str, dict[str, Any]]:
    """Each array's shape and type, as ``inspect`` shows them."""
    with damage_explained(path):
        arrays = load_arrays(path)
    return {
        name: {
            "shape": list(shape_of(value)),
            "dtype": "cells" if isinstance(value, Cells) else value.dtype.name,
        }
        for name, value in arrays.items()
    }


def array_keys(path: Path, sfreq: float | None) -> dict[str, Any]:
    """The card's keys that read this file. ``sfreq`` is for a file that stores no rate.

    A stored rate and stored channel names stay out of the card, as files may differ in them.
    """
    known = {"sfreq": sfreq} | event_keys(path)
    with damage_explained(path):
        layout = read_layout(path, card_without_tasks(path.name, known, str(path)))
    keys = {"arrays": layout.arrays, "unit": layout.unit}
    found: dict[str, Any] = {key: value for key, value in keys.items() if value is not None}
    if sfreq and not np.isclose(sfreq, layout.reading.recording.sfreq):
        found["sfreq"] = None  # in a card, it would resample the file
    return found
