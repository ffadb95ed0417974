"""Signs that a run's markers or epochs are not what its card means."""

import re
from collections.abc import Sequence

from mibench.data._card import Card, has_task_field
from mibench.data._epochs import Epoch
from mibench.data._recording import Recording

_MOST_MARKERS_SHOWN = 10
_SHORTEST_WORD = 4  # shorter markers are codes, which differ in one letter by design


def marker_warnings(recording: Recording, card: Card) -> list[str]:
    """Warn of a run without any task's marker, and of markers that look misspelled."""
    found = recording.marker_counts()
    here = {name for name, task in card.tasks.items() if task.occurs_in(recording.run)}
    unused = [text for text in found if not card.tasks_of(text)]
    place = f"Session {recording.session}, run {recording.run}"
    warnings = []
    # Where the name gives the task, other tasks' files are meant to give nothing.
    by_markers = card.files and not has_task_field(card)
    if by_markers and here and not any(here.intersection(card.tasks_of(text)) for text in found):
        shown = ", ".join(f"'{text}' ({n})" for text, n in found.most_common(_MOST_MARKERS_SHOWN))
        warnings.append(
            f"{place} gives no trial: it has no marker of a task. Markers found: "
            f"{shown or 'none'}. Correct them, or leave the run out with 'runs'."
        )
    wanted = [marker for name in sorted(here) for marker in card.tasks[name].marker]
    for text in unused if card.files else ():
        if meant := next((marker for marker in wanted if _misspells(text, marker)), None):
            warnings.append(
                f"{place}: no task uses the marker '{text}' ({found[text]}), which is spelled "
                f"almost like '{meant}'. If it means the same, add it to that task's markers."
            )
    return warnings


def _misspells(text: str, marker: str) -> bool:
    """Whether two markers differ only in punctuation, or by one slip within a word."""
    if re.findall(r"\d+", text) != re.findall(r"\d+", marker):
        return False
    words, meant = (re.findall(r"[^\W\d_]+", each.casefold()) for each in (text, marker))
    if "".join(words) == "".join(meant):
        return len("".join(words)) >= _SHORTEST_WORD - 1
    if len(words) != len(meant):
        return False
    (word, right), *more = (pair for pair in zip(words, meant, strict=True) if pair[0] != pair[1])
    if more or len(right) < _SHORTEST_WORD:
        return False
    same = next(n for n in range(len(right) + 1) if word[n : n + 1] != right[n : n + 1])
    a, b = word[same:], right[same:]
    swapped = a[:2] == b[1::-1] and a[2:] == b[2:]
    # Another first or last letter makes another word: rest and test, cueL and cueR.
    replaced = same > 0 and len(a) > 1 and a[1:] == b[1:]
    return swapped or replaced or a[1:] == b or a == b[1:]


def overlaps(epochs: Sequence[Epoch]) -> list[float]:
    """For each epoch that shares samples with another cue's, the largest part that it shares.

    ``epochs`` are one run's, in order. One shared sample is only a boundary.
    """
    shared: dict[int, float] = {}
    for number, epoch in enumerate(epochs):
        for later in range(number + 1, len(epochs)):
            other = epochs[later]
            samples = epoch.first + epoch.size - other.first
            if other.segment != epoch.segment or samples <= 1:
                break
            if other.group != epoch.group:
                for each in (number, later):
                    shared[each] = max(shared.get(each, 0.0), samples / epoch.size)
    return list(shared.values())


def overlap_warning(parts: Sequence[float], n_trials: int, seconds: float) -> str:
    """Say how many trials overlap, and by how much of their ``seconds``."""
    return (
        f"{len(parts)} of {n_trials} trials overlap a trial of another cue, by up to "
        f"{max(parts) * seconds:.3g} s ({max(parts):.0%} of a trial). Training and test then share "
        "samples, so scores may be wrong. Shorten 'window', or check the unit of the onsets."
    )
