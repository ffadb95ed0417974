"""What results show of each subject's recordings, and whether two show the same."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from mibench._keys import KEY_COLUMNS, RECIPE_COLUMNS
from mibench.results._results import Results
from mibench.schemes._registry import SCHEMES
from mibench.schemes._scheme import Scope


@dataclass
class Recordings:
    """What some results show of one subject's recordings."""

    signatures: dict[Any, str] = field(default_factory=dict)  # of the trials as recorded
    found: dict[Any, int] = field(default_factory=dict)
    splits: dict[Any, str] = field(default_factory=dict)
    filtered: dict[Any, str] = field(default_factory=dict)  # these vary between machines
    tasks: set[tuple[str, str]] = field(default_factory=set)  # each with its session
    marks: Mapping[str, Any] = field(default_factory=dict)  # of samples: they can miss a change

    def differs_from(self, newer: Self) -> bool:
        """Whether the two cannot be of the same recordings."""
        exact = ("signatures", "found", "splits")
        if any(conflicts(getattr(self, kind), getattr(newer, kind)) for kind in exact):
            return True
        if self.signatures and self.signatures.keys() <= newer.signatures.keys():
            return False
        if self.marks.get("source") and self.marks["source"] == newer.marks.get("source"):
            return False
        ours, theirs = (set(each.marks.get("files", "").split()) for each in (self, newer))
        if ours and theirs:
            return not (ours <= theirs or theirs <= ours)  # more files are no other files
        ours, theirs = (set(each.marks.get("signal", "").split()) for each in (self, newer))
        return bool(ours and theirs and self.tasks & newer.tasks) and ours.isdisjoint(theirs)

    def may_differ_from(self, newer: Self) -> bool:
        """Older folders have no signatures, and may share no split with a new run."""
        if (self.signatures and newer.signatures) or self.splits.keys() & newer.splits.keys():
            return False
        return conflicts(self.filtered, newer.filtered)


def recordings_in(results: Results, name: str) -> dict[str, Recordings]:
    """Gather it for each subject of a dataset."""
    subjects: dict[str, Recordings] = defaultdict(Recordings)
    about = results.manifest["datasets"][name]
    sliced = "slices" in about.get("card", {})
    for entry in results.manifest.get("trials", ()):
        if entry["dataset"] != name:
            continue
        own, recipe = subjects[entry["subject"]], tuple(entry[c] for c in RECIPE_COLUMNS)
        for session, tasks in entry.get("signatures", {}).items():
            for task, signature in tasks.items():
                own.signatures[entry["window"], entry["channel_set"], session, task] = signature
        for count in entry["counts"]:
            if count["found"]:
                task = (count["session"], count["task"])
                own.found[task, entry["window"] if sliced else ""] = count["found"]
                own.tasks.add(task)
        for task, its_hash in entry.get("task_hashes", {}).items():
            own.filtered[recipe, task] = its_hash
        own.filtered[recipe, frozenset(count["task"] for count in entry["counts"])] = entry["hash"]
    for entry in results.manifest.get("fingerprints", ()):
        if entry["dataset"] == name:
            subjects[entry["subject"]].marks = entry
    rows = results.scores[results.scores["dataset"].eq(name) & results.scores["split_hash"].ne("")]
    rows = rows[~pools_subjects(rows)]
    # A further session changes the folds that reach across sessions, and no recording.
    columns = [*(c for c in KEY_COLUMNS if c not in ("dataset", "pipeline")), "n_sessions"]
    places = rows[columns].astype("string").fillna("").itertuples(index=False, name=None)
    for subject, place, split_hash in zip(rows["subject"], places, rows["split_hash"], strict=True):
        subjects[subject].splits[place] = split_hash
    if about["simulated"] and "simulation" in about.get("card", {}):
        # The last bits of a simulation vary between machines, so there the card must tell.
        for own in subjects.values():
            if not own.marks.get("files"):
                own.signatures, own.splits, own.filtered = {}, {}, {}
    return subjects


def pools_subjects(rows: pd.DataFrame) -> pd.Series:
    """Which rows may have been trained on other subjects."""
    within = [name for name, scheme in SCHEMES.items() if scheme.load().scope < Scope.DATASET]
    return ~rows["scheme"].isin(within)


def conflicts(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> bool:
    """Only what both have can differ."""
    return any(first[key] != second[key] for key in first.keys() & second.keys())
