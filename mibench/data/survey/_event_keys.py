"""Finding the table of events that belongs to a recording."""

import re
from pathlib import Path
from typing import Any

from mibench.data._pattern import is_sidecar


def is_log(path: Path) -> bool:
    """Whether a file describes a recording, and is none itself."""
    return is_sidecar(path)


def event_keys(path: Path) -> dict[str, Any]:
    """The card's ``events``, if a table beside the recording is named as its events."""
    beside = sorted(other.name for other in path.parent.iterdir() if is_sidecar(other))
    table = r"(?i:(events?|markers?|triggers?)\.(csv|tsv|txt))"
    for name in beside:
        if re.fullmatch(rf"{re.escape(path.stem)}[-_. ]{table}", name):
            return {"events": "{name}" + name[len(path.stem) :]}
    shared = [name for name in beside if re.fullmatch(table, name)]
    if shared and sum(not is_sidecar(p) for p in path.parent.glob(f"*{path.suffix}")) == 1:
        return {"events": shared[0]}
    return {}


def log_keys(path: Path) -> dict[str, Any]:
    """The card's keys that take the markers from a log, for a recording that has none."""
    return {}
