"""The trials that folds draw on, and what pipelines' per-trial steps make of them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._english import counted, listed
from mibench._files import digest
from mibench._keys import Contrast
from mibench._labels import Band
from mibench.data._channels import add_positions, make_info, state_band
from mibench.data._fingerprint import share_recordings
from mibench.data._large import joined
from mibench.engine._activity import Journal
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._loading import Layout
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._opened_files import OpenedFiles, noting_files
from mibench.pipelines._per_trial import apply_per_trial
from mibench.schemes._folds import Fold, Session
from mibench.schemes._scheme import Scheme
from mibench.schemes._usable_folds import Split, split_session

_MOST_CHANNELS_NAMED = 16


class Steps(NamedTuple):
    """A pipeline's per-trial steps. Pipelines with the same ``key`` share their work."""

    key: str
    steps: Sequence[Any]
    pipeline: str


class Member(NamedTuple):
    """A subject's trials under a recipe. Each dataset in a pool has its own."""

    subject: SubjectTrials
    recipe: Recipe
    listing: TrialIndex


class PooledTrials:
    """One contrast's trials, of all the subjects in a scheme's scope."""

    def __init__(self, members: Sequence[Member], contrast: Contrast, journal: Journal) -> None:
        self.classes, self._journal = list(contrast.classes), journal
        tables = [
            index.table(contrast.classes).assign(dataset=subject.dataset, subject=subject.name)
            for subject, _, index in members
        ]
        self._parts = [
            (member, table["row"].to_numpy())
            for member, table in zip(members, tables, strict=True)
            if len(table)
        ]
        indexes = [member.listing for member, _ in self._parts]
        layouts = [Layout(tuple(index.channels), index.sfreq) for index in indexes]
        self.layout = Layout.common(layouts) if layouts else Layout((), 0.0)
        self._cap = self.layout.channels
        self._first, self._length = 0, min((index.n_samples for index in indexes), default=0)
        table = pd.concat([t for t in tables if len(t)] or tables).reset_index(names="trial")

        def numbered(*columns: str) -> NDArray[np.int64]:
            numbers: dict[Any, int] = {}
            keys = zip(*(table[n].tolist() for n in ("dataset", "subject", *columns)), strict=True)
            return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)

        self.context = {"groups": numbered("group"), "sessions": numbered("session")}
        self.context |= {"subjects": numbered(), "runs": numbered("session", "run")}
        people = np.array(_people([member for member, _ in self._parts]), dtype=int)
        self.table = table.assign(cue=self.context["groups"], person=people[numbered()])
        self.labels: NDArray[np.int64] = table["label"].to_numpy()
        self.opened = OpenedFiles()  # by the per-trial steps
        self._hashes, self._signatures = (
            np.array([int(text[:16], 16) for text in table[column]], dtype=np.uint64)
            for column in ("hash", "signature")
        )
        self._of_dataset = {member.subject.dataset: member for member in members}
        subject, self.recipe, _ = members[0]
        self.band = self.recipe.applied_band(subject.source.card)
        self._columns: dict[str, NDArray[Any]] = {}
        self._shared: dict[Any, Any] = {}
        self._wanted: dict[str, Steps] = {}
        self._features: dict[str, Any] = {}

    def split(self, scheme: Scheme, subject: SubjectTrials, sessions: Sequence[str]) -> list[Split]:
        """The folds of those of the subject's sessions that the scheme tests."""
        place = (self.table, self.classes, subject.dataset, subject.name)
        chronology, remarks = subject.source.chronology, self._remarks(subject)
        splits = (
            split_session(scheme, Session(*place, name, chronology, [*remarks], self._shared))
            for name in sessions
        )
        return [split for split in splits if split]

    def sessions_of(self, split: Split) -> set[str]:
        """The sessions that a split draws on."""
        rows = np.concatenate([side for f in split.folds for side in (f.train, f.test, f.aside)])
        return set(self.column("session")[rows])

    def column(self, name: str) -> NDArray[Any]:
        """One of the table's. Converting its text for each cell would take longer than the fits."""
        if name not in self._columns:
            self._columns[name] = self.table[name].to_numpy()
        return self._columns[name]

    def trains_on_others(self, folds: Sequence[Fold]) -> bool:
        """Whether a fold trains on other subjects of the dataset that it tests."""
        subjects, tested = self.context["subjects"], folds[0].test[0]
        datasets = self.column("dataset")
        others = (subjects != subjects[tested]) & (datasets == datasets[tested])
        return any(others[fold.train].any() for fold in folds)

    def number_like(self, whole: "PooledTrials") -> None:
        """Give one subject's trials the numbers that they have among all its sessions."""
        place = ["session", "run", "onset", "task"]
        known = whole.table.drop_duplicates(place)[[*place, "trial"]]
        numbers = self.table[place].merge(known, how="left")["trial"]
        self.table["trial"] = numbers.fillna(self.table["trial"] + len(whole.table)).astype(int)
        self._columns.clear()

    def split_hash(self, folds: Sequence[Fold], band: Band | None) -> str:
        """Name the recorded trials, their preprocessing and the folds, alike on any machine.

        ``band`` is the run's, which a pipeline with one of its own is ranked under.
        """
        cleaning = [
            replace(member.recipe, band=band).steps(member.subject.source.card)
            for member in self._of_dataset.values()
        ]
        cards = (member.subject.source.card for member in self._of_dataset.values())
        baselines = [card.baseline for card in cards if card.baseline]
        return digest(
            *cleaning, *baselines, self._hash_of(folds, self._signatures, ("groups", "sessions"))
        )

    def content_hash(self, folds: Sequence[Fold]) -> str:
        """Name the very samples that the folds give a pipeline, down to their rounding."""
        kinds = [(fold.aside_is_labelled, fold.calibrates) for fold in folds]
        return digest(self._hash_of(folds, self._hashes, self.context), kinds, self._length)

    @property
    def n_samples(self) -> int:
        """Of each trial."""
        return self._length

    def index_of(self, subject: SubjectTrials) -> TrialIndex:
        """That of one of its subjects, as they are pooled."""
        place = (subject.dataset, subject.name)
        return next(
            m.listing for m, _ in self._parts if (m.subject.dataset, m.subject.name) == place
        )

    def info(self) -> mne.Info:
        """Describe the trials to a pipeline."""
        info, names = make_info(self._cap, self.layout.sfreq), self.layout.channels
        if names != self._cap:
            mne.pick_info(info, list(map(self._cap.index, names)), copy=False)
        state_band(info, self.band)
        if self._parts:
            add_positions(info, self._parts[0][0].listing.positions)
        return info

    def of_samples(self, first: int, length: int) -> Self:
        """The same trials, cut shorter."""
        part = self._afresh()
        part._first, part._length = self._first + first, length
        return part

    def of_channels(self, names: Collection[str]) -> Self:
        """The same trials, on fewer channels."""
        part = self._afresh()
        kept = tuple(name for name in self.layout.channels if name in names)
        part.layout = replace(self.layout, channels=kept)
        return part

    def of_classes(self, labels: Sequence[int]) -> Self:
        """The same trials and features, with some classes numbered anew and the others -1."""
        part = copy(self)
        numbers = np.full(len(self.classes), -1)
        numbers[list(labels)] = range(len(labels))
        part.classes, part.labels = [self.classes[n] for n in labels], numbers[self.labels]
        return part

    def _afresh(self) -> Self:
        part = copy(self)
        part._wanted, part._features = {}, {}
        return part

    def want(self, steps: Steps) -> None:
        """Say that ``features`` will be asked for these."""
        self._wanted.setdefault(steps.key, steps)

    def features(self, steps: Steps) -> NDArray[Any]:
        """Apply the steps to every trial.

        With several subjects, all that is wanted is computed as each is loaded, and its samples
        are then let go.
        """
        if steps.key not in self._features:
            self._features.clear()
            others = self._wanted if len(self._parts) > 1 else {}
            self._features |= self._compute({**others, steps.key: steps})
        if isinstance(found := self._features[steps.key], Exception):
            raise found
        return np.asarray(found)

    def first_samples(self, count: int) -> NDArray[np.float64]:
        """The first trials, as the per-trial steps get them."""
        member, rows = self._parts[0]
        return self._samples(member, rows[:count])

    def all_samples(self) -> NDArray[np.float64]:
        """All the trials, at once."""
        return joined([self._samples(member, rows) for member, rows in self._parts])

    def _remarks(self, tested: SubjectTrials) -> list[str]:
        """What pooling several datasets did to the trials."""
        if len(self._of_dataset) < 2 or not self.layout.channels:
            return []
        channels, sfreq = self.layout.channels, self.layout.sfreq
        remarks = []
        own = tested.index(self._of_dataset[tested.dataset].recipe)
        if isinstance(own, TrialIndex) and (len(own.channels), own.sfreq) != (len(channels), sfreq):
            remarks.append(
                f"On the {counted(len(channels), 'channel')} that the datasets share "
                f"({listed(channels, _MOST_CHANNELS_NAMED)}), at {sfreq:g} Hz."
            )
        if max(member.listing.n_samples for member, _ in self._parts) > self._length + 1:
            remarks.append(
                f"The datasets' windows differ in length, so all trials were cut to their first "
                f"{self._length / sfreq:.2f} s."
            )
        others = [name for name, its in self._of_dataset.items() if its.subject.source.simulated]
        if others and not tested.source.simulated:
            remarks.append(f"Pooled with SIMULATED data ({listed(others)}).")
        return remarks

    def _hash_of(
        self, folds: Sequence[Fold], names: NDArray[np.uint64], context: Iterable[str]
    ) -> str:
        if not folds:
            return ""
        sides = [(f.train, f.test, f.aside) if f.aside.size else (f.train, f.test) for f in folds]
        rows = np.concatenate([side for own in sides for side in own])
        sizes = [tuple(map(len, own)) for own in sides]
        columns = [names[rows], self.labels[rows]]
        columns += [pd.factorize(self.context[key][rows])[0] for key in context]
        return digest(self.layout.channels, float(self.layout.sfreq), sizes, *columns)

    def _samples(self, member: Member, rows: Any) -> NDArray[np.float64]:
        samples, own = member.subject.samples(member.recipe), member.listing.channels
        samples = samples[:, :, self._first : self._first + self._length]
        if len(rows) < len(samples) or list(self.layout.channels) != own:
            samples = samples[np.ix_(rows, [own.index(name) for name in self.layout.channels])]
            samples.flags.writeable = False
        return samples

    def _compute(self, wanted: Mapping[str, Steps]) -> dict[str, Any]:
        features: dict[str, Any] = {}
        first = 0
        for member, rows in self._parts:
            samples = self._samples(member, rows)
            for key, steps in wanted.items():
                if isinstance(features.get(key), Exception):
                    continue
                try:
                    values = self.apply(steps, samples)
                    if len(self._parts) == 1:
                        features[key] = values
                        continue
                    if key not in features:
                        features[key] = np.empty((len(self.table), *values.shape[1:]), values.dtype)
                    features[key][first : first + len(rows)] = values
                except Exception as error:  # only the pipelines with these steps fail
                    features[key] = error
            first += len(rows)
        return features

    def apply(self, steps: Steps, values: NDArray[Any]) -> NDArray[Any]:
        """Take any trials through the steps."""
        label = f"running the per-trial steps of {steps.pipeline}"
        with self._journal.doing("computing", label, steps.pipeline), noting_files(self.opened):
            return apply_per_trial(steps.steps, values)


def _people(members: Sequence[Member]) -> list[int]:
    """Number the subjects. Those of two datasets that hold the same recordings get one number."""
    marks = [set(member.listing.marks) for member in members]

    def are_one(a: int, b: int) -> bool:
        apart = members[a].subject.dataset != members[b].subject.dataset
        return a == b or (apart and share_recordings(marks[a], marks[b]))

    return [next(a for a in range(b + 1) if are_one(a, b)) for b in range(len(members))]
