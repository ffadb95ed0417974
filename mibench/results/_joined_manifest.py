"""The manifest of joined results: what each part says of its remaining rows, said once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from mibench._keys import CONDITION_COLUMNS, KEY_COLUMNS, RECIPE_COLUMNS
from mibench._labels import natural_key
from mibench._notes import Note
from mibench.results._manifest import distinct
from mibench.results._pipeline_definitions import definitions_in

Entry = Mapping[str, Any]


def manifest_of_rows(manifest: Entry, scores: pd.DataFrame, kept: pd.DataFrame) -> dict[str, Any]:
    """Leave out all that concerns only those ``scores`` which are not ``kept``."""

    @cache
    def emptied(columns: tuple[str, ...]) -> set[tuple[Any, ...]]:
        before, after = (t[list(columns)].to_numpy(object, na_value=None) for t in (scores, kept))
        return set(map(tuple, before)) - set(map(tuple, after))

    def stays(place: Entry, **more: str) -> bool:
        """What never had a row, such as a subject who was only trained on, stays too."""
        key = {
            column: value for column, value in {**place, **more}.items() if column in KEY_COLUMNS
        }
        return key["dataset"] in datasets and tuple(key.values()) not in emptied(tuple(key))

    def narrowed(condition: Entry) -> dict[str, Any]:
        subjects = [s for s in condition.get("subjects", ()) if stays(condition, subject=s)]
        pipelines = [p for p in condition.get("pipelines", ()) if stays(condition, pipeline=p)]
        return {**condition, "subjects": subjects, "pipelines": pipelines}

    def remaining(note: Note) -> Iterator[Note]:
        for place in note.concerns or [{}]:
            where = {"dataset": note.dataset, **place}
            named = place.get("subjects", note.subjects)
            subjects = [subject for subject in named if stays(where, subject=subject)]
            if subjects or (not named and stays(where)):
                own = {**place, "subjects": subjects} if "subjects" in place else place
                yield replace(note, subjects=subjects, concerns=[own] if own else [])

    datasets = {}
    for name, contrasts in kept.groupby("dataset", sort=False)["contrast"]:
        about = manifest["datasets"][name]
        together = [each for each in about.get("fitted_together", ()) if each in set(contrasts)]
        datasets[name] = about | {"fitted_together": together}
    splits = set(kept[["scheme", "train", "test"]].itertuples(index=False, name=None))
    for each in manifest["plan"]["conditions"]:
        if each.get("across_datasets") and (each["scheme"], each["train"], each["test"]) in splits:
            datasets.setdefault(each["dataset"], manifest["datasets"][each["dataset"]])
    # Shared people and remarks on scores are worked out again once the rows are joined.
    notes = [Note.from_json(each) for each in manifest["warnings"] if "same_as" not in each]
    remarks = tuple(f": {reason}" for reason in _remarked(scores)["reason"].unique())
    notes = [note for note in notes if not _is_remark(note, remarks)]
    plan = manifest["plan"]
    return {
        "plan": {
            "conditions": [narrowed(each) for each in plan["conditions"] if stays(each)],
            "comparisons": plan.get("comparisons") or [],
        },
        "seed": manifest.get("seed"),
        "versions": manifest.get("versions", {}),
        "pipelines": definitions_in(manifest, kept),
        "datasets": datasets,
        "trials": list(filter(stays, manifest.get("trials", ()))),
        "fingerprints": list(filter(stays, manifest.get("fingerprints", ()))),
        "warnings": [own.to_json() for note in notes for own in remaining(note)],
    }


def joined_manifest(manifests: Sequence[Entry], scores: pd.DataFrame) -> dict[str, Any]:
    """Join manifests, the oldest first, in which each name stands for one version."""

    def gathered(key: str, holders: Sequence[Entry] = manifests) -> list[Any]:
        return distinct(entry for holder in holders for entry in holder[key])

    with_rows = [manifest for manifest in manifests if manifest["datasets"]]
    versions: dict[str, list[str]] = {}
    for manifest in with_rows:
        for package, version in manifest["versions"].items():
            versions.setdefault(package, []).extend(str(version).split(" and "))
    seeds = distinct(manifest["seed"] for manifest in with_rows)
    plans = [manifest["plan"] for manifest in manifests]
    notes = [Note.from_json(each) for each in gathered("warnings") if "same_as" not in each]
    notes = [note for note in notes if note.code != "remark"]
    return {
        "plan": {key: gathered(key, plans) for key in ("conditions", "comparisons")},
        "seed": seeds[0] if len(seeds) == 1 else None,
        "versions": {package: " and ".join(distinct(seen)) for package, seen in versions.items()},
        "pipelines": gathered("pipelines"),
        "datasets": _datasets(manifests),
        # The newest counts are the ones to keep.
        "trials": counted_once(gathered("trials")[::-1])[::-1],
        "fingerprints": gathered("fingerprints"),
        "warnings": [note.to_json() for note in each_once([*notes, *remarks_on(scores)])],
    }


def remarks_on(scores: pd.DataFrame) -> Iterator[Note]:
    """A warning for each remark on a score, which names the pipelines that it concerns."""
    columns = [*CONDITION_COLUMNS, "pipeline"]
    for key, rows in _remarked(scores).groupby(["dataset", "scheme", "reason"], sort=False):
        dataset, scheme, reason = map(str, key)
        message = f"{scheme}, {', '.join(rows['pipeline'].unique())}: {reason}"
        values = rows[columns].drop_duplicates().to_numpy(object, na_value=None)
        places = [dict(zip(columns, row, strict=True)) for row in values]
        yield Note("remark", message, dataset, rows["subject"].tolist(), places)


def each_once(notes: Sequence[Note]) -> Iterator[Note]:
    """Give each dataset's message once, with all the subjects and scores that it concerns."""
    alike: dict[tuple[str, str], list[Note]] = {}
    for note in notes:
        alike.setdefault((note.dataset, note.message), []).append(note)
    for same in alike.values():
        subjects = sorted({s for note in same for s in note.subjects}, key=natural_key)
        concerns = distinct(place for note in same for place in note.concerns)
        # To name none is to mean all.
        yield replace(
            same[-1],
            subjects=subjects if all(note.subjects for note in same) else [],
            concerns=concerns if all(note.concerns for note in same) else [],
        )


