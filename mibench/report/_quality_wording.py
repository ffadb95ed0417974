"""What was left out of a dataset, and why, for the page and for a methods paragraph."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mibench._english import counted, listed
from mibench._keys import RECIPE_COLUMNS
from mibench.data._quality_keys import AUTO
from mibench.paradigms._rejection import AUTO_FACTOR, rejected_by_task
from mibench.report._warnings import named
from mibench.stats._scores import describe

Entry = Mapping[str, Any]

_MOST_CHANNELS_NAMED = 16


def exclusions(card: Entry) -> str:
    """Name the subjects that the card leaves out, with their reasons."""
    each = [f"subject {subject} ({reason})" for subject, reason in card.get("exclude", {}).items()]
    return f"Excluded: {'; '.join(each)}." if each else ""


def rejections(counts: Sequence[Entry]) -> str:
    """Count each task's rejected trials."""
    tasks = rejected_by_task(counts).items()
    return ", ".join(f"{lost} of {total} trials of {task}" for task, (lost, total) in tasks)


def lost_channels(trials: Sequence[Entry]) -> Iterator[str]:
    """Name the channels that were left out, and whose, unless they were everyone's."""
    whose: dict[tuple[str, str], set[str]] = {}
    days: dict[str, None] = {}
    for entry in trials:
        lacking = entry.get("lacking", {})
        for name, why in entry.get("left_out", {}).items():
            if name not in lacking:
                whose.setdefault((name, why), set()).add(entry["subject"])
        for name, sessions in lacking.items():
            days[f"{name} (subject {entry['subject']}, {named('session', sessions)})"] = None
    everyone = {entry["subject"] for entry in trials}
    each = [
        f"{name} ({why}{'' if who == everyone else '; ' + named('subject', who)})"
        for (name, why), who in whose.items()
    ]
    if each:
        yield f"Channels that reached no pipeline: {listed(each, _MOST_CHANNELS_NAMED)}."
    if days:
        yield (
            "Channels that were missing or bad in a session were left out of the analyses that "
            f"used that session: {listed(days, _MOST_CHANNELS_NAMED)}."
        )


def cleaning(card: Entry, trials: Sequence[Entry]) -> Iterator[str]:
    """``trials`` has the manifest's entries for the dataset."""
    if said := exclusions(card):
        yield said
    repaired: dict[str, set[str]] = {}
    for entry in trials:
        for name in entry.get("interpolated", ()):
            repaired.setdefault(name, set()).add(entry["subject"])
    if repaired:
        each = (f"{name} ({named('subject', who)})" for name, who in repaired.items())
        yield (
            "Bad channels were interpolated by spherical splines, in the runs where they were bad: "
            f"{listed(each, _MOST_CHANNELS_NAMED)}."
        )
    if span := card.get("baseline"):
        yield f"Each trial's mean from {span[0]:g} to {span[1]:g} s was subtracted."
    if limit := card.get("reject"):
        if limit == AUTO:
            limit = f"{AUTO_FACTOR} times its median over the whole session, test trials included"
        yield (
            "Without regard to labels, a preprocessed trial was rejected if a channel's "
            f"peak-to-peak amplitude exceeded {limit.replace('uV', 'µV')}."
        )
    recipes: dict[str, list[Entry]] = {}
    for entry in trials:
        recipes.setdefault(describe({c: entry.get(c) for c in RECIPE_COLUMNS}), []).extend(
            entry["counts"]
        )
    losses: dict[str, list[str]] = {}
    for recipe, counts in recipes.items():
        losses.setdefault(_losses(counts, rejects=bool(limit)), []).append(recipe)
    for loss, where in losses.items():
        if loss:
            yield f"{loss} ({'; '.join(where)})." if len(losses) > 1 else f"{loss}."


def _losses(counts: Sequence[Entry], rejects: bool) -> str:
    dropped: Counter[str] = sum((Counter(count["dropped"]) for count in counts), Counter())
    if not dropped:
        return "No trial was lost" if rejects else ""
    reasons = "; ".join(f"{reason}: {n}" for reason, n in dropped.most_common())
    found = counted(sum(count["found"] for count in counts), "trial")
    verb = "was" if dropped.total() == 1 else "were"
    lost = f"Of {found}, {dropped.total()} {verb} lost ({reasons})"
    return f"{lost}. Rejection took {rejections(counts)}" if rejects else lost
