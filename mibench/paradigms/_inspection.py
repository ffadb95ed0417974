"""What a card finds in its recordings."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from mibench._english import listed, plural
from mibench._errors import InputError
from mibench._labels import natural_key
from mibench.data._quality_keys import AUTO
from mibench.data._source import Source
from mibench.paradigms._loading import Layout, Refusal, load_trials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._rejection import too_large
from mibench.paradigms._trial_warnings import (
    require_trials,
    unmatched_key_warnings,
    unused_file_warnings,
    warnings_about,
)
from mibench.paradigms._trials import TrialIndex, Trials

_LARGE = "100 uV"


def inspect_source(source: Source) -> dict[str, Any]:
    """Cut every subject's trials as a run would, and account for them in types JSON can hold."""
    card = source.card
    indexes: dict[str, TrialIndex] = {}
    subjects, refused = {}, {}
    for subject in source.subjects:
        trials = _all_trials(source, subject)
        if not isinstance(trials, Trials):
            refused[subject] = trials
            continue
        if not trials.index.searched:
            refused[subject] = InputError(
                f"{card.name}: subject {subject} has no run that can hold a task. "
                "Check 'runs' and 'tasks' in the card."
            )
            continue
        indexes[subject] = index = trials.index
        spread = float(np.median(trials.samples.std(axis=2))) if trials.samples.size else None
        subjects[subject] = {
            "sfreq": float(index.sfreq),
            "channels": index.channels,
            "amplitude_uv": spread,
            "files": list(map(str, source.paths(subject))),
        }
    if not indexes:
        raise next(iter(refused.values()), InputError(f"{card.name}: name at least one subject."))
    warnings = [f"Subject {subject} cannot be read: {error}" for subject, error in refused.items()]
    try:
        require_trials(card, card.tasks, indexes.values())
    except InputError as error:
        warnings.append(str(error))
    for message, concerned in (unused_file_warnings(source) | warnings_about(indexes)).items():
        warnings.append(f"{plural('Subject', len(concerned))} {listed(concerned)}: {message}")
    warnings += unmatched_key_warnings(source, indexes)
    every = list(indexes.values())
    layouts = [Layout(tuple(index.channels), index.sfreq) for index in every]
    common = Layout.common(layouts)
    if len({(frozenset(layout.channels), layout.sfreq) for layout in layouts}) > 1:
        warnings.append("Subjects differ in their channels or rate. Shown is what all have.")
    counts = sum((Counter(index.markers) for index in every), Counter[str]())
    markers = {text: counts[text] for text in sorted(counts, key=natural_key) if text}
    notes = list(dict.fromkeys(note for index in every for note in index.notes))
    notes += [f"Subject {subject} is excluded: {why}." for subject, why in card.exclude.items()]
    notes += [
        f"Subject {subject}: {name} is interpolated in session {listed(sessions)}."
        for subject, index in indexes.items()
        for name, sessions in index.interpolated.items()
    ]
    if missed := source.missed():
        names = listed((f"{path.parent.name}/{path.name}" for path in missed), 6)
        notes.append(f"Beside the card's files, but not read, as 'files' misses them: {names}.")
    return {
        "dataset": card.name,
        "simulated": source.simulated,
        "sfreq": float(common.sfreq),
        "channels": list(common.channels),
        "other_channels": {name: why for index in every for name, why in index.left_out.items()},
        "window": card.window and list(card.window),
        "band": card.band and list(card.band),
        "markers": markers,
        "unused_markers": {text: n for text, n in markers.items() if not card.tasks_of(text)},
        "subjects": subjects,
        "trials": [{"subject": s} | row for s, index in indexes.items() for row in index.counts],
        "large_trials": [{"subject": s} | t for s, own in indexes.items() for t in _large(own)],
        "notes": notes,
        "warnings": warnings,
    }


def _large(index: TrialIndex) -> list[dict[str, Any]]:
    """The kept trials that ``reject`` could be meant for."""
    by_auto = too_large(index, AUTO)
    return [
        {name: index.columns[name][row] for name in ("session", "run", "onset", "task")}
        | {"peak_uv": index.peaks["uv"][row], "channel": index.peaks["channel"][row]}
        | {"auto": bool(by_auto[row])}
        for row in np.flatnonzero(by_auto | too_large(index, _LARGE))
    ]


def _all_trials(source: Source, subject: str) -> Trials | Refusal:
    card, plain = source.card, replace(Recipe.of(source.card), is_inspected=True)
    recipe = plain.serving(card, card.default_contrasts) if card.contrasts else plain
    trials = load_trials(source, subject, list(card.tasks), [recipe])[recipe]
    if recipe != plain and isinstance(trials, Trials) and trials.index.fitted_together:
        # Recordings that were fitted together gave only the tasks of the card's contrasts.
        return load_trials(source, subject, list(card.tasks), [plain])[plain]
    return trials
