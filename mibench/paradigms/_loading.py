"""From a subject's recordings to trials. As a rule each file is read once, for all recipes."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mibench._english import listed, plural
from mibench._errors import InputError
from mibench._files import digest
from mibench._labels import natural_key
from mibench.data._card import Card
from mibench.data._fingerprint import signal_marks
from mibench.data._quality import signal_warnings
from mibench.data._recording import Recording
from mibench.data._source import Source
from mibench.paradigms._bad_channels import without_bads
from mibench.paradigms._cutting import Cutter, Refusal, cut_all
from mibench.paradigms._filters import resample
from mibench.paradigms._joint_fit import Classes, Together, has_one_class, to_fit_together
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._rejection import too_large, without
from mibench.paradigms._trials import Trials

_ONE_CLASS = (
    "There are trials of one class only, so the steps that learn ({}) were fitted on that class "
    "alone, and may mark it. Leave the subject out, or remove these steps."
)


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
            shown = ", ".join(f"{rate:g}" for rate in rates)
            warnings.append(
                f"The sampling rate differs between {among} ({shown} Hz): "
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
    Where a step that learns needs several recordings at once, the recipe gets just the tasks of
    its own contrasts, so that no other contrast has a say in the fit.
    """
    bands = {r: [replace(r, band=band, bank=()) for band in r.bank] or [r] for r in recipes}
    judges = {recipe: recipe.judge or bands[recipe][0] for recipe in recipes}
    each = [*(single for own in bands.values() for single in own), *judges.values()]
    loaded = _load(source, subject, tasks, list(dict.fromkeys(each)), sfreq)
    whole = {
        r: _stacked([loaded[s] for s in own]) if r.bank else loaded[r] for r, own in bands.items()
    }
    return {r: _rejecting(whole[r], loaded[judges[r]], source.card.reject) for r in recipes}


def _rejecting(
    trials: Trials | Refusal, judged: Trials | Refusal, limit: str | None
) -> Trials | Refusal:
    if limit is None or not isinstance(trials, Trials):
        return trials
    return without(trials, too_large(judged.index, limit)) if isinstance(judged, Trials) else judged


def _stacked(bands: Sequence[Trials | Refusal]) -> Trials | Refusal:
    """The same trials in several bands, as MOABB's filter-bank paradigms give them."""
    parts = [band for band in bands if isinstance(band, Trials)]
    if len(parts) < len(bands):
        return next(band for band in bands if not isinstance(band, Trials))
    indexes = [part.index for part in parts]
    hashes = [digest(own) for own in zip(*(i.columns["hash"] for i in indexes), strict=True)]
    warnings = list(dict.fromkeys(text for index in indexes for text in index.warnings))
    samples = np.stack([part.samples for part in parts], axis=-1)
    samples.flags.writeable = False
    columns = indexes[0].columns | {"hash": [text[:16] for text in hashes]}
    return Trials(replace(indexes[0], columns=columns, warnings=warnings), samples)


def _load(
    source: Source,
    subject: str,
    tasks: Collection[str],
    recipes: Sequence[Recipe],
    sfreq: float | None,
) -> dict[Recipe, Trials | Refusal]:
    card = source.card
    plain = {recipe: replace(recipe, contrasts=()) for recipe in recipes}
    loaded: dict[Recipe, Trials | Refusal] = {}
    again: dict[tuple[tuple[str, ...], Together], list[Recipe]] = {}
    try:
        # Only reading shows what the recordings hold. Most mix the classes, and are then done.
        alone, marks = _read(source, subject, tasks, [*dict.fromkeys(plain.values())], sfreq)
        for recipe in recipes:
            contrasts = _contrasts(card, recipe, tasks)
            if together := to_fit_together(alone[plain[recipe]].cue_counts, contrasts):
                used = {task for c in contrasts for pool in c.values() for task in pool}
                own = tuple(task for task in tasks if task in used)
                again.setdefault((own, together), []).append(recipe)
        waiting = {recipe for alike in again.values() for recipe in alike}
        done = [recipe for recipe in recipes if recipe not in waiting]
        finished = {key: alone[key].finish(marks) for key in {plain[recipe] for recipe in done}}
        loaded |= {recipe: finished[plain[recipe]] for recipe in done}
        del alone  # its trials need not be held beside the recordings that follow
        for (own, together), alike in again.items():
            for recipe, cutter in _read(source, subject, own, alike, sfreq, together)[0].items():
                if any(has_one_class(cutter.cue_counts, c) for c in _contrasts(card, recipe, own)):
                    steps = ", ".join(recipe.learning_steps(card))
                    cutter.warnings.append(_ONE_CLASS.format(steps))
                loaded[recipe] = cutter.finish(marks)
    except InputError as error:
        return dict.fromkeys(recipes, error)
    return {recipe: loaded[recipe] for recipe in recipes}


