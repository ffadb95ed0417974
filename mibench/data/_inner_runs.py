"""The runs that one file holds, as GDF and a cell of runs do."""

from collections.abc import Sequence
from dataclasses import replace

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.data._card import Card
from mibench.data._pattern import FoundFile
from mibench.data._recording import Recording, Segment

_MAY_HOLD_RUNS = (".gdf", ".mat", ".npz")


def names_inner_runs(card: Card, files: Sequence[FoundFile]) -> bool:
    """Whether a card's ``runs`` can only mean those inside files: each is a whole session."""
    sessions = {(file.subject, file.session) for file in files}
    whole = len(sessions) == len(files) and files[0].run is None
    suitable = all(file.path.suffix.lower() in _MAY_HOLD_RUNS for file in files)
    # A session's only file is its run 0.
    return whole and suitable and bool(card.runs or _named_runs(card) - {"0"})


def runs_in(recording: Recording, card: Card, *, alone: bool, named: bool) -> list[Recording]:
    """Part a file into runs. It may be ``alone`` in its session, and they ``named`` by the card."""
    parts: dict[str, list[Segment]] = {}
    for segment in recording.segments:
        parts.setdefault(segment.run, []).append(segment)
    if named:
        recording = _with_runs_checked(recording, card, list(filter(None, parts)))
    chosen = [part for part in parts if not named or card.runs is None or part in card.runs]
    with_trials = [
        part
        for part in chosen
        if any(card.tasks_of(marker.text) for segment in parts[part] for marker in segment.markers)
    ]
    if not named and (len(parts) == 1 or not with_trials):
        return [recording]
    if idle := [part for part in chosen if part not in with_trials]:
        recording = recording.note(f"Runs of a file that hold no task's marker: {listed(idle)}.")
    runs = []
    for part in with_trials or chosen:
        lead = parts[part][0].start if recording.joined_runs else 0.0
        segments = [replace(segment, start=segment.start - lead) for segment in parts[part]]
        plain = named or (alone and not _named_runs(card))
        label = part if plain else f"{recording.run}/{part}"
        runs.append(replace(recording, segments=segments, run=label))
    return runs


def _named_runs(card: Card) -> set[str]:
    return {*(card.runs or ()), *(run for task in card.tasks.values() for run in task.runs or ())}


def _with_runs_checked(recording: Recording, card: Card, present: Sequence[str]) -> Recording:
    if not present:
        raise InputError(
            f"{recording.origin}: it holds one run, so 'runs' needs {{run}} in 'files'. "
            "Add it there, or remove 'runs'."
        )
    absent = sorted(_named_runs(card) - set(present))
    if set(card.runs or _named_runs(card)) <= set(absent):
        raise InputError(f"{recording.origin}: runs: {unknown('run', ','.join(absent), present)}")
    if absent:
        return recording.warn(f"Session {recording.session} has no run {listed(absent)}.")
    return recording