def _remarked(scores: pd.DataFrame) -> pd.DataFrame:
    return scores[scores["status"].eq("ok") & scores["reason"].ne("")]


def _is_remark(note: Note, remarks: tuple[str, ...]) -> bool:
    """Older folders' warnings have no code. One that repeats a row's reason is that remark."""
    return note.code == "remark" or (not note.code and note.message.endswith(remarks))


def _datasets(manifests: Sequence[Entry]) -> dict[str, Any]:
    """The newest card describes a dataset, and keeps the tasks that older rows may use."""
    datasets: dict[str, Any] = {}
    for manifest in manifests:
        for name, new in manifest["datasets"].items():
            old = datasets.get(name, new)
            joined = new | {"cohort": new["cohort"] if old["cohort"] == new["cohort"] else None}
            joined["fitted_together"] = distinct(old["fitted_together"] + new["fitted_together"])
            if tasks := old.get("card", {}).get("tasks"):
                card = new.get("card", {})
                joined["card"] = card | {"tasks": tasks | card.get("tasks", {})}
            if known := old.get("participants", {}) | new.get("participants", {}):
                joined["participants"] = known
            datasets[name] = joined
    return datasets


def counted_once(trials: Iterable[Entry]) -> list[dict[str, Any]]:
    """Only the first entry with a session and task counts its trials. Others keep their hashes."""
    entries: dict[tuple[Any, ...], dict[str, Any]] = {}
    counted: set[tuple[Any, ...]] = set()
    for entry in trials:
        place = tuple(entry[column] for column in ("dataset", "subject", *RECIPE_COLUMNS))
        counts = [c for c in entry["counts"] if (*place, c["session"], c["task"]) not in counted]
        counted.update((*place, count["session"], count["task"]) for count in counts)
        entries.setdefault((*place, entry["hash"]), {**entry, "counts": []})["counts"] += counts
    return list(entries.values())