def _contrasts(card: Card, recipe: Recipe, tasks: Collection[str]) -> list[Classes]:
    """The classes of each contrast that a fit must not give away."""
    if not recipe.learning_steps(card):
        return []
    if not recipe.contrasts:
        return [{task: [task] for task in tasks}]
    return [contrast.classes for contrast in recipe.contrasts]


def _read(
    source: Source,
    subject: str,
    tasks: Collection[str],
    recipes: Sequence[Recipe],
    sfreq: float | None,
    together: Together = (),
) -> tuple[dict[Recipe, Cutter], list[str]]:
    """Take the recordings through each recipe's cutter, and give their signal's marks too."""
    card, layout = source.card, None
    group_of = {session: group for group in together for session in group}
    # Runs are not held together, so a difference between them shows late, and costs a second pass.
    while True:
        cutters = [Cutter(card, recipe, tasks) for recipe in recipes]
        seen: list[Layout] = []
        sessions: list[str] = []
        marks: list[str] = []
        held: list[Recording] = []
        for recording in source.recordings(subject, tasks):
            if held and recording.session not in group_of[held[0].session]:
                cut_all(cutters, held)
                held = []
            marks = signal_marks(recording, marks)
            recording = without_bads(recording, card, subject)
            seen.append(Layout(tuple(recording.names("eeg")), recording.sfreq))
            sessions.append(recording.session)
            target = layout or seen[0]
            if set(target.channels) <= set(seen[-1].channels):
                held.append(_conform(recording, target.channels, _rate(card, target, sfreq)))
                if recording.session not in group_of:
                    cut_all(cutters, [held.pop()])
        if not seen:
            break
        common = Layout.common(seen)
        if not common.channels:
            raise InputError(
                f"{card.name}, subject {subject}: its runs share no channel. Check their names."
            )
        if common == (layout or seen[0]):
            if held:
                cut_all(cutters, held)
            lacking = _lacking(seen, sessions)
            used = Layout((*common.channels, *lacking), _rate(card, common, sfreq))
            for cutter in cutters:
                cutter.go_without(lacking)
                cutter.warnings += [*used.differences(seen, "runs"), *_lost_days(lacking)]
            break
        layout = common
    return {cutter.recipe: cutter for cutter in cutters}, marks


def _lacking(layouts: Sequence[Layout], sessions: Sequence[str]) -> dict[str, list[str]]:
    """The channels that some sessions have in every run, with the sessions that do not."""
    found = {}
    for name in dict.fromkeys(name for layout in layouts for name in layout.channels):
        runs = zip(sessions, layouts, strict=True)
        without = list(dict.fromkeys(session for session, own in runs if name not in own.channels))
        if 0 < len(without) < len(set(sessions)):
            found[name] = without
    return found


def _lost_days(lacking: dict[str, list[str]]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for name, sessions in lacking.items():
        alike.setdefault(f"{plural('session', len(sessions))} {listed(sessions)}", []).append(name)
    return [
        f"Missing or bad in {days}, so left out where such trials are used: {listed(names)}."
        for days, names in alike.items()
    ]


def _rate(card: Card, layout: Layout, cap: float | None) -> float:
    return card.sfreq or min(layout.sfreq, cap or layout.sfreq)


def _conform(recording: Recording, channels: Sequence[str], sfreq: float) -> Recording:
    others = [name for name in recording.channels if name not in recording.names("eeg")]
    conformed = recording.pick([*channels, *others])
    if sfreq != recording.sfreq:
        conformed = resample(conformed, sfreq).warn(
            f"Resampled from {recording.sfreq:g} Hz to {sfreq:g} Hz, to give all runs one rate."
        )
    return replace(conformed, warnings=[*conformed.warnings, *signal_warnings(recording)])
