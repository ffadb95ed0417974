"""Guessing which markers are tasks, and the window and band of their trials."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from statistics import median
from typing import Self

import numpy as np

from mibench._labels import natural_key
from mibench.data._markers import SAME_CUE, marker_key
from mibench.data._recording import Recording
from mibench.data.survey._draft import Draft

_ENDS = r"end(s|ed)?|stop(ped)?|offset|finish(ed)?|complete(d)?|done"
_ROUTINE = re.compile(
    rf"{_ENDS}|start(s|ed)?|begin|trial|run|block|session|experiment|recording|training|of|on|off"
    r"|fix|fixation|cross|ready|beep|pause|break|iti|baseline|sync|status|time|new|segment|rt"
)
# GDF's codes for the start of a trial or run, feedback, the cross, a beep and eye checks.
_GDF_STARTS = {768, 781, 785, 786, 276, 277, 1072, 32766, 32769, 32775, 32779, 33282}
_GDF_ENDS = {800, 1010, 32770, 32776, 32780}
_OPEN_END = "The sample at the window's end may be the next trial's. MOABB keeps it, as true does."
_SHORTEST_RUN = 8  # seconds
_MOST_TASKS = 64
_MOST_UNUSED_SHOWN = 30


class NoTask(StrEnum):
    """Why a marker is not taken as a task."""

    START = "marks a start, a pause or a fixation"
    REJECTED = "flags a trial as an artefact; see 'drop_flagged'"
    UNKNOWN = "is a cue of unknown class; see 'labels'"
    END = "marks an end"
    EQUIPMENT = "marks a response or the equipment's state"
    EVERY_TRIAL = "comes with every trial, as a rest or fixation period does"
    ONCE = "occurs once in a file"


@dataclass(frozen=True)
class Timeline:
    """A recording without its samples."""

    sfreq: float
    already_cut: bool
    #: Each segment's length, and its markers' onsets and texts.
    segments: list[tuple[float, list[tuple[float, str]]]]

    @classmethod
    def of(cls, recording: Recording) -> Self:
        segments = [
            (s.data.shape[1] / recording.sfreq, sorted(m[:2] for m in s.markers if m.text.strip()))
            for s in recording.segments
        ]
        return cls(recording.sfreq, recording.already_cut, segments)

    @property
    def is_one_trial(self) -> bool:
        """Whether the file is a single piece, which was cut or is too short to be a run."""
        return len(self.segments) == 1 and (self.already_cut or self.segments[0][0] < _SHORTEST_RUN)

    @property
    def texts(self) -> list[str]:
        return [text for _, markers in self.segments for _, text in markers]


def sort_markers(timelines: Sequence[Timeline]) -> tuple[Counter[str], dict[str, NoTask]]:
    """Count the markers that look like tasks, and say why each other one does not."""
    counts = Counter(text for line in timelines for text in line.texts)
    files = Counter(text for line in timelines for text in set(line.texts))
    # The one marker of a trial that is already cut is its class, even if that is "stop".
    labelled = all(line.already_cut and len(line.texts) <= len(line.segments) for line in timelines)
    unused = {text: why for text in counts if not labelled and (why := _routine(text))}
    most = max((counts[text] / files[text] for text in counts.keys() - unused), default=0)
    for text in counts.keys() - unused:
        if counts[text] == 1 or (counts[text] == files[text] and most >= 4):
            unused[text] = NoTask.ONCE
    tasks = Counter({text: n for text, n in counts.items() if text not in unused})
    top = {text for text, n in tasks.items() if n >= 0.9 * max(tasks.values())}
    rest = [n for text, n in tasks.items() if text not in top]
    if len(rest) > 1 and 0.85 <= max(tasks.values()) / sum(rest) <= 1.25:
        order = [[text for text in line.texts if text in tasks] for line in timelines]
        twice = sum(a == b and a in top for texts in order for a, b in pairwise(texts))
        if twice <= 0.05 * max(tasks.values()):
            unused |= dict.fromkeys(top, NoTask.EVERY_TRIAL)
    usual = [n for text, n in counts.items() if text not in unused]
    for text in list(unused) if len(usual) > 1 else ():
        # "stop" is an imagined word if it is as frequent as the other words.
        word = text.isalpha() and counts[text] > files[text] and unused[text] != NoTask.EVERY_TRIAL
        if word and abs(counts[text] / median(usual) - 1) <= 0.2:
            del unused[text]
    tasks = Counter({text: n for text, n in counts.items() if text not in unused})
    return (tasks if len(tasks) <= _MOST_TASKS else Counter()), unused


def _routine(text: str) -> NoTask | None:
    key = marker_key(text)
    code = int(key) if key.isdecimal() else None
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    if code in (783, 1023):
        return NoTask.UNKNOWN if code == 783 else NoTask.REJECTED
    if code in _GDF_ENDS or any(re.fullmatch(_ENDS, word) for word in words):
        return NoTask.END
    if code in _GDF_STARTS or (words and all(map(_ROUTINE.fullmatch, words))):
        return NoTask.START
    if re.match(r"(?i)(response|syncstatus|optic)/", text):
        return NoTask.EQUIPMENT
    return None


def write_tasks(draft: Draft, tasks: Counter[str], unused: dict[str, NoTask], noun: str) -> None:
    """Give each marker a name that a contrast can hold."""
    spellings: dict[str, list[str]] = {}
    others = sorted(unused, key=natural_key)[:_MOST_UNUSED_SHOWN]
    for text in [*sorted(tasks, key=natural_key), *others]:
        spellings.setdefault(marker_key(text), []).append(text)
    names: set[str] = set()
    for text, *more in spellings.values():
        bare = re.sub(r"(?i)^(stimulus|comment|event)/", "", text.strip())
        bare = marker_key(bare) if re.fullmatch(r"[Ss]?\s*[0-9.]+", bare) else bare
        bare = re.sub(r"^-(?=\d)", "minus", bare)
        name = stem = re.sub(r"\W+", "_", bare).strip("_")[:60] or "task"
        for number in range(2, len(names) + 2):
            name = f"{stem}_{number}" if name in names else name
        names.add(name)
        count = sum(tasks[spelling] for spelling in (text, *more))
        draft.tasks.append((name, text, unused.get(text) or f"{count} {noun}", text in tasks))


def guess_window(
    draft: Draft, timelines: Sequence[Timeline], tasks: Collection[str], unused: dict[str, NoTask]
) -> None:
    """Choose a window that ends before the next trial, or before the end of one already cut."""
    closing = {text for text, why in unused.items() if why in (NoTask.END, NoTask.EVERY_TRIAL)}
    room, last = [], []
    for line in timelines:
        for length, markers in line.segments:
            cues = np.unique([onset for onset, text in markers if text in tasks])
            cues = cues[np.diff(cues, prepend=-math.inf) >= SAME_CUE]
            ends = np.array([*(onset for onset, text in markers if text in closing), math.inf])
            # A marker that follows at once starts the task, and does not end it.
            closed = ends[np.searchsorted(ends, cues + 1)]
            if cues.size:
                gaps = np.minimum([*cues[1:], length], closed) - cues
                room += [*gaps[:-1]]
                last.append(gaps[-1])
    # A run's last trial may be cut off, so those count only where there are no others.
    room = room if len(room) >= min(len(last), 5) else room + last
    if all(line.already_cut for line in timelines):
        # One short trial is dropped and counted, and does not shorten all the others.
        gap = float(np.quantile(room, 0.05, method="lower"))
        onsets = (at for line in timelines for _, markers in line.segments for at, _ in markers)
        start = max(math.ceil(-min(onsets) * 1000 - 1e-6) / 1000, 0.0)  # a trial may start late
        end = math.floor(gap * 1000 + 1e-6) / 1000
        reason = "The trials are already cut: this is all of one, from its marker on."
    else:
        gap = float(np.quantile(room, 0.05, method="higher"))
        start, end = (0.5 if gap >= 2 else 0.0), min(math.floor(gap * 10 + 1e-6) / 10, 3.5)
        reason = f"Seconds from the marker. Trials leave about {gap:.2g} s before the next event."
        draft.doubts.append(
            "The files do not say how long a task lasts: make sure that 'window' lies within it."
        )
    end = max(end, start + 0.1)
    draft.set("window", [start, end], reason)
    draft.set("include_end", False, _OPEN_END)
    guess_band(draft, timelines, end - start)


def guess_slices(draft: Draft, timelines: Sequence[Timeline]) -> None:
    """For one file per task: a short file is a trial, and a long one is sliced."""
    lengths = [length for line in timelines for length, _ in line.segments]
    length = math.floor(min(lengths) * 1000 + 1e-6) / 1000
    if median(lengths) >= _SHORTEST_RUN and not all(line.already_cut for line in timelines):
        length = 2.0
        draft.set("slices", length, "Seconds. The slices of one file stay in one fold.")
        draft.doubts.append(
            "Each file holds one task, so drift between files can pass for decoding. A person "
            "needs as many files of each task as there are folds."
        )
    elif len(set(lengths)) > 1:
        draft.set("window", [0.0, length], "The length of the shortest trial, in seconds.")
        draft.set("include_end", False, _OPEN_END)
    guess_band(draft, timelines, length)


def guess_band(draft: Draft, timelines: Sequence[Timeline], length: float) -> None:
    """Imagery's rhythms, unless trials are too short for them."""
    high = min(30, math.floor(0.45 * min(line.sfreq for line in timelines)))
    if length >= 1 and high > 8:
        draft.set("band", [8, high], "Hz: the mu and beta rhythms, as is usual for imagery.")
    elif high > 1:
        draft.set("band", [1, high], "Hz: wide, since trials this short hold evoked responses.")
