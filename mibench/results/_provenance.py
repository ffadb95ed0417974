"""A results folder's plan, cards and code, as files that a co-author can read and run."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from mibench._files import remove, replacing
from mibench.results._stored_code import PROVENANCE, Sources, records_in
from mibench.results._stored_plans import as_plan, card_file, card_of, in_plans, kind_of, parts_of

_LIST = ".written.json"


def write_provenance(
    folder: Path, manifest: Mapping[str, Any], scores: pd.DataFrame, sources: Sources
) -> None:
    """Write them, and remove those of earlier results, but never a user's own file."""
    place, files = folder / PROVENANCE, _plans(manifest, scores)
    for name in manifest["datasets"]:
        if kind_of(name, manifest) not in ("moabb", "table"):
            files[card_file(name, manifest)] = _as_yaml(card_of(name, manifest))
    for entry in records_in(manifest):
        own = sources.get(entry["folder"], ())
        files |= {f"code/{entry['folder']}/{name}": content for name, content in own}
    earlier = set()
    with suppress(OSError, ValueError, TypeError):
        earlier = set(json.loads((place / _LIST).read_bytes()))
    for name, content in {**files, _LIST: json.dumps(sorted(files)).encode()}.items():
        if not ((place / name).is_file() and (place / name).read_bytes() == content):
            with replacing(place / name) as scratch:
                scratch.write_bytes(content)
    for path in sorted(place.rglob("*"), reverse=True):
        if path.is_file() and path.relative_to(place).as_posix() in earlier - files.keys():
            remove(path)
        elif path.is_dir():
            with suppress(OSError):  # unless it is empty
                path.rmdir()


def edited_plans(folder: Path, manifest: Mapping[str, Any], scores: pd.DataFrame) -> list[str]:
    """The plans whose words are not those that the manifest gives."""
    return [
        f"{PROVENANCE}/{name}"
        for name, content in _plans(manifest, scores).items()
        if (path := folder / PROVENANCE / name).is_file()
        and path.read_bytes().split() != content.split()
    ]


def _plans(manifest: Mapping[str, Any], scores: pd.DataFrame) -> dict[str, bytes]:
    metrics = scores["metric"].unique().tolist()
    general = {key: manifest["plan"].get(key) for key in ("description", "comparisons")}
    general["metric"] = metrics[0] if len(metrics) == 1 else None
    return {
        "plan.yaml" if number == 1 else f"plan-{number}.yaml": _as_yaml(
            as_plan(parts, manifest) | {key: own for key, own in general.items() if own}
        )
        for number, parts in enumerate(in_plans(parts_of(manifest, scores)), 1)
    }


def _as_yaml(content: Mapping[str, Any]) -> bytes:
    plain = json.loads(json.dumps(content))  # shared lists would be written as references
    text = yaml.safe_dump(
        plain, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
    return text.encode()
