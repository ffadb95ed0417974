"""Following recipes through a subject's recordings, and collecting the trials."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._files import digest
from mibench.data import _large
from mibench.data._card import Card
from mibench.data._channels import find_channel, standard_name
from mibench.data._epochs import Epoch, find_epochs
from mibench.data._quality import typical_amplitude
from mibench.data._recording import Recording, Samples
from mibench.paradigms._joint_fit import CueCounts, apply_step
from mibench.paradigms._margins import with_margins
from mibench.paradigms._marker_checks import marker_warnings, overlap_warning, overlaps
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._rejection import NO_PEAKS, peaks_of, usual_spans
from mibench.paradigms._signal_view import SignalView
from mibench.paradigms._trials import TrialIndex, Trials
from mibench.paradigms._unit_check import UnitCheck

Refusal = InputError | NotApplicableError
_COLUMNS = ("session", "run", "onset", "task", "group", "hash", "signature")


def cut_all(cutters: Sequence["Cutter"], recordings: Sequence[Recording]) -> None:
    """Follow each recipe, repeating none of the leading steps that it shares with the last.

    A step that learns is fitted to all of ``recordings`` as one.
    """
    done: list[tuple[Any, Sequence[Recording]]] = []
    amplitudes = [typical_amplitude(own) if own.unit else 0.0 for own in recordings]
    for number, cutter in enumerate(cutters):
        try:
            # Even after a refusal, which may be of a recording that is not to be fitted alone.
            cutter.count(recordings, amplitudes)
            if cutter.refusal:
                continue
            processed = recordings
            for depth, step in enumerate(cutter.steps):
                if depth < len(done) and done[depth][0] == step:
                    processed = done[depth][1]
                    continue
                del done[depth:]
                processed = apply_step(step, processed)
                prefix = cutter.steps[: depth + 1]
                if any(later.steps[: depth + 1] == prefix for later in cutters[number + 1 :]):
                    done.append((step, processed))
            for after, before in zip(processed, recordings, strict=True):
                cutter.add(after, before)
        except (InputError, NotApplicableError) as refusal:
            cutter.refusal = cutter.refusal or refusal


class Cutter:
    """Collects one recipe's trials, run by run."""

    def __init__(self, card: Card, recipe: Recipe, tasks: Collection[str]) -> None:
        self.card, self.recipe, self.tasks = card, recipe, tasks
        self.steps = recipe.steps(card)
        self.refusal: Refusal | None = None
        self.blocks: list[Samples] = []  # each recording's trials
        self.spans: list[Samples] = []  # each trial's peak-to-peak amplitudes
        self.rows: list[tuple[Any, ...]] = []
        self.outcomes: dict[tuple[str, str], Counter[str]] = {}
        self.markers: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.overlaps: list[float] = []
        self.n_flagged, self.has_flags = 0, False
        self.left_out: dict[str, str] = {}
        self.channels: list[str] = []
        self.sfreq = 0.0
        self.cue_counts: list[CueCounts] = []
        self.units = UnitCheck()
        self.fitted_together: list[list[str]] = []
        self.usual: dict[str, list[Samples]] = {}
        self.interpolated: dict[str, dict[str, None]] = {}
        self.lacking: dict[str, list[str]] = {}
        self.cleaned: list[list[Any]] = []
        self.view = SignalView(card, recipe.window)
        self.start, self.margins = 0.0, [0, 0]
        self.positions: dict[str, list[float]] = {}

    def count(self, recordings: Sequence[Recording], amplitudes: Sequence[float]) -> None:
        """Note which tasks each recording holds, and what is fitted together."""
        for recording, amplitude in zip(recordings, amplitudes, strict=True):
            kept = find_epochs(recording, self.card, self.tasks, self.recipe.window).kept
            cues = Counter(task for task, _ in {(epoch.task, epoch.group) for epoch in kept})
            self.cue_counts.append(CueCounts(recording.session, cues))
            self.units.add(recording, cues, amplitude)
        if len(recordings) > 1:
            sessions = list(dict.fromkeys(recording.session for recording in recordings))
            self.fitted_together.append(sessions)
            self.notes.append(
                f"{', '.join(self.recipe.learning_steps(self.card))}: fitted on the "
                f"{len(recordings)} recordings of session {', '.join(sessions)} together, "
                "as they do not each hold the classes in like shares."
            )

    def add(self, processed: Recording, recorded: Recording) -> None:
        """Cut the trials of a recording that has been through the steps."""
        self.channels, self.sfreq = (
            chosen_channels(processed, self.card, self.recipe),
            processed.sfreq,
        )
        rows = [processed.channels.index(name) for name in self.channels]
        self.warnings += [*processed.warnings, *marker_warnings(processed, self.card)]
        self.notes += processed.notes
        self.left_out |= processed.left_out
        self.markers.update(m.text for segment in processed.segments for m in segment.markers)
        session = processed.session
        for task in self.tasks:
            if self.card.tasks[task].occurs_in(processed.run):
                self.outcomes.setdefault((session, task), Counter())
        processed = processed.relying_on(self.channels)
        found = find_epochs(processed, self.card, self.tasks, self.recipe.window)
        self.margins = [round(seconds * self.sfreq) for seconds in self.recipe.margins or (0, 0)]
        self.positions |= {name: list(map(float, xyz)) for name, xyz in processed.positions.items()}
        self.overlaps += overlaps(found.kept)
        self.n_flagged += sum(epoch.flagged for epoch in found.kept)
        self.has_flags |= any(m.flagged for segment in processed.segments for m in segment.markers)
        for (task, reason), count in found.dropped.items():
            self.outcomes[session, task][reason] += count
        for name in processed.interpolated:
            self.interpolated.setdefault(name, {})[session] = None
        self.cleaned += [[step, session, processed.run, n] for step, n in processed.cleaned]
        if found.kept:
            if self.card.reject or self.recipe.is_inspected:
                spans = usual_spans(processed, rows, found.kept[0].size)
                self.usual.setdefault(session, []).append(spans)
            self.blocks.append(self._cut(processed, recorded, found.kept, rows))
            if self.recipe.is_viewed:
                self.view.add(processed, recorded, found.kept, self.channels)

    def _cut(
        self, processed: Recording, recorded: Recording, epochs: Sequence[Epoch], rows: list[int]
    ) -> Samples:
        """Give one recording's trials, and add their rows."""
        size, session = self._size if self.blocks else epochs[0].size, processed.session
        block = _large.empty((len(epochs), len(rows), size + sum(self.margins)))
        picked = slice(len(rows)) if rows == list(range(len(rows))) else rows  # which copies less
        for epoch, trial in zip(epochs, block, strict=True):
            if epoch.size != size:
                raise InputError(
                    f"{processed.origin}: a trial has {epoch.size} samples, and earlier ones "
                    f"{size}. Give the card a 'window', or 'slices'."
                )
            segment = processed.segments[epoch.segment]
            volts, reach = with_margins(segment, picked, epoch, self.margins, self.sfreq)
            np.multiply(volts, 1e6, out=trial)
            if not self.rows:
                self.start = segment.start + epoch.first / self.sfreq - epoch.onset
            if epoch.baseline:
                first, count = epoch.baseline
                trial -= 1e6 * segment.data[rows, first : first + count].mean(axis=1, keepdims=True)
            self.spans.append(np.ptp(trial[:, self.margins[0] :][:, :size], axis=1))
            self.outcomes[session, epoch.task]["kept"] += 1
            signature = _signature(epoch, recorded, processed.sfreq)
            place = (session, processed.run, epoch.onset, epoch.task, f"{session}/{epoch.group}")
            self.rows.append((*place, digest(trial), signature, *reach))
        return block

    @property
    def _size(self) -> int:
        """A trial's samples, margins aside."""
        return int(self.blocks[0].shape[2]) - sum(self.margins)

    def go_without(self, lacking: dict[str, list[str]]) -> None:
        """Note the channels that some sessions lack. One that is chosen by name must be in all."""
        self.lacking = lacking
        for given in self.recipe.channels or ():
            if name := find_channel(given, list(lacking)):
                self.refusal = NotApplicableError(
                    f"{self.card.name}: the channel '{name}' is missing or bad in session "
                    f"{', '.join(lacking[name])}. Choose others, or add the step 'interpolate'."
                )

    def finish(self, marks: list[str]) -> Trials | Refusal:
        """Give the trials, with the ``marks`` of the signal that they come from."""
        if self.refusal:
            return self.refusal
        try:
            self.warnings += self.units.check()
        except InputError as error:
            return error
        if self.overlaps:
            seconds = self._size / self.sfreq
            self.warnings.append(overlap_warning(self.overlaps, len(self.rows), seconds))
        if self.n_flagged:
            self.warnings.append(
                f"{self.n_flagged} of {len(self.rows)} trials are flagged as artefacts in the "
                "files, and were kept. 'drop_flagged: true' in the card drops them."
            )
        if self.card.drop_flagged and not self.has_flags:
            self.warnings.append("'drop_flagged' has no effect, as the files flag no trial.")
        counts = []
        for (session, task), outcomes in self.outcomes.items():
            found, kept = outcomes.total(), outcomes.pop("kept", 0)
            row = {"session": session, "task": task, "found": found, "kept": kept}
            counts.append(row | {"dropped": dict(outcomes)})
        samples = _large.joined(self.blocks or [np.empty((0, len(self.channels), 0))])
        samples.flags.writeable = False
        sessions = [row[0] for row in self.rows]
        spans = np.array(self.spans) if self.spans else np.empty((0, 0))
        names = (*_COLUMNS, "before", "after") if self.recipe.margins else _COLUMNS
        index = TrialIndex(
            sfreq=self.sfreq,
            channels=self.channels,
            columns={name: [row[n] for row in self.rows] for n, name in enumerate(names)},
            counts=counts,
            markers=dict(self.markers),
            searched=sorted({task for _, task in self.outcomes}),
            left_out=self.left_out,
            warnings=list(dict.fromkeys(self.warnings)),
            notes=list(dict.fromkeys(self.notes)),
            fitted_together=self.fitted_together,
            marks=marks,
            n_samples=samples.shape[2],
            peaks=peaks_of(spans, sessions, self.usual, self.channels) if self.usual else NO_PEAKS,
            interpolated={name: list(own) for name, own in self.interpolated.items()},
            lacking=self.lacking if self.recipe.channels is None else {},
            cleaned=self.cleaned,
            signal=self.view.finish(spans, sessions) if self.recipe.is_viewed else {},
            start=self.recipe.window[0] if self.recipe.window else self.start,
            margins=self.margins,
            positions={name: xyz for name, xyz in self.positions.items() if name in self.channels},
        )
        return Trials(index, samples)


def chosen_channels(recording: Recording, card: Card, recipe: Recipe) -> list[str]:
    """Those that pipelines get, of a recording that has been through the steps."""
    present = recording.names("eeg")
    if recipe.channels is None:
        return present
    names = [name if name in present else standard_name(name) for name in recipe.channels]
    for name in names:
        if name not in present and name in recording.left_out:
            raise NotApplicableError(
                f"{card.name}: the channel '{name}' was left out "
                f"({recording.left_out[name]}). Choose others; or, if it is EEG, say so with "
                "'channel_types' in the card."
            )
        if name not in present:
            raise NotApplicableError(f"{card.name}: {unknown('channel', name, present)}")
    return list(dict.fromkeys(names))


def _signature(epoch: Epoch, recorded: Recording, sfreq: float) -> str:
    """Hash an epoch as recorded: a filter would make two copies of it differ."""
    scale = recorded.sfreq / sfreq
    first, last = round(epoch.first * scale), round((epoch.first + epoch.size) * scale)
    data = recorded.segments[epoch.segment].data[: len(recorded.rows("eeg")), first:last]
    # Unweighted, the channels of an average reference would sum to nothing.
    return digest((data * np.arange(1, len(data) + 1)[:, None]).sum(axis=0))[:16]
