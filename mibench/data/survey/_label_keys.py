"""Finding the file of labels for a GDF recording whose cues do not show their class."""

from pathlib import Path
from typing import Any

from mibench.data.readers._gdf import gdf_cues
from mibench.data.readers._gdf_labels import UNKNOWN_CUE, fitting_labels


def label_keys(path: Path) -> dict[str, Any]:
    """The card's ``labels``, if the recording needs such a file and just one fits."""
    cues = gdf_cues(path)
    fitting = fitting_labels(path, cues) if UNKNOWN_CUE in cues else []
    return {"labels": fitting[0]} if len(fitting) == 1 else {}
