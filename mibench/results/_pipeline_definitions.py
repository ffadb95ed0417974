"""The manifest's record of what each pipeline's name stood for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

from mibench._code_hash import code_hash
from mibench._files import digest
from mibench.pipelines._as_source import code_of
from mibench.pipelines._catalogue import BUILT_IN
from mibench.pipelines._chosen import storable
from mibench.pipelines._fingerprint import fingerprint
from mibench.pipelines._moabb_yaml import MoabbPipeline
from mibench.pipelines._registry import Entry
from mibench.pipelines._user_code import load_object
from mibench.pipelines._variants import parse_value
from mibench.results._stored_code import Sources, record

_FIRST = "-v1"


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
        "built_in": (BUILT_IN[entry.spec].stands_for or entry.spec) if entry.is_built_in else None,
        "source": None if entry.is_built_in else _source(entry.spec),
        "params": {key: storable(value) for key, value in entry.params},
        **({"band": str(entry.own_band)} if entry.own_band else {}),
        **({"sweep": entry.sweep[0], "swept": list(entry.sweep[1])} if entry.sweep else {}),
        "code": None,
        **_code(entry),
        "reads": dict(reads),
    }


def kept_code(entry: Entry, sources: Sources) -> dict[str, Any]:
    """Add its source to ``sources``, and that of any parameters which text cannot spell."""
    kept = {}
    if not entry.is_built_in:
        kept["files"] = record(code_of(entry.spec, entry.files, entry.folder), sources)
    if not all(_is_spelled(value) for _, value in entry.params):
        kept["params_files"] = record(code_of(dict(entry.params)), sources)
    return kept


def _is_spelled(value: Any) -> bool:
    read = parse_value(storable(value))
    return isinstance(value, np.generic) or (type(read), repr(read)) == (type(value), repr(value))


def pipeline_hash(definition: Mapping[str, Any]) -> str:
    """Equal for one pipeline under any name. Older definitions have no ``code``."""
    band = [definition["band"]] if "band" in definition else []
    base = definition["built_in"] and definition["built_in"].removesuffix(_FIRST)  # as audits hold
    return digest(base, definition.get("code"), definition["params"], *band)


def with_version(built_in: Any) -> Any:
    """Results that name a pipeline without its version come from when it had only the first."""
    return built_in + _FIRST if built_in in BUILT_IN and BUILT_IN[built_in].stands_for else built_in


def definitions_in(manifest: Mapping[str, Any], scores: pd.DataFrame) -> list[dict[str, Any]]:
    """The definitions behind these rows. Where none was recorded, the name is all there is."""
    recorded, found = manifest.get("pipelines", ()), []
    for (dataset, name), rows in scores.groupby(["dataset", "pipeline"], sort=False)["subject"]:
        own = [entry for entry in recorded if (entry["dataset"], entry["name"]) == (dataset, name)]
        subjects = rows.unique().tolist()
        if not own:
            built_in = with_version(name) if name in BUILT_IN else None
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
        start, files = code_of(entry.spec)
        return {"code": digest(entry.spec.text, *(text for name, text in files if name != start))}
    if entry.files:
        texts = (content.replace(b"\r\n", b"\n") for _, content in entry.files)
        return {"code": digest(_source(entry.spec), *texts)}
    made = load_object(entry.spec, entry.folder) if isinstance(entry.spec, str) else entry.spec
    # An object's hash also changes with the libraries. Then only its repr can show an edit.
    libraries = digest(python_version(), code_hash("estimators"))
    hashes = {"code": fingerprint(made), "libraries": libraries}
    with suppress(Exception):  # a faulty estimator has failed its cells already
        hashes["repr"] = digest(storable(made))
    return hashes


def _source(spec: Any) -> str:
    """Without its folder, since results are passed on."""
    if isinstance(spec, MoabbPipeline):
        return spec.path.name
    if isinstance(spec, str):
        return Path(spec).name
    return str(getattr(spec, "__name__", type(spec).__name__))
