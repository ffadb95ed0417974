"""Finding the file of labels for a GDF recording whose cues do not show their class."""

from pathlib import Path
from typing import Any


def label_keys(path: Path) -> dict[str, Any]:
    """The card's ``labels``, if the recording needs such a file and one is found."""
    return {}
