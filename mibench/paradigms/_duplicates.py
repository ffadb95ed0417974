"""Trials that a dataset holds more than once, and that could be in both training and test."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from mibench.paradigms._trials import TrialIndex

_MOST_PLACES_NAMED = 3


class Duplicates(NamedTuple):
    """How many of a subject's trials have a copy, and the warning that says where."""

    trials: int
    message: str


def find_duplicates(indexes: Mapping[str, TrialIndex]) -> dict[str, Duplicates]:
    """Compare all trials as they were recorded. Subjects without a copy are left out."""
    places: dict[str, list[tuple[str, str, str]]] = {}
    for subject, index in indexes.items():
        columns = (index.columns[name] for name in ("signature", "session", "run"))
        for signature, session, run in zip(*columns, strict=True):
            places.setdefault(signature, []).append((subject, session, run))
    counts: Counter[str] = Counter()
    involved: dict[str, dict[tuple[str, str, str], None]] = {}
    for copies in (copies for copies in places.values() if len(copies) > 1):
        counts.update(subject for subject, _, _ in copies)
        for subject in {subject for subject, _, _ in copies}:
            involved.setdefault(subject, {}).update(dict.fromkeys(copies))
    return {
        subject: Duplicates(count, _message(count, list(involved[subject])))
        for subject, count in counts.items()
    }


def _message(count: int, places: list[tuple[str, str, str]]) -> str:
    named = ["subject {}, session {}, run {}".format(*place) for place in places]
    if len(named) > _MOST_PLACES_NAMED:
        named[_MOST_PLACES_NAMED:] = ["..."]
    return (
        f"{count} trials are duplicates, sample for sample ({'; '.join(named)}). "
        "A copy in training makes its twin easy to predict, so scores may be too high. "
        "Remove the repeated file or trials."
    )
