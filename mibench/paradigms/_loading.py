"""From a subject's recordings to trials. Each file is read once, for all recipes."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._files import digest
from mibench._labels import natural_key
from mibench.data._card import Card
from mibench.data._channels import standard_name
from mibench.data._epochs import Epoch, find_epochs
from mibench.data._quality import signal_warnings
from mibench.data._recording import Recording, Samples
from mibench.data._source import Source
from mibench.paradigms._doubts import marker_warnings, overlap_warning, overlaps
from mibench.paradigms._filters import resample
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._steps import make_step
from mibench.paradigms._trials import TrialIndex, Trials

Refusal = InputError | NotApplicableError
_COLUMNS = ("session", "run", "onset", "task", "group", "hash", "signature")


@dataclass(frozen=True)
class Layout:
    """The EEG channels and the rate that some recordings are all brought to."""

    channels: tuple[str, ...]
    sfreq: float

    @classmethod
    def common(cls, layouts: Sequence[Self]) -> Self:
        """The channels that all have, in the first one's order, at the lowest rate."""
        shared = set.intersection(*(set(layout.channels) for layout in layouts))
        channels = tuple(name for name in layouts[0].channels if name in shared)
        return cls(channels, min(layout.sfreq for layout in layouts))

    def differences(self, layouts: Iterable[Self], among: str) -> list[str]:
        """Warn of what ``layouts`` lose by being brought to this one."""
        layouts = list(layouts)
        lost = {name for layout in layouts for name in layout.channels} - set(self.channels)
        rates = sorted({layout.sfreq for layout in layouts})
        warnings = []
        if lost:
            names = ", ".join(sorted(lost, key=natural_key))
            warnings.append(f"Missing or bad in some {among}, so left out of all: {names}.")
        if len(rates) > 1:
            listed = ", ".join(f"{rate:g}" for rate in rates)
            warnings.append(
                f"The sampling rate differs between {among} ({listed} Hz): "
                f"all were resampled to {self.sfreq:g} Hz."
            )
        return warnings


def load_trials(
    source: Source,
    subject: str,
    tasks: Collection[str],
    recipes: Sequence[Recipe],
    sfreq: float | None = None,
) -> dict[Recipe, Trials | Refusal]:
    """Cut a subject's trials by each recipe. A recipe that cannot be followed gives its error.

    ``sfreq`` caps the rate, so that subjects recorded at different rates can be brought to one.
    """
    card = source.card
    layout = None
    # Runs are not held together, so a difference between them shows late, and costs a second pass.
    while True:
        cutters = [_Cutter(card, recipe, tasks) for recipe in recipes]
        seen: list[Layout] = []
        try:
            for recording in source.recordings(subject, tasks):
                seen.append(Layout(tuple(recording.names("eeg")), recording.sfreq))
                target = layout or seen[0]
                if set(target.channels) <= set(seen[-1].channels):
                    rate = _rate(card, target, sfreq)
                    _cut_all(cutters, _conform(recording, target.channels, rate))
        except InputError as error:
            return dict.fromkeys(recipes, error)
        if not seen:
            break
        common = Layout.common(seen)
        if not common.channels:
            message = (
                f"{card.name}, subject {subject}: its runs share no channel. Check their names."
            )
            return dict.fromkeys(recipes, InputError(message))
        if common == (layout or seen[0]):
            for cutter in cutters:
                used = replace(common, sfreq=_rate(card, common, sfreq))
                cutter.warnings += used.differences(seen, "runs")
            break
        layout = common
    return {cutter.recipe: cutter.finish() for cutter in cutters}


def _rate(card: Card, layout: Layout, cap: float | None) -> float:
    return card.sfreq or min(layout.sfreq, cap or np.inf)


def _conform(recording: Recording, channels: Sequence[str], sfreq: float) -> Recording:
    others = [name for name in recording.channels if name not in recording.names("eeg")]
    conformed = recording.pick([*channels, *others])
    if sfreq != recording.sfreq:
        conformed = resample(conformed, sfreq).warn(
            f"Resampled from {recording.sfreq:g} Hz to {sfreq:g} Hz, to give all runs one rate."
        )
    return replace(conformed, warnings=[*conformed.warnings, *signal_warnings(recording)])


def _cut_all(cutters: Sequence["_Cutter"], recording: Recording) -> None:
    """Follow each recipe, repeating none of the leading steps that it shares with the last."""
    done: list[tuple[Any, Recording]] = []
    for number, cutter in enumerate(cutters):
        if cutter.refusal:
            continue
        try:
            processed = recording
            for depth, step in enumerate(cutter.steps):
                if depth < len(done) and done[depth][0] == step:
                    processed = done[depth][1]
                    continue
                del done[depth:]
                processed = make_step(*step)(processed)
                prefix = cutter.steps[: depth + 1]
                if any(later.steps[: depth + 1] == prefix for later in cutters[number + 1 :]):
                    done.append((step, processed))
            cutter.add(processed, recording)
        except (InputError, NotApplicableError) as refusal:
            cutter.refusal = refusal


