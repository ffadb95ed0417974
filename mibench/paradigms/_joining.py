"""Applying a step to several recordings, so that one which learns is fitted to them as one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from mibench.data._recording import Recording
from mibench.paradigms._steps import learns, make_step

_MOST_LABELS_NAMED = 4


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
        )
        for recording in recordings
    ]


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
