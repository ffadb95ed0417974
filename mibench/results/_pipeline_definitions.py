"""The manifest's record of what each pipeline's name stood for."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from mibench._code_hash import code_hash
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
        "code": None,
        **_code(entry),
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
        if not own:
            built_in = name if name in BUILT_IN else None
            named = {"dataset": dataset, "subjects": subjects, "name": name, "built_in": built_in}
            own = [named | {"source": None, "params": {}, "code": None}]
        for entry in own:
            if present := [subject for subject in entry["subjects"] if subject in subjects]:
                found.append(entry | {"subjects": present})
    return found


def _code(entry: Entry) -> dict[str, str]:
    """Text counts where there is any, since it is the same on every machine."""
    if entry.is_built_in:
        return {}
    if isinstance(entry.spec, MoabbPipeline):
        return {"code": digest(entry.spec.text)}
    if entry.files:
        texts = (content.replace(b"\r\n", b"\n") for _, content in entry.files)
        return {"code": digest(_source(entry.spec), *texts)}
    made = load_object(entry.spec, entry.folder) if isinstance(entry.spec, str) else entry.spec
    # An object's hash also changes with the libraries. Then only its repr can show an edit.
    libraries = digest(python_version(), code_hash("estimators"))
    hashes = {"code": fingerprint(made), "libraries": libraries}
    with suppress(Exception):  # a faulty estimator has failed its cells already
        hashes["repr"] = digest(_storable(made))
    return hashes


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
