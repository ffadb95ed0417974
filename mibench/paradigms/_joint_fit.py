"""Fitting a step on several recordings as one, where it may not learn from each on its own.

A fit leaves its mark on every trial that it covers: a gain, or a missing source. If the
recording tells the class, so does that mark, and noise can be decoded.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from mibench.data._recording import BadSpan, Recording, Segment
from mibench.paradigms._steps import learns, make_step

_BY_LUCK = 0.01  # cues drawn at random are this seldom taken for lopsided
_HARMLESS_GAIN = 0.05  # of balanced accuracy, as between runs of 22 + 18 and 18 + 22 trials
_MOST_LABELS_NAMED = 4

Classes = Mapping[str, Sequence[str]]
#: Groups of sessions. All the recordings of a group are fitted as one.
Together = tuple[tuple[str, ...], ...]


class CueCounts(NamedTuple):
    """How many cues of each task a recording holds."""

    session: str
    cues: Counter[str]


def to_fit_together(recordings: Sequence[CueCounts], contrasts: Sequence[Classes]) -> Together:
    """Join no more than needed: nothing, else a session's recordings, else all sessions."""
    sessions: dict[str, list[Counter[str]]] = {}
    for session, cues in recordings:
        sessions.setdefault(session, []).append(cues)
    totals = [sum(own, Counter[str]()) for own in sessions.values()]
    if any(
        has_one_class(recordings, classes) or _tells_class(totals, classes) for classes in contrasts
    ):
        return (tuple(sessions),)
    return tuple(
        (session,)
        for session, own in sessions.items()
        if any(_tells_class(own, classes) for classes in contrasts)
    )


def has_one_class(recordings: Sequence[CueCounts], classes: Classes) -> bool:
    """Whether the recordings have only one of several classes, so that no joining can mix them."""
    return len(classes) > 1 and _counts((cues for _, cues in recordings), classes).shape[1] == 1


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


def apply_step(
    step: tuple[str, dict[str, Any]], recordings: Sequence[Recording]
) -> list[Recording]:
    """The recordings have the same EEG channels and rate."""
    apply = make_step(*step)
    if len(recordings) == 1 or not learns(step[0]):
        return [apply(recording) for recording in recordings]
    fitted = apply(_joined(recordings))
    segments = iter(fitted.segments)
    return [
        replace(
            recording,
            segments=list(islice(segments, len(recording.segments))),
            channels=fitted.channels,
            kinds=fitted.kinds,
            warnings=[*recording.warnings, *fitted.warnings],
            notes=[*recording.notes, *fitted.notes],
            cleaned=[*recording.cleaned, *fitted.cleaned],
        )
        for recording in recordings
    ]


def apply_frozen(
    step: tuple[str, dict[str, Any]], training: Sequence[Recording], later: Sequence[Recording]
) -> list[Recording]:
    """Fit a step that learns on ``training`` alone, and apply it to those and then to ``later``."""
    # A step learns from no span that is bad, and changes it like any other.
    hidden = [
        replace(each, segments=[replace(s, bad=[_all_of(s, each.sfreq)]) for s in each.segments])
        for each in later
    ]
    changed = apply_step(step, [*training, *hidden])
    for number, before in enumerate(later, len(training)):
        pairs = zip(changed[number].segments, before.segments, strict=True)
        segments = [replace(s, bad=[*old.bad, *s.bad[1:]]) for s, old in pairs]
        changed[number] = replace(changed[number], segments=segments)
    return changed


def _all_of(segment: Segment, sfreq: float) -> BadSpan:
    return BadSpan(0, 2 * segment.data.shape[1] / sfreq, "not trained on")


def _joined(recordings: Sequence[Recording]) -> Recording:
    """One recording of all their segments, on the channels that all have."""
    first = recordings[0]
    shared = [name for name in first.channels if all(name in r.channels for r in recordings)]
    joined = replace(
        first.pick(shared),
        origin=f"{first.origin} and {len(recordings) - 1} more, fitted together",
        segments=[segment for each in recordings for segment in each.pick(shared).segments],
        session=_named([each.session for each in recordings]),
        run=_named([each.run for each in recordings]),
        warnings=[],
        notes=[],
        cleaned=[],
    )
    if lost := sorted({name for each in recordings for name in each.channels} - set(shared)):
        return joined.warn(
            "Missing or bad in some of the recordings that are fitted together, "
            f"so not used for cleaning any: {', '.join(lost)}."
        )
    return joined


def _named(labels: Sequence[str]) -> str:
    labels = list(dict.fromkeys(labels))
    return "+".join(labels) if len(labels) <= _MOST_LABELS_NAMED else f"{labels[0]} to {labels[-1]}"
