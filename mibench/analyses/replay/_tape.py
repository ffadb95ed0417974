"""Runs laid end to end: the moments at which a decision falls due, and what was meant at each."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import NotApplicableError
from mibench.analyses.replay._settings import Settings
from mibench.analyses.replay._streams import Bands
from mibench.data._card import Card
from mibench.data._epochs import Epoch, find_epochs
from mibench.data._recording import Recording, Segment
from mibench.paradigms._cutting import chosen_channels
from mibench.paradigms._recipe import Recipe

#: What a moment or a window is, where it is no command's. Commands count from 0.
IDLE, NO_FIRE, UNSCORED = -1, -2, -3

_BETWEEN_RUNS = 1e4  # seconds on the tape's clock, so that no state carries over


class Trial(NamedTuple):
    """Its marker and the span in which it can be answered, in seconds of its run."""

    run: int
    task: str
    label: int
    onset: float
    start: float
    end: float


class Tape:
    """Each table has a row per window, with the ``piece`` of signal that it ``ends`` in.

    ``ticks`` are the sliding windows, and ``examples`` those that cover the trials. ``time`` is a
    window's end in its ``run``, and ``clock`` that on the tape. ``trial`` is -1 between trials.
    A tick's ``streak`` counts those before it that no gap interrupts.
    """

    def __init__(
        self,
        runs: Sequence[Bands],
        card: Card,
        recipe: Recipe,
        labels: Mapping[str, int],
        settings: Settings,
    ) -> None:
        first, self._is_bank = runs[0][0], bool(recipe.bank)
        self.channels, self.sfreq = chosen_channels(first, card, recipe), first.sfreq
        assert recipe.window
        whole = round(recipe.window[1] * self.sfreq) - round(recipe.window[0] * self.sfreq)
        self._size = min(round(settings.width * self.sfreq), whole)
        if self._size < 2:
            raise NotApplicableError(f"A window of {settings.width:g} s holds under two samples.")
        self._stride = max(round(settings.step * self.sfreq), 1)
        self.width, self.step = self._size / self.sfreq, self._stride / self.sfreq
        self.places = [(bands[0].session, bands[0].run) for bands in runs]
        self.trials: list[Trial] = []
        self._pieces: list[tuple[list[int], list[NDArray[np.float64]]]] = []
        ticks, examples, offset = list[pd.DataFrame](), list[pd.DataFrame](), 0.0
        for number, bands in enumerate(runs):
            run = bands[0].relying_on(self.channels)
            found = find_epochs(run, card, list(card.tasks), recipe.window)
            kinds = [labels.get(epoch.task, UNSCORED) for epoch in found.kept]
            epochs = [*zip(found.kept, kinds, strict=True), *((e, UNSCORED) for e in found.lost)]
            epochs.sort(key=lambda pair: (pair[0].segment, pair[0].first))
            own = self._ticks(run), self._examples(run, epochs)
            self._add_trials(number, run, epochs, own[0])
            place = {"run": number, "session": run.session}
            for tables, table in zip((ticks, examples), own, strict=True):
                tables.append(table.assign(clock=table["time"] + offset, **place))
            offset += _BETWEEN_RUNS + own[0]["time"].to_numpy().max(initial=0)
            rows = [run.channels.index(name) for name in self.channels]
            for segments in zip(*(band.segments for band in bands), strict=True):
                self._pieces.append((rows, [segment.data for segment in segments]))
        self.ticks, self.examples = (pd.concat(t, ignore_index=True) for t in (ticks, examples))

    def samples(self, windows: pd.DataFrame) -> NDArray[np.float64]:
        """Cut rows of either table, as a pipeline's trials in µV."""
        n_bands = len(self._pieces[0][1])
        cut = np.empty((len(windows), len(self.channels), self._size, n_bands))
        for number, (piece, end) in enumerate(zip(windows["piece"], windows["ends"], strict=True)):
            rows, bands = self._pieces[piece]
            for band, data in enumerate(bands):
                cut[number, :, :, band] = data[rows, end - self._size : end]
        cut *= 1e6
        return cut if self._is_bank else cut[..., 0]

    def _ticks(self, run: Recording) -> pd.DataFrame:
        tables = []
        for number, segment in enumerate(run.segments):
            ends = np.arange(self._size, segment.data.shape[1] + 1, self._stride)
            is_good = np.ones(len(ends), dtype=bool)
            for span in segment.bad:
                is_good &= (ends <= span.start * run.sfreq) | (
                    ends - self._size >= span.end * run.sfreq
                )
            places = np.arange(len(ends))
            streak = places - 1 - np.maximum.accumulate(np.where(is_good, -1, places))
            table = self._windows(number, segment, run, ends).assign(streak=streak)
            tables.append(table[is_good])
        return pd.concat(tables, ignore_index=True)

    def _examples(self, run: Recording, epochs: Sequence[tuple[Epoch, int]]) -> pd.DataFrame:
        tables = [self._windows(0, run.segments[0], run, np.arange(0)).assign(label=0, trial=0)]
        for trial, (epoch, label) in enumerate(epochs, len(self.trials)):
            if label != UNSCORED:
                count = ceil((epoch.size - 1) / self._size)
                ends = np.linspace(epoch.size, self._size, count)[::-1].round().astype(int)
                segment = run.segments[epoch.segment]
                windows = self._windows(epoch.segment, segment, run, epoch.first + ends)
                tables.append(windows.assign(label=label, trial=trial))
        return pd.concat(tables, ignore_index=True)

    def _windows(self, number: int, segment: Segment, run: Recording, ends: Any) -> pd.DataFrame:
        time = segment.start + ends / run.sfreq
        return pd.DataFrame({"piece": len(self._pieces) + number, "ends": ends, "time": time})

    def _add_trials(
        self, number: int, run: Recording, epochs: Sequence[tuple[Epoch, int]], ticks: pd.DataFrame
    ) -> None:
        """A trial can be answered until the sliding window has left it, or the next one begins."""
        times = ticks["time"].to_numpy()
        owners = np.full(len(times), -1)
        for epoch, label in epochs:
            start = run.segments[epoch.segment].start + epoch.first / run.sfreq
            end = start + epoch.size / run.sfreq + self.width
            early = min(max(epoch.onset, start - self.width), start)
            owners[(times > early) & (times <= start) & (owners < 0)] = len(self.trials)
            owners[(times > start) & (times <= end)] = len(self.trials)
            self.trials.append(Trial(number, epoch.task, label, epoch.onset, early, end))
        ticks["trial"] = owners
        ticks["label"] = np.array([*(trial.label for trial in self.trials), IDLE])[owners]
