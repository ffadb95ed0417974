"""A source as a MOABB dataset."""

import logging
import re
import warnings
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from html import escape
from itertools import accumulate
from pathlib import Path
from typing import Any

import mne
import numpy as np
from moabb.datasets.base import BaseDataset

from mibench._english import listed
from mibench._errors import MibenchWarning
from mibench._labels import as_label, band_label, own_band
from mibench.data._channels import make_info
from mibench.data._epochs import find_epochs
from mibench.data._moabb_source import MoabbSource
from mibench.data._recording import Recording, Segment
from mibench.data._source import Source

# MNE's filters stop at this name, and MOABB keeps it, as it does not keep MNE's own "EDGE".
_BREAK = "BAD_ACQ_SKIP"


class Dataset(BaseDataset):
    """A card's recordings, as MOABB expects them.

    ``interval`` spans one epoch of the card, and each task has its own event. Make one with
    :func:`mibench.get_dataset`, :func:`mibench.dataset_from_arrays` or
    :func:`mibench.dataset_from_epochs`.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        # MOABB sorts subjects, so they are all numbers or all text.
        numbered = all(label.isdecimal() for label in source.subjects)
        log = logging.getLogger(BaseDataset.__module__)
        log.addFilter(_not_about_class_names)
        try:
            super().__init__(
                subjects=[int(label) if numbered else label for label in source.subjects],
                # MOABB runs cross-session only above 1, and itself skips subjects with one session.
                sessions_per_subject=max(len(source.sessions(s)) for s in source.subjects),
                events={task: code for code, task in enumerate(source.card.tasks, start=1)},
                code=source.code,
                interval=list(_interval(source)),
                paradigm="imagery",
            )
        finally:
            log.removeFilter(_not_about_class_names)

    @property
    def simulated(self) -> bool:
        """Whether the recordings are simulated."""
        return self._source.simulated

    def _facts(self) -> dict[str, str]:
        source, card = self._source, self._source.card
        facts = {
            "about": card.description or "",
            "subjects": f"{len(source.subjects)} ({listed(source.subjects, 8)})",
            "sessions": f"up to {self.n_sessions} each" if self.n_sessions > 1 else "1 each",
            "tasks": listed(card.tasks, 12),
            "window": "{:g} to {:g} s".format(*card.window) if card.window else "whole trials",
            "band": own_band(band_label(card.band)) if card.band else "not filtered",
        }
        title = f"Dataset {card.name}" + " (SIMULATED)" * self.simulated
        return {title: ""} | {name: text for name, text in facts.items() if text}

    def __repr__(self) -> str:
        title, *facts = self._facts().items()
        return "\n".join([title[0], *(f"  {name}: {text}" for name, text in facts)])

    def _repr_html_(self) -> str:
        title, *facts = self._facts().items()
        rows = "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in facts)
        return f"<h4>{escape(title[0])}</h4><table>{rows}</table>"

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
        recording = recording.relying_on(recording.names("eeg"))  # MOABB may take any of them
        starts = _starts(recording)
        # An event stands where MOABB, counting `interval` from it, finds the epoch.
        epochs = find_epochs(recording, card, card.tasks, card.window).kept
        if len({epoch.group for epoch in epochs}) < len(epochs):
            warnings.warn(
                f"{card.name}: several epochs come from one cue, and MOABB's own paradigms cannot "
                "keep them in one fold. Use mibench.get_paradigm, with mibench.CueKFold.",
                MibenchWarning,
                stacklevel=2,
            )
        lead = round(self.interval[0] * sfreq)
        samples = np.array([starts[epoch.segment] + epoch.first - lead for epoch in epochs], int)
        # MNE loses an event outside the signal, even if its epoch lies inside: make room for it.
        before, after = -samples.min(initial=0), samples.max(initial=0) + 2 - starts[-1]
        rows = len(recording.channels)
        segments = [*_padding(rows, before), *recording.segments, *_padding(rows, after)]
        raw = to_raw(replace(recording, segments=segments))
        shift = before + 1 if before else 0
        raw.annotations.append((samples + shift) / sfreq, 0.0, [epoch.task for epoch in epochs])
        return raw


def _padding(n_channels: int, size: int) -> list[Segment]:
    return [Segment(np.zeros((n_channels, size)))] if size > 0 else []


def to_raw(recording: Recording) -> mne.io.BaseRaw:
    """Join the segments into a fresh ``Raw``, with their breaks and bad spans but no markers.

    A break is one skipped sample after a segment. MNE rounds times to microseconds, which would
    move a break of no length into a trial, and so drop the trial.
    """
    sfreq, starts = recording.sfreq, _starts(recording)
    broken = recording.already_cut or len(recording.segments) > 1
    data = np.zeros((len(recording.channels), starts[-1] if broken else starts[-1] - 1))
    spans = []
    for start, segment in zip(starts[:-1], recording.segments, strict=True):
        size = segment.data.shape[1]
        data[:, start : start + size] = segment.data
        if broken:
            spans.append(((start + size + 0.25) / sfreq, 0.5 / sfreq, _BREAK))
        for span in segment.bad:
            first, last = max(span.start, 0.0), min(span.end, size / sfreq)
            if first <= last:
                spans.append((start / sfreq + first, last - first, f"BAD_{span.reason}"))
    info = make_info(recording.channels, sfreq, recording.kinds)
    raw = mne.io.RawArray(data, info, verbose="error")
    if spans:
        raw.annotations.append(*zip(*spans, strict=True))
    return raw


def _starts(recording: Recording) -> list[int]:
    """Each segment's first sample in ``to_raw``, and then where a further one would begin."""
    return [0, *accumulate(segment.data.shape[1] + 1 for segment in recording.segments)]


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


def _interval(source: Source) -> tuple[float, float]:
    """The times of the first and the last sample of one epoch, as MOABB counts them."""
    card = source.card
    if card.window and card.include_end and not card.slices:
        return card.window
    for recording in source.recordings(source.subjects[0], card.tasks):
        for epoch in find_epochs(recording, card, card.tasks, card.window).kept:
            segment = recording.segments[epoch.segment]
            start = card.window[0] if card.window else -segment.markers[0].onset or 0.0
            start = round(start * recording.sfreq) / recording.sfreq
            return start, start + (epoch.size - 1) / recording.sfreq
    return card.window or (0.0, 1.0)  # no trial at all: loading says why


def _not_about_class_names(record: logging.LogRecord) -> bool:
    return "abbreviation" not in record.getMessage()
