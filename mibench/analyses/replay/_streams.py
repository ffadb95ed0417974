"""A subject's runs as a live system would get them: every step uses the past alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

from mibench._errors import NotApplicableError
from mibench.data._epochs import find_epochs
from mibench.data._recording import Recording
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._bad_channels import without_bads
from mibench.paradigms._filters import causal_resample
from mibench.paradigms._joint_fit import apply_frozen
from mibench.paradigms._loading import Layout
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._steps import causal_step, learns

#: A run in each of the recipe's bands. Without a bank there is one.
Bands = list[Recording]


class Outline(NamedTuple):
    """A run as it was recorded, without its samples."""

    session: str
    run: str
    layout: Layout
    cues: list[str]  # each one's task


class Streams:
    """Reads the runs once, and again only for a split whose runs differ in channels or rate."""

    def __init__(self, subject: SubjectTrials, recipe: Recipe, tasks: Sequence[str]) -> None:
        self._subject, self._recipe, self._tasks = subject, recipe, tasks
        # A stream has no slices, and cannot know which trials will be flagged.
        self.card = subject.source.card.model_copy(update={"slices": None, "drop_flagged": False})
        bands = recipe.bank or [recipe.band]
        self._steps = [replace(recipe, band=band).steps(self.card) for band in bands]
        self._runs: dict[int, tuple[Layout, Bands]] = {}

    @cached_property
    def outlines(self) -> list[Outline]:
        """In the source's order."""
        if self.card.baseline:
            raise NotApplicableError(
                "'baseline' counts from the marker, which a live system does not know. Remove it "
                "from the card."
            )
        return self._read(None)

    def cleaned(self, training: Sequence[int], played: Sequence[int]) -> list[Bands]:
        """These runs, on the channels that all of them have. Only ``training`` is learnt from."""
        numbers = [*training, *played]
        layout = Layout.common([self.outlines[number].layout for number in numbers])
        if not layout.channels:
            raise NotApplicableError("The runs share no channel.")
        if any(self._runs.get(number, (None,))[0] != layout for number in numbers):
            self._read(layout)
        by_band = []
        for band, steps in enumerate(self._steps):
            runs = [self._runs[number][1][band] for number in numbers]
            for step in steps[len(_fixed(steps)) :]:
                if learns(step[0]):
                    runs = apply_frozen(step, runs[: len(training)], runs[len(training) :])
                else:
                    runs = list(map(causal_step(*step), runs))
            by_band.append(runs)
        return [list(bands) for bands in zip(*by_band, strict=True)]

    def _read(self, layout: Layout | None) -> list[Outline]:
        """Take each run through the steps before the first that learns."""
        subject, outlines, self._runs = self._subject, [], {}
        with subject.reading():
            for number, read in enumerate(subject.source.recordings(subject.name, self._tasks)):
                if read.already_cut:
                    raise NotApplicableError(
                        "The trials are already cut, so there is no stream to play."
                    )
                run = without_bads(read, self.card, subject.name)
                own = Layout(tuple(run.names("eeg")), run.sfreq)
                cues = find_epochs(run, self.card, self._tasks, self._recipe.window).kept
                outlines.append(Outline(run.session, run.run, own, [cue.task for cue in cues]))
                if set((target := layout or own).channels) <= set(own.channels):
                    others = [name for name in run.channels if name not in own.channels]
                    run = run.pick([*target.channels, *others])
                    run = causal_resample(run, self.card.sfreq or target.sfreq)
                    self._runs[number] = target, [_through(steps, run) for steps in self._steps]
        return outlines


def _fixed(steps: Sequence[tuple[str, Any]]) -> list[tuple[str, Any]]:
    return list(takewhile(lambda step: not learns(step[0]), steps))


def _through(steps: Sequence[tuple[str, Any]], run: Recording) -> Recording:
    functions = [causal_step(*step) for step in steps]  # any that cannot run live is refused now
    for function in functions[: len(_fixed(steps))]:
        run = function(run)
    return run
