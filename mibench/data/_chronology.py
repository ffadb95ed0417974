"""When trials were recorded, where the order in which a source gives them does not say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

_BY_CLASS = "The trials are stored class by class, so the order of recording is unknown."
#: Words for the parts of a study, the earliest first.
_STAGES = (
    ("baseline|pre|pretest|before", "mid|during", "post|posttest|after", "follow|followup"),
    ("t|train|training|calib|calibration|offline", "val|validation", "e|eval|evaluation|test"),
    ("train|training|calib|calibration|offline", "online|feedback"),
    ("morning|am", "noon", "afternoon|pm", "evening", "night"),
    ("first|one", "second|two", "third|three", "fourth|four", "fifth|five"),
)
_DATE = r"\D*(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d.*"


@dataclass(frozen=True)
class Chronology:
    """By default, trials come as they were recorded."""

    runs: tuple[str, ...] = ()  # from the earliest to the latest, if they come in another order
    may_be_sorted: bool = False  # then blocks of one class were made after the recording
    apart: tuple[str, ...] = ()  # but for these tasks, which did have a block of their own
    lost: str = ""  # why the order of a session's trials is unknown, whatever their classes

    def why_unknown(self, sessions: Sequence[str], tasks: Sequence[str]) -> str:
        """Why these trials cannot be put in the order of time; nothing if they can."""
        trials = (pair for pair in zip(sessions, tasks, strict=True) if pair[1] not in self.apart)
        blocks = [block for block, _ in groupby(trials)]
        is_sorted = self.may_be_sorted and len(blocks) == len(set(blocks)) > 1
        return self.lost or (_BY_CLASS if is_sorted else "")

    def in_time(self, runs: Sequence[str]) -> list[int]:
        """The places of a session's trials from the earliest to the latest, given their runs."""
        rank = {run: number for number, run in enumerate(self.runs)}
        return sorted(range(len(runs)), key=lambda place: rank.get(runs[place], 0))


def names_show_time(names: Sequence[str]) -> bool:
    """Whether sessions or runs are numbered, or have dates with the year first."""
    if all(re.fullmatch(_DATE, name) for name in names):
        return True
    numbered = [re.fullmatch(r"(\D*)\d{1,3}\D*(/\d+)?", name) for name in names]
    return all(numbered) and len({found[1].casefold() for found in numbered if found}) == 1


def by_stage(names: Sequence[str]) -> list[str]:
    """Put ``pre`` before ``post``, and the like. Other names stay in the order given."""
    words = [re.sub(r"[\W\d_]+", "", name.casefold()) for name in names]
    for stages in _STAGES:
        rank = {word: n for n, stage in enumerate(stages) for word in stage.split("|")}
        if set(words) <= set(rank):
            rank_of = {name: rank[word] for name, word in zip(names, words, strict=True)}
            return sorted(names, key=rank_of.__getitem__)
    return list(names)
