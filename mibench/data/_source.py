"""Sources: a card, and the recordings behind it. They need no MOABB, and workers can take them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._files import digest, file_digest
from mibench._labels import natural_key
from mibench.data._card import Card
from mibench.data._chronology import Chronology
from mibench.data._fingerprint import files_mark
from mibench.data._inner_runs import names_inner_runs, runs_in
from mibench.data._markers import Marker, tasks_of_marker
from mibench.data._pattern import FoundFile, find_files
from mibench.data._recording import Recording, Segment
from mibench.data.readers._dispatch import files_read, is_recording, read_recording
from mibench.data.readers._fif import continues_another
from mibench.data.readers._logs import is_log

#: A file of this name marks the recordings in its folder as simulated, whatever card reads them.
SIMULATED_MARK = "SIMULATED.txt"
_MARK_DEPTH = 3  # folders from the mark down to a recording, as ``simulate`` writes them
_COUNTED_APART = (
    "The files' names count each class's trials apart, so the order of recording is unknown, and "
    "no check can show whether drift predicts the class. If you know it, number them through."
)
_EVENTS_UNUSED = (
    "'events' gives no markers, as {task} in 'files' takes each file's task from its name. "
    "Remove one of the two."
)


class Source(ABC):
    """Gives each subject's recordings, one at a time and in recording order."""

    card: Card
    subjects: list[str]
    _before_narrowing: Sequence[str] = ()
    simulated = False
    #: Where its recordings come from, which results keep so that it can be opened again.
    kind = "memory"
    chronology = Chronology()

    @abstractmethod
    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        """Yield the subject's runs that can hold any of ``tasks``."""

    @abstractmethod
    def sessions(self, subject: str) -> list[str]:
        """The subject's sessions, as far as they are known without loading."""

    def named_sessions(self) -> list[str]:
        """All subjects' sessions, where the files' names show them."""
        return []

    def content_hash(self, subject: str, tasks: Collection[str]) -> str | None:
        """Name the bytes behind ``recordings``; ``None`` if only loading them can tell."""
        return None

    def mark(self, subject: str) -> str | None:
        """Name all the subject's recordings without loading them, whichever a card then uses."""
        return files_mark(self.paths(subject))

    def paths(self, subject: str) -> list[Path]:
        """The subject's files."""
        return []

    def missed(self) -> list[Path]:
        """Recordings that lie beside the subjects' files, and that the card's pattern misses."""
        return []

    def unused(self, subject: str) -> list[FoundFile]:
        """The subject's files whose run none of the card's tasks uses."""
        return []

    @property
    def code(self) -> str:
        """The name in the letters, digits and dashes that MOABB allows."""
        name = self.card.name
        code = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
        # MOABB's cache knows a dataset by its code alone, so two names must not share one.
        return code if code == name else f"{code or 'Dataset'}-{digest(name)[:6]}"

    @property
    def all_subjects(self) -> Sequence[str]:
        """Those that it had before any was left out."""
        return self._before_narrowing or self.subjects

    def only(self, subjects: Sequence[str]) -> Self:
        """Keep some of the subjects, and none that the card excludes."""
        excluded = self.card.exclude
        for subject in subjects:
            if subject not in self.subjects and subject not in excluded:
                raise InputError(f"{self.card.name}: {unknown('subject', subject, self.subjects)}")
        narrowed = copy(self)
        narrowed.subjects = [s for s in self.subjects if s in subjects and s not in excluded]
        narrowed._before_narrowing = self.all_subjects
        if subjects and not narrowed.subjects:
            reasons = (f"subject {subject} ({excluded[subject]})" for subject in subjects)
            raise InputError(
                f"{self.card.name}: no subject is left, as the card excludes {listed(reasons, 6)}."
            )
        return narrowed