class _Cutter:
    """Collects one recipe's trials, run by run."""

    def __init__(self, card: Card, recipe: Recipe, tasks: Collection[str]) -> None:
        self.card, self.recipe, self.tasks = card, recipe, tasks
        self.steps = recipe.steps(card)
        self.refusal: Refusal | None = None
        self.trials: list[Samples] = []
        self.rows: list[tuple[Any, ...]] = []
        self.outcomes: dict[tuple[str, str], Counter[str]] = {}
        self.markers: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.overlaps: list[float] = []
        self.left_out: dict[str, str] = {}
        self.layout = Layout((), 0.0)

    def add(self, processed: Recording, recorded: Recording) -> None:
        channels = self._chosen(processed)
        rows = [processed.channels.index(name) for name in channels]
        self.layout = Layout(tuple(channels), processed.sfreq)
        self.warnings += [*processed.warnings, *marker_warnings(processed, self.card)]
        self.notes += processed.notes
        self.left_out |= processed.left_out
        self.markers.update(m.text for segment in processed.segments for m in segment.markers)
        session = processed.session
        for task in self.tasks:
            if self.card.tasks[task].occurs_in(processed.run):
                self.outcomes.setdefault((session, task), Counter())
        found = find_epochs(processed, self.card, self.tasks, self.recipe.window)
        self.overlaps += overlaps(found.kept)
        for (task, reason), count in found.dropped.items():
            self.outcomes[session, task][reason] += count
        for epoch in found.kept:
            data = processed.segments[epoch.segment].data
            trial = data[rows, epoch.first : epoch.first + epoch.size] * 1e6
            if self.trials and trial.shape != self.trials[0].shape:
                raise InputError(
                    f"{processed.origin}: a trial has {epoch.size} samples, and earlier ones "
                    f"{self.trials[0].shape[1]}. Give the card a 'window', or 'slices'."
                )
            self.trials.append(trial)
            self.outcomes[session, epoch.task]["kept"] += 1
            signature = _signature(epoch, recorded, processed.sfreq)
            place = (session, processed.run, epoch.onset, epoch.task, f"{session}/{epoch.group}")
            self.rows.append((*place, digest(trial), signature))

    def _chosen(self, recording: Recording) -> list[str]:
        present = recording.names("eeg")
        if self.recipe.channels is None:
            return present
        names = [name if name in present else standard_name(name) for name in self.recipe.channels]
        for name in names:
            if name not in present:
                raise NotApplicableError(f"{self.card.name}: {unknown('channel', name, present)}")
        return list(dict.fromkeys(names))

    def finish(self) -> Trials | Refusal:
        if self.refusal:
            return self.refusal
        if self.overlaps:
            seconds = self.trials[0].shape[1] / self.layout.sfreq
            self.warnings.append(overlap_warning(self.overlaps, len(self.trials), seconds))
        counts = []
        for (session, task), outcomes in self.outcomes.items():
            found, kept = outcomes.total(), outcomes.pop("kept", 0)
            row = {"session": session, "task": task, "found": found, "kept": kept}
            counts.append(row | {"dropped": dict(outcomes)})
        index = TrialIndex(
            sfreq=self.layout.sfreq,
            channels=list(self.layout.channels),
            columns={name: [row[n] for row in self.rows] for n, name in enumerate(_COLUMNS)},
            counts=counts,
            markers=dict(self.markers),
            searched=sorted({task for _, task in self.outcomes}),
            left_out=self.left_out,
            warnings=list(dict.fromkeys(self.warnings)),
            notes=list(dict.fromkeys(self.notes)),
        )
        samples = np.stack(self.trials) if self.trials else np.empty((0, len(index.channels), 0))
        samples.flags.writeable = False
        return Trials(index, samples)


def _signature(epoch: Epoch, recorded: Recording, sfreq: float) -> str:
    """Hash an epoch as recorded: a filter would make two copies of it differ."""
    scale = recorded.sfreq / sfreq
    first, last = round(epoch.first * scale), round((epoch.first + epoch.size) * scale)
    data = recorded.segments[epoch.segment].data[: len(recorded.rows("eeg")), first:last]
    # Unweighted, the channels of an average reference would sum to nothing.
    return digest((data * np.arange(1, len(data) + 1)[:, None]).sum(axis=0))[:16]
