"""Remarks on cells that have a score, carried to wherever the score is used."""

import re
from collections.abc import Iterable

_MOST_REMARKS = 2
# Stored scores hold these as text, so they are known by their words.
_FROM_LABELS = re.compile(r"The estimator has no [^.]*(ROC-AUC rests on its predicted labels\.)")
_ONE_CLASS = re.compile(r"\d+ of \d+ folds test one class only[^.]*\. Accuracy covers all folds\.")


def bearing_on(reason: str, metric: str) -> str:
    """Keep, in brief, the part of a scored cell's ``reason`` that concerns ``metric``."""
    reason = _FROM_LABELS.sub(r"\1" if metric == "roc_auc" else "", reason)
    if metric == "accuracy":
        reason = _ONE_CLASS.sub("", reason)
    return " ".join(reason.split())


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
