"""Where a recording's epochs lie, and an account of those that cannot be used."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from mibench._errors import InputError
from mibench._labels import Window
from mibench.data._card import Card, Task
from mibench.data._markers import SAME_CUE, Marker, tasks_of_marker
from mibench.data._recording import Recording, Segment


class Epoch(NamedTuple):
    """``size`` samples of a segment. Epochs of one ``group`` must share a fold."""

    task: str
    segment: int
    first: int
    size: int
    onset: float  # of the marker, in seconds from the recording's start; later for later slices
    group: str
    flagged: bool = False
    baseline: tuple[int, int] | None = None  # its first sample and its size


@dataclass
class FoundEpochs:
    """Every epoch that the markers call for is either kept or dropped."""

    kept: list[Epoch] = field(default_factory=list)
    dropped: Counter[tuple[str, str]] = field(default_factory=Counter)  # by task and reason
    lost: list[Epoch] = field(default_factory=list)  # where the dropped ones would lie


def find_epochs(
    recording: Recording, card: Card, tasks: Collection[str], window: Window | None
) -> FoundEpochs:
    """Locate the epochs of ``tasks``. ``window`` takes the place of the card's."""
    if window is None and not recording.already_cut:
        raise InputError(
            f"{recording.origin}: a continuous recording needs a window. "
            "Add one to the card, as in 'window: [0.5, 3.5]'."
        )
    markers = {
        name: task.marker for name, task in card.tasks.items() if task.occurs_in(recording.run)
    }
    meaning = cache(lambda text: tasks_of_marker(text, markers))
    sfreq, found = recording.sfreq, FoundEpochs()
    for number, segment in enumerate(recording.segments):
        cues: dict[int, list[Marker]] = {}
        latest: dict[tuple[str, ...], int] = {}
        for marker in sorted(segment.markers, key=lambda marker: marker.onset):
            if its := meaning(marker.text):
                sample = round(marker.onset * sfreq)
                if its not in latest or sample - latest[its] >= SAME_CUE * sfreq:
                    latest[its] = sample
                cues.setdefault(latest[its], []).append(marker)
        for sample, together in sorted(cues.items()):
            named = Counter(task for marker in together for task in meaning(marker.text))
            flagged = any(marker.flagged for marker in together)
            clash = len({meaning(marker.text) for marker in together}) > 1
            # A declared group can span runs; a cue cannot.
            group = together[0].group or f"{recording.run}/{number}/{sample}"
            for task in (task for task in named if task in tasks):
                spans = _spans(card, card.tasks[task], window, sample, segment, recording)
                if named[task] > 1:
                    found.dropped[task, "repeated marker"] += (named[task] - 1) * len(spans)
                baseline = _baseline(card, window, sample, spans[0][0], sfreq)
                for first, size in spans:
                    fault = "two tasks on one sample" if clash else None
                    if card.drop_flagged and flagged:
                        fault = "flagged in the file"
                    fault = fault or _fault(segment, first, size, sfreq)
                    if not fault and baseline and (fault := _fault(segment, *baseline, sfreq)):
                        fault = f"baseline: {fault.removeprefix('window ')}"
                    onset = segment.start + (sample + first - spans[0][0]) / sfreq
                    epoch = Epoch(task, number, first, size, onset, group, flagged, baseline)
                    (found.lost if fault else found.kept).append(epoch)
                    if fault:
                        found.dropped[task, fault] += 1
    found.kept.sort(key=lambda epoch: (epoch.segment, epoch.first))
    return found


def _spans(
    card: Card, task: Task, window: Window | None, sample: int, segment: Segment, run: Recording
) -> list[tuple[int, int]]:
    """The first sample and the size of each epoch of one cue."""
    if window is None:
        first, size = 0, segment.data.shape[1]
    else:
        start, end = (round(edge * run.sfreq) for edge in window)
        size = end - start + 1 if card.include_end else end - start
        if task.window:
            # Under another window length, the edge nearest the marker stays where it is.
            own_start, own_end = (round(edge * run.sfreq) for edge in task.window)
            start = own_start if own_start >= 0 else own_end - (end - start)
        first = sample + start
    step = size if card.slices is None else round(card.slices * run.sfreq)
    if step < 2 or (window is not None and step > size):
        raise InputError(
            f"{run.origin}: epochs of {step} samples do not fit a window of {size}. "
            "Correct 'window' or 'slices', which are in seconds."
        )
    return [(first + index * step, step) for index in range(max(size // step, 1))]


def _baseline(
    card: Card, window: Window | None, sample: int, first: int, sfreq: float
) -> tuple[int, int] | None:
    """It moves with a task's own window, or its distance from the trial would tell the class."""
    if card.baseline is None:
        return None
    start, end = (round(edge * sfreq) for edge in card.baseline)
    zero = sample if window is None else first - round(window[0] * sfreq)
    return zero + start, end - start + 1


def _fault(segment: Segment, first: int, size: int, sfreq: float) -> str | None:
    if first < 0 or first + size > segment.data.shape[1]:
        return "window leaves the recording"
    start, end = first / sfreq, (first + size) / sfreq
    return next((bad.reason for bad in segment.bad if bad.start < end and bad.end > start), None)