class FileSource(Source):
    """The files that a card's pattern finds."""

    kind = "files"

    def __init__(self, card: Card) -> None:
        if card.files is None or card.root is None:
            raise InputError(f"{card.name}: the card names no 'files'. Add their pattern.")
        self.card = card
        markers = [marker for task in card.tasks.values() for marker in task.marker]
        found = find_files(card.root, card.files, markers)
        found = [file for file in found if not continues_another(file.path)] or found
        found = [file for file in found if not _only_labels(file.path)] or found
        self.matched = {file.path for file in found}
        self._matched_of: dict[str, list[Path]] = {}
        for file in found:
            self._matched_of.setdefault(file.subject, []).append(file.path)
        named = found if found[0].run is not None else _number_runs(found, card)
        self._inner_runs = names_inner_runs(card, found)
        if not self._inner_runs:
            card.require_task_runs(sorted({str(file.run) for file in named}, key=natural_key))
        for field in ("subject", "session", *(() if self._inner_runs else ("run",))):
            wanted = getattr(card, f"{field}s")
            present = list(dict.fromkeys(getattr(file, field) for file in found))
            if wanted is None:
                continue
            if present == [None]:
                raise InputError(f"{card.name}: 'runs' needs {{run}} in 'files'. Add it there.")
            found = [file for file in found if getattr(file, field) in wanted]
            if absent := [label for label in wanted if label not in present]:
                raise InputError(
                    f"{card.name}: no file fits the card's '{field}s'. "
                    f"{unknown(field, ','.join(absent[:25]), present)}"
                )
        self._files: dict[str, list[FoundFile]] = {}
        for file in _number_runs(found, card):
            self._files.setdefault(file.subject, []).append(file)
        self.subjects = list(self._files)
        self._marks = simulated_marks(card.root, [file.path for file in found])
        self.simulated = card.simulated or bool(self._marks)
        by_class = card.arrays and len(card.arrays.parts) > 1 and not card.arrays.labels
        self.chronology = Chronology(may_be_sorted=bool(by_class))

    @property
    def code(self) -> str:
        if not self.simulated and self.card.simulation is None:
            return super().code
        # One study's name stands for any lab's files, and for any export of its simulation.
        place = digest(str(self.card.root), self._marks)[:8]
        return f"{super().code}-{'Simulated' if self.simulated else 'Files'}-{place}"

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        for file in self._needed(subject, tasks):
            recording = read_recording(file.path, self.card)
            runs = [other.run for other in self._files[subject] if other.session == file.session]
            if file.task is not None:
                recording = _mark_with_task(recording, file)
                if self.card.events:
                    recording = recording.warn(_EVENTS_UNUSED)
                one_trial = len(recording.segments) == 1 and not self.card.slices
                if one_trial and runs.count(file.run) > 1:
                    recording = recording.warn(_COUNTED_APART)
            alone = len(runs) == 1 and "{run" not in str(self.card.files).lower()
            whole = replace(recording, session=file.session, run=file.run or "0")
            yield from runs_in(whole, self.card, alone=alone, named=self._inner_runs)

    def sessions(self, subject: str) -> list[str]:
        return list(dict.fromkeys(file.session for file in self._files[subject]))

    def named_sessions(self) -> list[str]:
        if "{session" not in str(self.card.files):
            return []
        return list(dict.fromkeys(name for each in self.subjects for name in self.sessions(each)))

    def content_hash(self, subject: str, tasks: Collection[str]) -> str | None:
        try:
            return digest(
                [
                    (file[1:], [file_digest(path) for path in files_read(file.path, self.card)])
                    for file in self._needed(subject, tasks)
                ],
                *([self.card.runs] if self._inner_runs else []),
            )
        except OSError:
            return None  # reading the file will say what is wrong with it

    def mark(self, subject: str) -> str | None:
        return files_mark(part for path in self._matched_of[subject] for part in files_read(path))

    def paths(self, subject: str) -> list[Path]:
        return [file.path for file in self._files[subject]]

    def missed(self) -> list[Path]:
        used = [path for subject in self.subjects for path in self.paths(subject)]
        beside = {path for folder in {path.parent for path in used} for path in folder.iterdir()}
        read = {path.with_suffix("") for path in self.matched}  # in this format or another
        others = (path for path in beside if path.with_suffix("") not in read)
        return sorted((p for p in others if is_recording(p) and not is_log(p)), key=natural_key)

    def unused(self, subject: str) -> list[FoundFile]:
        used = self._needed(subject, self.card.tasks)
        return [file for file in self._files[subject] if file not in used]

    def only(self, subjects: Sequence[str]) -> Self:
        narrowed = super().only(subjects)
        narrowed._files = {subject: self._files[subject] for subject in narrowed.subjects}
        return narrowed

    def _needed(self, subject: str, tasks: Collection[str]) -> list[FoundFile]:
        markers = {name: task.marker for name, task in self.card.tasks.items()}

        def can_hold(file: FoundFile, task: str) -> bool:
            named = tasks_of_marker(file.task, markers) if file.task else ()
            in_run = self._inner_runs or self.card.tasks[task].occurs_in(file.run or "0")
            return in_run and task in (named or [task])

        return [f for f in self._files[subject] if any(can_hold(f, task) for task in tasks)]


