"""Older rows beside newer ones: in a folder, a dataset's or a pipeline's name is one version."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import pandas as pd

from mibench._files import digest
from mibench._keys import KEY_COLUMNS
from mibench._notes import Note
from mibench.results._changes import Change, dataset_changes, pipeline_changes
from mibench.results._joined_manifest import manifest_of_rows
from mibench.results._results import Results

#: The codes of the warnings that joining gives.
KEPT_APART, UNVERIFIED = "kept-apart", "unverified-version"


def cells_of(table: pd.DataFrame) -> pd.MultiIndex:
    """The cell of each row of scores or predictions."""
    return pd.MultiIndex.from_frame(table[list(KEY_COLUMNS)].astype("string").fillna(""))


def beside_newer(
    old: Results,
    kept: pd.DataFrame,
    newer: Sequence[Results],
    untouched: Collection[tuple[str, str]] = (),
) -> Results:
    """Keep some rows of ``old``, and rename each dataset and pipeline that ``newer`` has changed.

    ``untouched`` names the datasets' subjects whose files are known to be as they were.
    """
    manifest = manifest_of_rows(old.manifest, old.scores, kept)
    predictions, fits = (t[cells_of(t).isin(cells_of(kept))] for t in (old.predictions, old._fits))
    result = Results(kept, predictions, manifest, _fits=fits, _sources=old._sources)

    def changes(column: str, rows: pd.DataFrame, name: str) -> Iterator[Change]:
        for new in (part for part in newer if part.scores[column].eq(name).any()):
            if column == "pipeline":
                yield from pipeline_changes(old, rows, new, name)
            else:
                yield from dataset_changes(old, rows, new, name, untouched)

    for column in ("pipeline", "dataset"):
        for name in kept[column].unique():
            rows, label = kept[kept[column] == name], name
            original = _original_name(old.manifest, column, name)
            labels = (f"{original} (earlier{f' {n}' if n > 1 else ''})" for n in count(1))
            found = list(changes(column, rows, name))
            if certain := [change for change in found if change.certain]:
                taken = {*old.scores[column], *result.scores[column]}
                while label in taken or any(change.certain for change in found):
                    label = next(labels)
                    found = list(changes(column, rows, label))
                result = _renamed(result, column, name, label, original)
                message = (
                    f"'{name}' stands for different {column}s in different runs: "
                    f"{certain[0].cause}. The earlier rows are kept apart as '{label}'."
                )
                _warn(result, KEPT_APART, message, column, label)
            if found:
                message = (
                    f"The rows run as '{original}' cannot be shown to be of the same {column}: "
                    f"{found[0].cause}. If it has changed, run all its cells again."
                )
                _warn(result, UNVERIFIED, message, column, label)
    return result


def _original_name(manifest: Mapping[str, Any], column: str, name: str) -> str:
    if column == "dataset":
        entries = [manifest["datasets"][name]]
    else:
        entries = [entry for entry in manifest.get("pipelines", ()) if entry["name"] == name]
    return next((entry["version_of"] for entry in entries if "version_of" in entry), name)


def _warn(results: Results, code: str, message: str, column: str, name: str) -> None:
    concerns = [{column: name}] if column == "pipeline" else []
    for dataset, rows in results.scores[results.scores[column] == name].groupby("dataset"):
        note = Note(code, message, str(dataset), rows["subject"].unique().tolist(), concerns)
        results.manifest["warnings"].append(note.to_json())


def _renamed(results: Results, column: str, name: str, label: str, original: str) -> Results:
    """Give a dataset or a pipeline another name, in the tables and all through the manifest."""

    def swapped(value: Any) -> Any:
        if isinstance(value, list):
            return [swapped(item) for item in value]
        return label if value == name else value

    def entry(old: Mapping[str, Any]) -> dict[str, Any]:
        naming = [column, f"{column}s"]
        if old.get("by", "pipeline") == column:  # a comparison's sides
            naming += ["a", "b"]
        new = {key: swapped(value) if key in naming else value for key, value in old.items()}
        if "where" in old:
            new["where"] = entry(old["where"])
        if "concerns" in old:
            new["concerns"] = [entry(place) for place in old["concerns"]]
        return new

    manifest = dict(results.manifest)
    for key in ("pipelines", "trials", "fingerprints", "warnings"):
        manifest[key] = [entry(each) for each in manifest[key]]
    manifest["plan"] = {key: list(map(entry, own)) for key, own in manifest["plan"].items()}
    if column == "dataset":
        manifest["datasets"] = {swapped(key): own for key, own in manifest["datasets"].items()}
        about = manifest["datasets"][label]
        # MOABB's tables know a dataset by its code alone.
        code = f"{about['code']}-Earlier-{digest(label)[:6]}"
        manifest["datasets"][label] = about | {"code": code, "version_of": original}
    else:
        for definition in manifest["pipelines"]:
            if definition["name"] == name:
                definition.update(name=label, version_of=original)
    swap = {column: {name: label}}
    scores, predictions = results.scores.replace(swap), results.predictions.replace(swap)
    fits = results._fits.replace(swap)
    return replace(results, scores=scores, predictions=predictions, manifest=manifest, _fits=fits)
