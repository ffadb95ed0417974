"""Trials from a label for each sample."""

import numpy as np

from mibench.data._markers import Marker
from mibench.data.readers.arrays._classes import marker_texts
from mibench.data.readers.arrays._labels import Labels
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import Array, is_text, present

_SHORTEST_STRETCH = 10  # samples of one label, on average


def at_changes(part: Part, labels: Labels, sfreq: float) -> list[Marker]:
    """A trial starts wherever the label changes."""
    values, card = labels.values, part.contents.card
    levels = np.unique(values, return_inverse=True)[1]
    firsts = np.flatnonzero(np.diff(levels, prepend=-1))
    if len(firsts) > len(values) / _SHORTEST_STRETCH:
        raise part.contents.refusal(
            f"'{labels.name}' has a label for each row or column of '{part.name}', but changes too "
            "often to be that of a sample.",
            "If each is a trial, save them as (trials, channels, samples).",
        )
    own = values[firsts]
    lengths = np.diff(firsts, append=len(values))
    starts = np.isin(own, present(own))
    if not is_text(own):
        # 0 is the time between trials, unless something else is, or it would leave one class.
        others = set(own[starts].tolist()) - {0}
        pulses = np.median(lengths[own != 0]) < _SHORTEST_STRETCH if others else True
        is_class = not starts.all() or min(others, default=0) < 0 or len(others) < 2
        if not (labels.one_hot or (card and card.tasks_of("0")) or (is_class and not pulses)):
            if pulses or not _zero_is_like_the_classes(own, lengths):
                starts &= own != 0
            elif not (card and card.names_tasks):
                part.doubts.append(
                    f"0 in '{labels.name}' was taken for a class, as it does not always lie "
                    "between the others. If it is the pause, leave it out of the card's 'tasks'."
                )
    texts = marker_texts(part, labels, firsts[starts])
    part.notes.append(f"A trial starts wherever '{labels.name}' changes to another class.")
    held = lengths[starts]
    uses = np.bincount(levels[firsts])
    paused = not starts.all() or (len(uses) > 2 and uses.max() >= len(firsts) // 2)
    if not paused and held.max() > 1.8 * held[:-1].min(initial=held.max()):
        part.doubts.append(
            f"'{labels.name}' has no pause between trials, so those of one class that follow each "
            "other count as one. If the file has their onsets, name them as 'onsets' in the "
            "card's 'arrays'."
        )
    return [Marker(at / sfreq, t) for at, t in zip(firsts[starts].tolist(), texts, strict=True)]


def _zero_is_like_the_classes(own: Array, lengths: Array) -> bool:
    """Whether 0 is held about as long as the others, which also follow each other without it."""
    zero = own == 0
    if not zero.any() or zero.all() or np.mean(~zero[1:] & ~zero[:-1]) < 0.1:
        return False
    return bool(0.3 < np.median(lengths[zero]) / np.median(lengths[~zero]) < 3.5)
