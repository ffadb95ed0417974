"""Which recordings a step may learn from on their own.

A fit leaves its mark on every trial that it covers: a gain, or a missing source. If the
recording tells the class, so does that mark, and noise can be decoded.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

_BY_LUCK = 0.01  # cues drawn at random are this seldom taken for lopsided
_HARMLESS_GAIN = 0.05  # of balanced accuracy, as between runs of 22 + 18 and 18 + 22 trials

Classes = Mapping[str, Sequence[str]]
#: Groups of sessions. All the recordings of a group are fitted as one.
Together = tuple[tuple[str, ...], ...]


class Held(NamedTuple):
    """How many cues of each task a recording holds."""

    session: str
    cues: Counter[str]


def to_fit_together(held: Sequence[Held], contrasts: Sequence[Classes]) -> Together:
    """Join no more than needed: nothing, else a session's recordings, else all sessions."""
    sessions: dict[str, list[Counter[str]]] = {}
    for session, cues in held:
        sessions.setdefault(session, []).append(cues)
    totals = [sum(own, Counter[str]()) for own in sessions.values()]
    if any(has_one_class(held, classes) or _tells_class(totals, classes) for classes in contrasts):
        return (tuple(sessions),)
    return tuple(
        (session,)
        for session, own in sessions.items()
        if any(_tells_class(own, classes) for classes in contrasts)
    )


def has_one_class(held: Sequence[Held], classes: Classes) -> bool:
    """Whether the recordings have only one of several classes, so that no joining can mix them."""
    return len(classes) > 1 and _counts((cues for _, cues in held), classes).shape[1] == 1


def is_mixed(parts: Iterable[Counter[str]], classes: Classes) -> bool:
    """Whether every part has every class, in shares that differ no more than by luck."""
    counts = _counts(parts, classes)
    if min(counts.shape) < 2:
        return True
    if not counts.all():
        return False
    return bool(stats.chi2_contingency(counts, correction=False).pvalue >= _BY_LUCK)


def _tells_class(parts: Sequence[Counter[str]], classes: Classes) -> bool:
    """Shares that differ only by luck can still be learnt, if they differ enough."""
    if not is_mixed(parts, classes):
        return True
    counts = _counts(parts, classes)
    if not counts.size:
        return False
    # The balanced accuracy of naming each part's likeliest class, less that of chance.
    gain = ((counts / counts.sum(axis=0)).max(axis=1).sum() - 1) / counts.shape[1]
    return bool(round(gain, 9) > _HARMLESS_GAIN)


def _counts(parts: Iterable[Counter[str]], classes: Classes) -> np.ndarray:
    """Cues by part and class, without the parts and the classes that have none."""
    rows = [[sum(cues[task] for task in pool) for pool in classes.values()] for cues in parts]
    counts = np.array(rows, dtype=int).reshape(-1, len(classes))
    return counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
