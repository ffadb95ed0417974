"""Which subjects of different datasets are one person: by their recordings, or by a cohort."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from mibench._labels import natural_key
from mibench.data._fingerprint import FEWEST_SHARED

_SAME = "{} and {} hold the same recordings, so were recognised as the same people."


class Subject(NamedTuple):
    """A subject of a dataset."""

    dataset: str
    label: str


Marks = dict[Subject, set[str]]
Link = tuple[Subject, Subject]


class People:
    """The people behind some results' subjects.

    ``cohorts`` gives one name to datasets that have anyone in common. ``recognised`` lists, for
    two datasets, the labels of the subjects that only their recordings show to be the same.
    """

    def __init__(self, manifest: Mapping[str, Any], scores: pd.DataFrame) -> None:
        declared = {name: about.get("cohort") for name, about in manifest["datasets"].items()}
        self.cohorts: dict[str, str | None] = dict(declared)
        self.recognised: dict[tuple[str, str], list[tuple[str, str]]] = {}
        self._labels: dict[Subject, str] = {}
        if len(declared) < 2:
            return
        rows = scores[["dataset", "subject"]].drop_duplicates()
        subjects = [Subject(*row) for row in rows.itertuples(index=False)]
        person = {subject: frozenset([subject]) for subject in subjects}
        for link in _same_recordings(manifest, scores):
            if set(link) <= person.keys():
                self._join_cohorts(link[0].dataset, link[1].dataset)
                _join(person, link)
        for members in dict.fromkeys(person.values()):
            for a, b in combinations(sorted(members), 2):
                cohort = declared.get(a.dataset)
                if cohort is None or (cohort, a.label) != (declared.get(b.dataset), b.label):
                    pair = (a.dataset, b.dataset)
                    self.recognised.setdefault(pair, []).append((a.label, b.label))
        # Labels come second, so that recordings overrule those that a cohort's cards got wrong.
        first_of: dict[tuple[str, str], Subject] = {}
        for subject in subjects:
            if (cohort := declared.get(subject.dataset)) is not None:
                _join(person, (first_of.setdefault((cohort, subject.label), subject), subject))
        taken: set[tuple[str | None, str]] = set()
        for members in dict.fromkeys(person.values()):
            first = min(members)
            cohort, label = self.cohorts.get(first.dataset), first.label
            while cohort is not None and (cohort, label) in taken:
                label = f"{label} ({first.dataset})"
            taken.add((cohort, label))
            self._labels |= dict.fromkeys(members, label)

    def relabelled(self, scores: pd.DataFrame) -> pd.DataFrame:
        """A copy in which, within a cohort, a label is one person and a person has one label."""
        subjects = map(Subject, scores["dataset"], scores["subject"])
        return scores.assign(subject=[self._labels.get(each, each.label) for each in subjects])

    def warnings(self) -> list[dict[str, Any]]:
        """Say which datasets share people, and who these are, as entries for the manifest."""
        entries = []
        for (first, second), labels in self.recognised.items():
            in_order = sorted(labels, key=lambda pair: natural_key(pair[0]))
            message = _SAME.format(first, second)
            if any(a != b for a, b in labels):
                message += f" In {second} they are subject {', '.join(b for _, b in in_order)}."
            message += " They are paired, and across datasets the two count as one."
            subjects = [a for a, _ in in_order]
            entries.append(
                {"dataset": first, "subjects": subjects, "message": message, "same_as": second}
            )
        return entries

    def noted_in_paired(self, comparisons: pd.DataFrame) -> pd.DataFrame:
        """Say so in each comparison whose sides were recognised as the same people."""
        return self._noted(
            comparisons,
            lambda row, pair: row["paired"] and {row["dataset_a"], row["dataset_b"]} == set(pair),
        )

    def noted_in_pooled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Say so in each row whose ``datasets`` include two of the same people."""
        return self._noted(table, lambda row, pair: set(pair) <= set(row["dataset_names"]))

    def _noted(
        self, table: pd.DataFrame, concerns: Callable[[Mapping[Any, Any], tuple[str, str]], bool]
    ) -> pd.DataFrame:
        if not self.recognised or table.empty:
            return table
        notes = []
        for row in table.to_dict("records"):
            said = [_SAME.format(*pair) for pair in self.recognised if concerns(row, pair)]
            notes.append(" ".join([row["note"], *said]).strip())
        return table.assign(note=notes)

    def _join_cohorts(self, first: str, second: str) -> None:
        names = {self.cohorts.get(first), self.cohorts.get(second)} - {None}
        # No card's cohort is likely to have this name.
        joint = self.cohorts.get(first) or self.cohorts.get(second) or f"<people of {first}>"
        members = [first, second, *(name for name, own in self.cohorts.items() if own in names)]
        self.cohorts |= dict.fromkeys(members, joint)


def _join(person: dict[Subject, frozenset[Subject]], link: Link) -> None:
    """Make two subjects one person, unless that would merge two subjects of one dataset."""
    members = person[link[0]] | person[link[1]]
    if len({member.dataset for member in members}) == len(members):
        person |= dict.fromkeys(members, members)


def _same_recordings(manifest: Mapping[str, Any], scores: pd.DataFrame) -> Iterator[Link]:
    signal: Marks = {}
    whole: Marks = {}
    for entry in manifest.get("fingerprints") or ():
        subject = Subject(entry["dataset"], entry["subject"])
        signal.setdefault(subject, set()).update(entry["signal"].split())
        # Flat files are alike, whoever wore the cap.
        if entry["signal"] and entry["source"]:
            whole.setdefault(subject, set()).add(entry["source"])
    yield from _links(whole, 1)
    yield from _links(signal, FEWEST_SHARED)
    if set(map(Subject, scores["dataset"], scores["subject"])) - signal.keys():
        older = _links(_hashes_of_trials(manifest, scores), 1)
        yield from (link for link in older if not set(link) <= signal.keys())


def _hashes_of_trials(manifest: Mapping[str, Any], scores: pd.DataFrame) -> Marks:
    """What folders without fingerprints have. It is equal only under equal preprocessing."""
    # On flat trials a pipeline always gives one answer, and so has a kappa of 0.
    live = scores[scores["kappa"].abs() > 1e-9]
    marks: Marks = {subject: set() for subject in map(Subject, live["dataset"], live["subject"])}
    for entry in manifest.get("trials") or ():
        kept = {count["task"] for count in entry["counts"] if count["kept"]}
        if kept and (subject := Subject(entry["dataset"], entry["subject"])) in marks:
            hashes = entry.get("task_hashes") or {}
            marks[subject] |= {entry["hash"], *(hashes[task] for task in kept & hashes.keys())}
    return marks


def _links(marks: Marks, fewest: int) -> list[Link]:
    """The subjects of different datasets that share marks, the surest first."""
    holders: dict[str, list[Subject]] = {}
    for subject, own in marks.items():
        for mark in own:
            holders.setdefault(mark, []).append(subject)
    shared: Counter[Link] = Counter()
    for subjects in holders.values():
        # A mark that several subjects of one dataset have names no one.
        if len({subject.dataset for subject in subjects}) == len(subjects):
            shared.update(combinations(sorted(subjects), 2))
    found = [(a, b) for (a, b), n in shared.items() if n >= fewest or marks[a] == marks[b]]
    return sorted(found, key=lambda link: (-shared[link], link))
