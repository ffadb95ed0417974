"""Remarks on cells that have a score, carried to wherever the score is used."""

from collections.abc import Collection, Iterable

from mibench._notes import read_notes

_MOST_REMARKS = 2


def bearing_on(notes: str, reason: str, metric: str, *, unless_brief: Collection[str] = ()) -> str:
    """Give, in brief, those of a scored cell's notes that concern ``metric``.

    Notes with a code in ``unless_brief`` are left out unless they have words for a caption.
    """
    if metric == "bits_per_trial":  # it is derived from that
        metric = "balanced_accuracy"
    own = (note for note in read_notes(notes, reason) if note.bears_on(metric))
    said = (
        note.brief or note.message for note in own if note.brief or note.code not in unless_brief
    )
    return " ".join(dict.fromkeys(said))


def summary(remarks: Iterable[str], rest: str = "in the scores") -> str:
    """Say the first few remarks once each, and count the rest."""
    found = [r.rstrip(".:") + "." for r in dict.fromkeys(filter(None, remarks))]
    if more := len(found[_MOST_REMARKS:]):
        found[_MOST_REMARKS:] = [f"({more} more {rest}.)"]
    return " ".join(found)


def of_sides(names: Iterable[object], summaries: Iterable[str]) -> list[str]:
    """Put each side's remarks after its name, or once if the two have the same."""
    first, second = summaries
    if first and first == second:
        return [f"Both sides: {first}"]
    return [f"{name}: {text}" for name, text in zip(names, (first, second), strict=True) if text]