class MemorySource(Source):
    """Recordings that are already in memory."""

    def __init__(self, card: Card, recordings: Mapping[str, Sequence[Recording]]) -> None:
        self.card = card
        self.subjects = sorted(recordings, key=natural_key)
        self.simulated = card.simulated
        self._recordings = recordings

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        yield from self._recordings[subject]

    def sessions(self, subject: str) -> list[str]:
        return list(dict.fromkeys(recording.session for recording in self._recordings[subject]))

    def content_hash(self, subject: str, tasks: Collection[str]) -> str:
        return digest(
            *(
                digest(
                    [run.session, run.run, run.sfreq, run.channels, run.kinds, _cues(s), s.bad],
                    s.data,
                )
                for run in self._recordings[subject]
                for s in run.segments
            )
        )

    @cached_property
    def code(self) -> str:  # type: ignore[override]
        # Arrays often go unnamed, so only their content can keep them apart in MOABB's cache.
        content = digest([self.content_hash(subject, ()) for subject in self.subjects])
        return f"{super().code}-{content[:6]}"

    def only(self, subjects: Sequence[str]) -> Self:
        narrowed = super().only(subjects)
        narrowed._recordings = {subject: self._recordings[subject] for subject in narrowed.subjects}
        return narrowed


def _only_labels(path: Path) -> bool:
    """A pattern such as ``S{subject}*.npy`` also fits the labels that are read with the trials."""
    return path.suffix.lower() == ".npy" and not is_recording(path)


def _cues(segment: Segment) -> list[tuple[float, str, str | None]]:
    """Just these fields: another would change the dataset's code, by which MOABB keeps results."""
    return [(marker.onset, marker.text, marker.group) for marker in segment.markers]


def simulated_marks(root: Path, files: list[Path]) -> list[str]:
    """Hash each mark that covers any of ``files``, even through a link or from above the root."""
    folders = {root}
    for file in files:
        folders.update(folder for folder in file.parents if folder.is_relative_to(root))
        folders.update(file.resolve().parents[:_MARK_DEPTH])
    marks = [folder / SIMULATED_MARK for folder in sorted(folders)]
    return [file_digest(mark) for mark in marks if mark.is_file()]


def _number_runs(found: list[FoundFile], card: Card) -> list[FoundFile]:
    """Without ``{run}``, a session's files are its runs; with ``{task}``, they make one run."""
    numbered: dict[tuple[str, str, str, str | None], FoundFile] = {}
    for file in found:
        place = (file.subject, file.session)
        run = file.run
        if run is None:
            run = next(
                str(n) for n in range(len(found)) if (*place, str(n), file.task) not in numbered
            )
        if twin := numbered.get((*place, run, file.task)):
            raise InputError(
                f"{card.name}: {twin.path} and {file.path} are both subject {file.subject}, "
                f"session {file.session}, run {run}. Make 'files' tell them apart, or match one."
            )
        numbered[*place, run, file.task] = file._replace(run=run)
    return sorted(numbered.values(), key=lambda file: [*map(natural_key, file[1:4])])


def _mark_with_task(recording: Recording, file: FoundFile) -> Recording:
    """The file's name is the marker: of each trial if they are cut, else of its first sample."""
    task = str(file.task)
    if recording.already_cut and len(recording.segments) > 1:
        segments = [
            replace(segment, markers=[marker._replace(text=task) for marker in segment.markers])
            for segment in recording.segments
        ]
    else:
        cues = recording.segments[0].markers if recording.already_cut else ()
        cue = cues[0] if cues else Marker(0.0, task)
        marker = cue._replace(text=task, group=cue.group or f"{file.run}/{task}")
        segments = [replace(segment, markers=[marker]) for segment in recording.segments]
    return replace(recording, segments=segments, already_cut=True)
