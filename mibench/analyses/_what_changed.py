"""What differs between stored results and the same, computed again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mibench._english import listed
from mibench.analyses._reopening import with_partners
from mibench.results._changes import dataset_changes
from mibench.results._recordings import conflicts
from mibench.results._results import Results
from mibench.results._stored_code import edited_files
from mibench.results._stored_plans import Part

_MOST_FILES_NAMED = 6


def what_changed(
    stored: Results, again: Results, part: Part, pipeline: str, parts: Sequence[Part]
) -> dict[str, str]:
    """Say it under those of ``data``, ``code`` and ``versions`` that did."""
    datasets = dict.fromkeys(other.condition["dataset"] for other in with_partners(part, parts))
    now = again.manifest["versions"]
    found = {
        "data": [
            f"in {name}, {own}" for name in datasets for own in _data(stored, again, part, name)
        ],
        "code": list(_code(stored, again, part, pipeline)),
        "versions": [
            f"{package} was {version} and is {now[package]}"
            for package, version in stored.manifest.get("versions", {}).items()
            if now.get(package, version) != version
        ],
    }
    return {kind: "; ".join(said) for kind, said in found.items() if said}


def _data(stored: Results, again: Results, part: Part, name: str) -> list[str]:
    """The card and the files. Only if neither shows a change, the trials that they give."""
    rows = pd.DataFrame([{**part.condition, "dataset": name, "subject": ""}])
    changes = [c.cause for c in dataset_changes(stored, rows, again, name, ()) if c.certain]
    before, after = (_files(results.manifest, name) for results in (stored, again))
    subjects = before.keys() & after.keys()
    old, new = (
        {n: mark for s in subjects for n, mark in own[s].items()} for own in (before, after)
    )
    # A file that has only been renamed is the same.
    gone = [file for file, mark in old.items() if mark not in new.values()]
    other = [file for file, mark in new.items() if mark not in old.values()]
    files = {
        "missing": [file for file in gone if file not in new],
        "not the same": [file for file in gone if file in new],
        "new": [file for file in other if file not in old],
    }
    said = [cause for cause in changes if cause.startswith("its card")]
    said += [
        f"{listed(sorted(own), _MOST_FILES_NAMED)} {'is' if len(own) == 1 else 'are'} {state}"
        for state, own in files.items()
        if own
    ]
    return said or changes


def _files(manifest: Mapping[str, Any], dataset: str) -> dict[str, dict[str, str]]:
    """Each subject's files with their marks. Older manifests do not name them."""
    return {
        entry["subject"]: dict(zip(entry["file_names"], entry["files"].split(), strict=False))
        for entry in manifest.get("fingerprints", ())
        if entry["dataset"] == dataset and "file_names" in entry
    }


def _code(stored: Results, again: Results, part: Part, pipeline: str) -> Iterator[str]:
    own = next(entry for entry in part.pipelines if entry["name"] == pipeline)
    for entry in filter(
        None, [own.get("files"), own.get("params_files"), part.condition.get("splitter")]
    ):
        yield from (f"{file} was edited" for file in edited_files(entry, stored._sources))
    reads = (entry["reads"] for entry in again.manifest["pipelines"] if entry["name"] == pipeline)
    if any(conflicts(own.get("reads", {}), now) for now in reads):
        yield "a value or a file that the pipeline reads differs"
