"""The manifest's record of what each pipeline's name stood for."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._files import digest
from mibench.pipelines._catalogue import BUILT_IN
from mibench.pipelines._fingerprint import fingerprint
from mibench.pipelines._moabb_yaml import MoabbPipeline
from mibench.pipelines._registry import Entry
from mibench.pipelines._user_code import load_object


def definition(
    dataset: str, subjects: Sequence[str], entry: Entry, reads: Mapping[str, str]
) -> dict[str, Any]:
    """Name the built-in, or else the user's ``source``, with the parameters that were changed.

    For a user's pipeline, ``code`` hashes its code, and ``reads`` each value and file that it read.
    """
    return {
        "dataset": dataset,
        "subjects": list(subjects),
        "name": entry.name,
        "built_in": entry.spec if entry.is_built_in else None,
        "source": None if entry.is_built_in else _source(entry.spec),
        "params": {key: _storable(value) for key, value in entry.params},
        "code": None if entry.is_built_in else _code(entry),
        "reads": dict(reads),
    }


def pipeline_hash(definition: Mapping[str, Any]) -> str:
    """Equal for one pipeline under any name. Older definitions have no ``code``."""
    return digest(definition["built_in"], definition.get("code"), definition["params"])


def definitions_in(manifest: Mapping[str, Any], scores: pd.DataFrame) -> list[dict[str, Any]]:
    """The definitions behind these rows. Where none was recorded, the name is all there is."""
    recorded, found = manifest.get("pipelines", ()), []
    for (dataset, name), rows in scores.groupby(["dataset", "pipeline"], sort=False)["subject"]:
        own = [entry for entry in recorded if (entry["dataset"], entry["name"]) == (dataset, name)]
        subjects = rows.unique().tolist()
        by_name = Entry(name, name) if name in BUILT_IN else Entry(name, None)
        for entry in own or [
            definition(dataset, subjects, by_name, {}) | {"source": None, "code": None}
        ]:
            if present := [subject for subject in entry["subjects"] if subject in subjects]:
                found.append(entry | {"subjects": present})
    return found


def name_clashes(definitions: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Warn of each name that stands for two pipelines, since a leaderboard would pool them."""
    meanings: dict[tuple[str, str], set[str]] = {}
    for entry in definitions:
        meaning = digest(entry["built_in"], entry["source"], entry["params"])
        meanings.setdefault((entry["dataset"], entry["name"]), set()).add(meaning)
    advice = "stands for different pipelines in different rows. Run one under another name."
    return [
        {"dataset": dataset, "subjects": [], "message": f"'{name}' {advice}"}
        for (dataset, name), found in meanings.items()
        if len(found) > 1
    ]


def _code(entry: Entry) -> str:
    """Text counts where there is any, since it is the same on every machine."""
    if isinstance(entry.spec, MoabbPipeline):
        return digest(entry.spec.text)
    if entry.files:
        return digest(_source(entry.spec), *(content for _, content in entry.files))
    return fingerprint(
        load_object(entry.spec, entry.folder) if isinstance(entry.spec, str) else entry.spec
    )


def _source(spec: Any) -> str:
    """Without its folder, since results are passed on."""
    if isinstance(spec, MoabbPipeline):
        return spec.path.name
    if isinstance(spec, str):
        return Path(spec).name
    return str(getattr(spec, "__name__", type(spec).__name__))


def _storable(value: Any) -> Any:
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(repr(value).split()))
