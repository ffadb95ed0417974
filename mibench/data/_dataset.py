"""A source as a MOABB dataset."""

import logging
import re
from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset

from mibench._labels import as_label
from mibench.data._channels import make_info
from mibench.data._epochs import find_epochs
from mibench.data._moabb_source import MoabbSource
from mibench.data._recording import Recording
from mibench.data._source import Source


class Dataset(BaseDataset):
    """A card's recordings, as MOABB expects them.

    ``interval`` is the card's window, and each task has its own event. Make one with
    :func:`mibench.get_dataset`, :func:`mibench.dataset_from_arrays` or
    :func:`mibench.dataset_from_epochs`.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        log = logging.getLogger(BaseDataset.__module__)
        log.addFilter(_not_about_class_names)
        try:
            super().__init__(
                subjects=[int(label) if label.isdecimal() else label for label in source.subjects],
                # MOABB runs cross-session only above 1, and itself skips subjects with one session.
                sessions_per_subject=max(len(source.sessions(s)) for s in source.subjects),
                events={task: code for code, task in enumerate(source.card.tasks, start=1)},
                code=source.code,
                interval=list(source.card.window or _whole_trial(source)),
                paradigm="imagery",
            )
        finally:
            log.removeFilter(_not_about_class_names)

    @property
    def simulated(self) -> bool:
        """Whether the recordings are simulated."""
        return self._source.simulated

    def data_path(self, subject: int | str, *args: Any, **kwargs: Any) -> list[Path]:
        """The subject's files. Nothing is ever downloaded."""
        return self._source.paths(str(subject))

    def _get_single_subject_data(self, subject: int | str) -> dict[str, dict[str, mne.io.BaseRaw]]:
        sessions: dict[str, dict[str, list[mne.io.BaseRaw]]] = {}
        for recording in self._source.recordings(str(subject), self._source.card.tasks):
            runs = sessions.setdefault(recording.session, {})
            runs.setdefault(recording.run, []).append(self._as_raw(recording))
        return {
            session_key: {
                run_key: mne.concatenate_raws(sessions[session][run], verbose="error")
                for run, run_key in moabb_keys(sessions[session]).items()
            }
            for session, session_key in moabb_keys(sessions).items()
        }

    def _as_raw(self, recording: Recording) -> mne.io.BaseRaw:
        card, sfreq = self._source.card, recording.sfreq
        raw = to_raw(recording)
        starts = np.cumsum([0, *(segment.data.shape[1] for segment in recording.segments)])
        # An event stands where MOABB, counting `interval` from it, finds the epoch.
        epochs = find_epochs(recording, card, card.tasks, card.window).kept
        lead = round(self.interval[0] * sfreq)
        onsets = [(starts[epoch.segment] + epoch.first - lead) / sfreq for epoch in epochs]
        raw.annotations.append(onsets, 0.0, [epoch.task for epoch in epochs])
        return raw


def to_raw(recording: Recording) -> mne.io.BaseRaw:
    """Join the segments into a fresh ``Raw``, with their breaks and bad spans but no markers."""
    data = np.concatenate([segment.data for segment in recording.segments], axis=1)
    info = make_info(recording.channels, recording.sfreq, recording.kinds)
    raw = mne.io.RawArray(data, info, verbose="error")
    start = 0.0
    for segment in recording.segments:
        length = segment.data.shape[1] / recording.sfreq
        if start:
            # MNE's filters stop at this name, and MOABB keeps it.
            raw.annotations.append(start, 0.0, "BAD_ACQ_SKIP")
        for span in segment.bad:
            first, last = max(span.start, 0.0), min(span.end, length)
            if first <= last:
                raw.annotations.append(start + first, last - first, f"BAD_{span.reason}")
        start += length
    return raw


def moabb_keys(labels: Iterable[str]) -> dict[str, str]:
    """Map sessions or runs to keys that MOABB allows: a unique number, then a word."""
    labels = list(labels)
    allowed = [re.fullmatch(r"([0-9]+)([a-zA-Z][a-zA-Z0-9]*)?", label) for label in labels]
    if len({int(match[1]) for match in allowed if match}) == len(labels):
        return {label: label for label in labels}
    return {
        label: f"{index}{re.sub(r'^[^a-zA-Z]+|[^a-zA-Z0-9]', '', label)}"
        for index, label in enumerate(labels)
    }


def source_of(dataset: BaseDataset) -> Source:
    """The source behind any MOABB dataset, narrowed to its ``subject_list``."""
    if isinstance(dataset, Dataset):
        return dataset._source.only([str(subject) for subject in dataset.subject_list])
    return MoabbSource(dataset)


def dataset_of(source: Source) -> BaseDataset:
    """The MOABB dataset of a source: MOABB's own are handed back as what they are."""
    if not isinstance(source, MoabbSource):
        return Dataset(source)
    dataset = copy(source.dataset)
    dataset.subject_list = [s for s in dataset.subject_list if as_label(s) in source.subjects]
    return dataset


def _whole_trial(source: Source) -> tuple[float, float]:
    card = source.card
    for recording in source.recordings(source.subjects[0], card.tasks):
        for epoch in find_epochs(recording, card, card.tasks, None).kept:
            segment = recording.segments[epoch.segment]
            start = -segment.markers[0].onset or 0.0
            return start, start + (epoch.size - 1) / recording.sfreq
    return 0.0, 1.0  # no trial at all: loading says why


def _not_about_class_names(record: logging.LogRecord) -> bool:
    return "abbreviation" not in record.getMessage()
