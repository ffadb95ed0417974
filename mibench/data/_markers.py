"""Markers, and matching them however they are spelled."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mibench._labels import as_label

#: Markers that are fewer seconds apart come from one cue, by two routes.
SAME_CUE = 0.05


class Marker(NamedTuple):
    """An event, in seconds from its segment's start. Markers of one ``group`` share a fold."""

    onset: float
    text: str
    group: str | None = None
    flagged: bool = False  # the file marks its trial as an artefact


def marker_key(text: str) -> str:
    """Spell a marker without spaces, and its numbers without leading zeros or ``.0``."""
    return as_label("".join(text.split()))


def _without_type(text: str) -> str:
    return marker_key(re.sub(r"(?i)^(stimulus|response|comment|event)/", "", text.strip()))


def marker_code(text: str) -> str:
    """The barest spelling. BrainVision writes the code 1 as ``Stimulus/S  1``."""
    return as_label(re.sub(r"(?i)^s(?=[0-9]+$)", "", _without_type(text)))


def tasks_of_marker(text: str, markers: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Return the tasks that a file's marker stands for, given each task's markers.

    The closest spelling wins, so a card can still tell ``a`` from ``A``.
    """
    for spelling in (marker_key(text), _without_type(text), marker_code(text)):
        for fold in (str, str.casefold):
            tasks = tuple(
                task
                for task, wanted in markers.items()
                if any(fold(marker_key(marker)) == fold(spelling) for marker in wanted)
            )
            if tasks:
                return tasks
    return ()
