"""MOABB's own datasets, and any other ``BaseDataset``, as sources."""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from math import inf
from pathlib import Path
from string import digits

import mne
import moabb.datasets
from moabb.datasets.base import BaseDataset
from moabb.datasets.preprocessing import RawToEvents

from mibench._errors import InputError
from mibench._files import digest, file_digest
from mibench._labels import as_label, natural_key
from mibench._yaml import validate
from mibench.data import _moabb_joins as joining
from mibench.data._card import Card
from mibench.data._convert import from_raw
from mibench.data._markers import Marker
from mibench.data._moabb_facts import facts_of
from mibench.data._moabb_files import DataFolder, Sessions
from mibench.data._moabb_names import moabb_classes, task_name
from mibench.data._recording import Recording
from mibench.data._source import Source

_ORIGIN = "_mibench_origin"  # on a dataset, so that its root and name outlast ``get_dataset``
_JOINS_UNKNOWN = (
    "This dataset's trials were cut and laid end to end, but where they join could not be found. "
    "A window that leaves the dataset's own interval is dropped."
)


class MoabbSource(Source):
    """Trials are those of MOABB's ``MotorImagery`` or ``SpeechImagery``, over its interval."""

    kind = "moabb"

    def __init__(
        self, dataset: BaseDataset, root: Path | None = None, name: str | None = None
    ) -> None:
        kind = type(dataset).__name__
        if dataset.paradigm != "imagery":
            raise InputError(f"{kind} is a {dataset.paradigm} dataset. Choose an imagery one.")
        earlier_root, earlier_name = getattr(dataset, _ORIGIN, (None, None))
        root, name = root or earlier_root, name or earlier_name
        self.dataset = copy(dataset)
        setattr(self.dataset, _ORIGIN, (root, name))
        self.simulated = isinstance(dataset, moabb.datasets.fake.FakeDataset)
        self._stock = type(dataset) in moabb_classes().values()
        self._facts, self._folder = facts_of(dataset), DataFolder(root)
        self._subjects = {as_label(subject): subject for subject in dataset.subject_list}
        self.subjects = list(self._subjects)
        self.card = validate(
            Card,
            {
                "name": name or (kind if self._stock else dataset.code),
                "tasks": {task_name(event): event for event in dataset.event_id},
                "window": dataset.interval,
                "include_end": self._facts.include_end,
                "band": self._facts.band,
                "contrasts": self._facts.contrasts if self._stock else None,
                "citation": dataset.doi and f"doi:{dataset.doi}",
            },
            kind,
        )
        self.chronology = self._facts.chronology
        if runs := self._runs(self.card.tasks):
            in_time = sorted(runs, key=lambda name: runs[name][1])
            self.chronology = replace(self.chronology, runs=tuple(in_time))

    @property
    def code(self) -> str:
        return str(self.dataset.code)

    def sessions(self, subject: str) -> list[str]:
        names = self._facts.sessions or [str(n) for n in range(self.dataset.n_sessions)]
        chosen = [str(session) for session in self.dataset._selected_sessions or ()]
        kept = [name for name in names if name in chosen or name[0] in chosen]
        return self._in_time(kept if chosen and self._facts.sessions else chosen or names)

    def paths(self, subject: str) -> list[Path]:
        return self._files(self._subjects[subject], self.card.tasks)

    def content_hash(self, subject: str, tasks: Collection[str]) -> str | None:
        files = self._files(self._subjects[subject], tasks)
        ignored = ("subject_list", "metadata", _ORIGIN)
        settings = {key: repr(v) for key, v in vars(self.dataset).items() if key not in ignored}
        try:
            contents = [file_digest(file) for file in files]
        except OSError:
            return None  # loading will fetch the file, or say where it belongs
        return digest(contents, settings, moabb.__version__) if files else None

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        facts, dataset = self._facts, self.dataset
        doubts = [text for event, text in facts.warnings.items() if event in dataset.event_id]
        doubts.append(facts.subject_warnings.get(subject, ""))
        sessions, lengths = self._load(subject, tasks)
        for session in self._in_time(sessions):
            runs = sessions[session]
            for run in list(runs):
                origin = f"{self.card.name}, subject {subject}, session {session}, run {run}"
                recording = self._recording(runs.pop(run), origin, run, lengths.get(session, ()))
                if dataset.unit_factor != 1e6:
                    recording = recording.map(lambda data: data * (dataset.unit_factor / 1e6))
                own = filter(None, [*doubts, facts.session_warnings.get(session)])
                yield replace(recording.warn(*own), session=session, run=run)

    def _in_time(self, sessions: Collection[str]) -> list[str]:
        """Loaders give sessions as they were asked for, or as a server lists them."""
        rank = {stage: number for number, stage in enumerate(self._facts.stages)}
        return sorted(sessions, key=lambda s: (rank.get(s.lstrip(digits), 0), natural_key(s)))

    def _recording(
        self, raw: mne.io.BaseRaw, origin: str, run: str, lengths: Sequence[int]
    ) -> Recording:
        """Convert a run, and mark its joins. ``lengths`` are its trials', where they are known."""
        facts, sfreq, size = self._facts, raw.info["sfreq"], int(raw.n_times)
        if types := {n: kind for n, kind in facts.channel_types.items() if n in raw.ch_names}:
            raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
        markers = self._markers(raw, run)
        cues = [round(m.onset * sfreq) for m in markers if m.text not in facts.other_events]
        recording, zeros = from_raw(raw, origin, markers), joining.zeros_in(raw)
        first, last = (round(edge * sfreq) for edge in self.dataset.interval)
        joins: list[joining.Join] | None = []
        if joining.is_padding(zeros, cues):
            recording, joins = joining.with_padding(recording, zeros), zeros
        elif facts.joined == "equal":
            # Zeros that do not fit between trials are lost samples.
            if (joins := joining.even_joins(zeros, cues, size)) is not None:
                recording = joining.with_padding(recording, zeros)
            else:
                joins = joining.even_joins([], cues, size)
        elif facts.joined == "unequal":
            joins = joining.joins_after(lengths) if sum(lengths) == size else None
        if joins is None:
            recording = recording.warn(_JOINS_UNKNOWN)
            joins = joining.joins_around(cues, first, last, size)
        return joining.with_joins(recording, joins, last)

    def _runs(self, tasks: Collection[str]) -> dict[str, tuple[str, int]]:
        """The runs that hold any of ``tasks``, by MOABB's names: their list, and their number."""
        lists = self._facts.run_lists
        runs = [(name, run) for name in lists for run in getattr(self.dataset, name)]
        return {str(n): run for n, run in enumerate(runs) if set(lists[run[0]]) & set(tasks)}

    def _files(self, subject: object, tasks: Collection[str]) -> list[Path]:
        if not self._stock:
            return []  # a subclass may read others
        runs = [run for _, run in self._runs(tasks).values()] if self._facts.run_lists else [0]
        folder = self._folder.of(self._facts.sign)
        return [
            folder / pattern.format(subject=subject, run=run)
            for pattern in self._facts.files
            for run in runs
        ]

    def _load(self, subject: str, tasks: Collection[str]) -> tuple[Sessions, dict[str, list[int]]]:
        """The sessions, and the lengths of their trials where only the files show them."""
        dataset, needed = copy(self.dataset), self._runs(tasks)
        narrowed = self._facts.run_lists if self._stock else {}
        for name in narrowed:
            setattr(dataset, name, [run for its_list, run in needed.values() if its_list == name])
        files = self._files(self._subjects[subject], tasks)
        examples = self._files(dataset.all_subjects[0], tasks)
        try:
            with joining.noting_trial_lengths(dataset) as lengths:
                sessions = self._folder.load(dataset, self._subjects[subject], files, examples)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each loader fails on a damaged file in its own way
            raise InputError(
                f"{self.card.name}, subject {subject}: MOABB cannot load it "
                f"({type(error).__name__}: {' '.join(str(error).split()):.400}). "
                f"Check its files{f' in {files[0].parent}' if files else ''}."
            ) from error
        if not sessions:
            raise InputError(f"{self.card.name}: no such session. Correct 'sessions'.")
        if narrowed:
            sessions = {s: dict(zip(needed, r.values(), strict=True)) for s, r in sessions.items()}
        return sessions, lengths

    def _markers(self, raw: mne.io.BaseRaw, run: str) -> list[Marker]:
        names = {
            code: name
            for name, codes in self.dataset.event_id.items()
            for code in (codes if isinstance(codes, list | tuple) else [codes])
        }
        events = RawToEvents(self.dataset.event_id, self.dataset.interval).transform(raw)
        per_trial, gap = self._facts.epochs_per_trial, self._facts.repeat_seconds
        markers: list[Marker] = []
        for number, (sample, _, code) in enumerate(events.tolist()):
            marker = Marker((sample - raw.first_samp) / raw.info["sfreq"], names[code])
            if per_trial > 1 or gap:
                last = markers[-1] if markers else Marker(-inf, "")
                repeated = last.text == marker.text and marker.onset - last.onset < gap
                group = last.group if repeated else f"{run}/{number // per_trial}"
                marker = marker._replace(group=group)
            markers.append(marker)
        return markers
