"""MOABB's own datasets, and any other ``BaseDataset``, as sources."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import mne
import moabb.datasets
from moabb.datasets.base import BaseDataset
from moabb.datasets.preprocessing import RawToEvents

from mibench._errors import InputError
from mibench._labels import as_label
from mibench._yaml import validate
from mibench.data._card import Card
from mibench.data._convert import from_raw
from mibench.data._markers import Marker
from mibench.data._recording import Recording
from mibench.data._source import Source

_MOABB_BAND = (8, 32)


def moabb_classes() -> dict[str, type[BaseDataset]]:
    """MOABB's dataset classes, by name."""
    return {
        name: member
        for name, member in vars(moabb.datasets).items()
        if isinstance(member, type) and issubclass(member, BaseDataset)
    }


class MoabbSource(Source):
    """Trials are those of MOABB's ``MotorImagery``: 8-32 Hz, over the dataset's interval."""

    def __init__(self, dataset: BaseDataset) -> None:
        name = type(dataset).__name__
        if dataset.paradigm != "imagery":
            raise InputError(f"{name} is a {dataset.paradigm} dataset. Choose an imagery one.")
        self.dataset = dataset
        self.simulated = isinstance(dataset, moabb.datasets.fake.FakeDataset)
        self._subjects = {as_label(subject): subject for subject in dataset.subject_list}
        self.subjects = list(self._subjects)
        self.card = validate(
            Card,
            {
                "name": name if type(dataset) in moabb_classes().values() else dataset.code,
                "tasks": {_task_name(event): event for event in dataset.event_id},
                "window": dataset.interval,
                "band": _MOABB_BAND,
                "citation": dataset.doi and f"doi:{dataset.doi}",
            },
            name,
        )

    @property
    def code(self) -> str:
        return str(self.dataset.code)

    def sessions(self, subject: str) -> list[str]:
        return [str(session) for session in range(self.dataset.n_sessions)]

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        for session, runs in self._load(subject, tasks).items():
            for run in list(runs):
                origin = f"{self.card.name}, subject {subject}, session {session}, run {run}"
                raw = runs.pop(run)
                recording = from_raw(raw, origin, self._markers(raw))
                if self.dataset.unit_factor != 1e6:
                    recording = recording.map(lambda data: data * (self.dataset.unit_factor / 1e6))
                yield replace(recording, session=session, run=run)

    def _load(self, subject: str, tasks: Collection[str]) -> dict[str, dict[str, Any]]:
        key = self._subjects[subject]
        try:
            with mne.use_log_level("error"):
                return dict(self.dataset.get_data([key])[key])
        except OSError as error:
            raise InputError(
                f"{self.card.name}, subject {subject}: cannot load ({error})."
            ) from error

    def _markers(self, raw: mne.io.BaseRaw) -> list[Marker]:
        names = {
            code: name
            for name, codes in self.dataset.event_id.items()
            for code in (codes if isinstance(codes, list | tuple) else [codes])
        }
        events = RawToEvents(self.dataset.event_id, self.dataset.interval).transform(raw)
        return [
            Marker((sample - raw.first_samp) / raw.info["sfreq"], names[code])
            for sample, _, code in events.tolist()
        ]


def _task_name(event: str) -> str:
    return event.replace("+", "_and_").replace(",", "_").strip()
