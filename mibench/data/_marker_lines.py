"""Which of several lines of markers hold the tasks: trigger channels, columns or annotations."""

import re
from bisect import bisect_left
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mibench._english import listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._markers import SAME_CUE, Marker, marker_code

#: The file's own events as a line, and as ``marker_column``.
ANNOTATIONS = "annotations"

_SHORTEST_COUNT = 6  # fewer rising codes may be a few tasks in a row

Lines = dict[str, list[Marker]]


class Choice(NamedTuple):
    """The lines to take markers from, and any warning about that."""

    names: list[str]
    doubt: str | None = None


def choose_lines(lines: Lines, card: Card | None, origin: str) -> Choice:
    """Pass over the lines that add nothing. Refuse rivals, if the card's tasks are on each."""
    lines = {name: line for name, line in lines.items() if not numbers_markers(name, line)} or lines
    cues = {name: as_tasks(line, card) for name, line in lines.items()}
    cues = {name: line for name, line in cues.items() if line} or lines
    names = without_echoes(lines, cues, SAME_CUE)
    if len(names) == 1:
        return Choice(names)
    rivals = any(_clash(cues[a], cues[b]) for a, b in combinations(names, 2))
    fix = f"Name one in the card, as in 'marker_column: {names[0]}'."
    if cues is lines and ANNOTATIONS in names and not rivals:
        return Choice(names)
    if not rivals:
        return Choice(
            names, f"The markers of {listed(names)} were pooled. If only one holds tasks: {fix}"
        )
    doubt = f"{listed(names)} could each hold the markers."
    if cues is not lines:
        raise InputError(f"{origin}: {doubt} {fix}")
    return Choice(names[:1], f"{doubt} '{names[0]}' was used; 'marker_column' picks another.")


def as_tasks(line: list[Marker], card: Card | None) -> list[Marker]:
    """The markers of the card's tasks, under the tasks' names."""
    named = ((marker, card.tasks_of(marker.text) if card else ()) for marker in line)
    return [marker._replace(text=",".join(tasks)) for marker, tasks in named if tasks]


def numbers_markers(name: str, line: list[Marker]) -> bool:
    """Whether a line numbers the markers of another, and so takes every code once."""
    if name == ANNOTATIONS:
        return False
    steps = np.diff([float(marker.text) for marker in line])
    running = len(line) >= _SHORTEST_COUNT and np.mean(steps == 1) > 0.8
    return bool(running and np.mean(steps > 0) > 0.95) or bool(re.search(r"(?i)index|count", name))


def without_echoes(lines: Lines, cues: Lines, lag: float) -> list[str]:
    """The lines of ``cues`` that say something which a fuller one does not, the fullest first.

    ``cues`` has the markers of tasks, if they are known, and else all. An echo may ``lag``.
    """
    n_codes = {name: len({marker.text for marker in lines[name]}) for name in cues}

    def echoes(name: str, fuller: str) -> bool:
        # One bit of the code, or a flag that there is one.
        if n_codes[name] == 1 < n_codes[fuller] and all(_beside(lines[name], lines[fuller], lag)):
            return True
        pairs = list(zip(cues[name], _beside(cues[name], cues[fuller], lag), strict=True))
        if cues[name] is not lines[name]:
            return all(cue.text in texts for cue, texts in pairs)
        # Without tasks, it is enough that each code always goes with the same other one.
        partners: dict[str, set[str]] = {}
        for cue, texts in pairs:
            partners[cue.text] = partners.get(cue.text, texts) & texts
        return all(partners.values()) and len(set().union(*partners.values())) >= len(partners)

    kept: list[str] = []
    for name in sorted(cues, key=lambda name: -len(cues[name]) * (n_codes[name] > 1)):
        if not any(echoes(name, fuller) for fuller in kept):
            kept.append(name)
    return kept


def _beside(line: list[Marker], other: list[Marker], lag: float) -> list[set[str]]:
    """For each marker of a line, the texts of the other's at the same moment."""
    other = sorted(other, key=lambda marker: marker.onset)
    onsets = [marker.onset for marker in other]
    spans = (slice(*(bisect_left(onsets, m.onset + by) for by in (-lag, lag))) for m in line)
    return [{marker.text for marker in other[span]} for span in spans]


def _clash(line: list[Marker], other: list[Marker]) -> bool:
    """Whether two lines use the same code, or mostly mark the same moments."""
    codes, others = ({marker_code(marker.text) for marker in each} for each in (line, other))
    shorter, longer = sorted((line, other), key=len)
    together = sum(map(bool, _beside(shorter, longer, SAME_CUE)))
    return bool(codes & others) or together > len(shorter) / 2 > 2
