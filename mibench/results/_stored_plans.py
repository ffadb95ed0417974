"""The plans and cards that give some results again, worked out from their manifest."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mibench._files import digest
from mibench.results._manifest import distinct
from mibench.results._pipeline_definitions import definitions_in
from mibench.results._stored_code import start_of
from mibench.schemes._registry import SCHEMES

Entry = Mapping[str, Any]

_CROSSED = ("schemes", "contrasts", "channels", "windows", "bands")
_PLAIN_NAME = r"(?ai)(?!(con|prn|aux|nul|com\d|lpt\d)$)\w[\w-]{0,60}"  # Windows reserves those
_NO_ROOT = "recordings"  # without a root, a card with a simulation would be simulated


class Part(NamedTuple):
    """One of the manifest's conditions, with the definitions of its pipelines."""

    condition: Entry
    pipelines: list[Entry]


def parts_of(manifest: Entry, scores: pd.DataFrame) -> list[Part]:
    """Pair each condition with what its pipelines' names stood for there."""
    definitions = [*manifest.get("pipelines", ()), *definitions_in(manifest, scores)]
    parts = []
    for condition in manifest["plan"].get("conditions", ()):
        own = [entry for entry in definitions if entry["dataset"] == condition["dataset"]]
        if condition.get("across_datasets"):  # a merge keeps none for one that is only trained on
            own += definitions
        named = {entry["name"]: entry for entry in reversed(own)}
        found = [named[name] for name in condition.get("pipelines", ()) if name in named]
        if found and condition.get("subjects"):
            parts.append(Part(condition, found))
    return parts


def in_plans(parts: Sequence[Part]) -> list[list[Part]]:
    """A plan has one seed, and one pool of subjects for each scheme. Joined results have more."""
    plans: list[list[Part]] = []
    for part in parts:
        fitting = (p for p in plans if all(_agree(part.condition, o.condition) for o in p))
        if (plan := next(fitting, None)) is None:
            plans.append([part])
        else:
            plan.append(part)
    return plans


def as_plan(parts: Sequence[Part], manifest: Entry, folder: Path | None = None) -> dict[str, Any]:
    """Write them as a plan does. Without the ``folder`` of provenance, paths count from there."""
    entries = [_entry(part, manifest, folder) for part in parts]
    for key in ("pipelines", *_CROSSED):
        entries = _joined(entries, key)
    for entry in entries:
        entry["schemes"] = _with_sizes_joined(entry["schemes"])
        entry["pipelines"] = {n: spec for own in entry["pipelines"] for n, spec in own.items()}
        if entry["windows"] == ["whole"]:
            del entry["windows"]
    return {"seed": parts[0].condition["seed"], "datasets": entries}


def kind_of(name: str, manifest: Entry) -> str:
    """Where a dataset's recordings came from. Older manifests do not say."""
    about = manifest["datasets"][name]
    card, marks = about.get("card", {}), manifest.get("fingerprints", ())
    had_files = any(entry["dataset"] == name and entry["files"] for entry in marks)
    if about["simulated"] and "simulation" in card and not had_files:
        return str(about.get("read_from", "simulation"))
    return str(about.get("read_from", "files" if "files" in card else "moabb"))


def card_of(name: str, manifest: Entry) -> dict[str, Any]:
    """A dataset's card, with no path of the machine that it was read on."""
    card = {**manifest["datasets"][name].get("card", {}), "name": name}
    card.pop("participants", None)  # a copy may lack the file, and the manifest has its content
    return card | {"root": _NO_ROOT} if kind_of(name, manifest) == "files" else card


def card_file(name: str, manifest: Entry) -> str:
    """Its place in the folder of provenance. Names that differ get files that do, anywhere."""
    twins = [other for other in manifest["datasets"] if other.lower() == name.lower()]
    is_plain = len(twins) == 1 and re.fullmatch(_PLAIN_NAME, name)
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:60] or "card"
    return f"cards/{name if is_plain else f'{stem}-{digest(name)[:4]}'}.yaml"


def located(place: str, folder: Path | None) -> str:
    """A file in the folder of provenance."""
    return str(folder / place) if folder else place


def _agree(a: Entry, b: Entry) -> bool:
    alike = all(a[key] == b[key] for key in ("dataset", "scheme"))
    pools = [each.get("pool", each["subjects"]) for each in (a, b)]
    is_pooled = "pool" in a or a["scheme"] == "cross-subject"
    clash = (is_pooled and pools[0] != pools[1]) or a.get("splitter") != b.get("splitter")
    return a["seed"] == b["seed"] and not (alike and clash)


def _entry(part: Part, manifest: Entry, folder: Path | None) -> dict[str, Any]:
    condition = part.condition
    name, has_card = condition["dataset"], kind_of(condition["dataset"], manifest) != "moabb"
    return {
        "name": located(card_file(name, manifest), folder) if has_card else name,
        "subjects": list(condition.get("pool", condition["subjects"])),
        "contrasts": [condition["contrast"]],
        "bands": [condition["band"]],
        "windows": [condition["window"]],
        "channels": [condition["channel_set"].split(",")],
        "schemes": [_scheme(condition, folder)],
        "pipelines": [{own["name"]: _pipeline(own, folder)} for own in part.pipelines],
    }


def _scheme(condition: Entry, folder: Path | None) -> dict[str, Any]:
    name = condition["scheme"]
    if splitter := condition.get("splitter"):
        return {"name": name, "splitter": located(start_of(splitter) or "(not kept)", folder)}
    return {
        "name": name,
        **(SCHEMES[name].load().settings_of(condition) if name in SCHEMES else {}),
    }


def _pipeline(definition: Entry, folder: Path | None) -> dict[str, Any]:
    start = start_of(definition["files"]) if definition.get("files") else None
    base = definition["built_in"] or located(start or "(not kept)", folder)
    spec = {"base": base, "params": definition["params"], "band": definition.get("band")}
    return {key: value for key, value in spec.items() if value}


def _joined(entries: Sequence[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    """Make one of the entries that differ only under ``key``."""
    joined: dict[str, dict[str, Any]] = {}
    for entry in entries:
        first = joined.setdefault(digest(entry | {key: None}), dict(entry))
        first[key] = distinct([*first[key], *entry[key]])
    return list(joined.values())


def _with_sizes_joined(schemes: Sequence[Entry]) -> list[dict[str, Any]]:
    """Make one scheme of the points of a curve that are tested on the same trials."""
    joined: dict[str, dict[str, Any]] = {}
    for scheme in schemes:
        if not (sizes := list(_sizes(scheme))):
            joined[digest(scheme)] = dict(scheme)
            continue
        largest = max(sizes) if len(sizes) > 1 else None
        first = joined.setdefault(digest({**scheme, "train": largest}), dict(scheme))
        first["train"] = ",".join(map(str, sorted({*sizes, *_sizes(first)})))
    return list(joined.values())


def _sizes(scheme: Entry) -> Iterator[int]:
    if scheme["name"] in SCHEMES and SCHEMES[scheme["name"]].load().is_point_of_curve:
        yield from map(int, re.findall("[0-9]+", scheme["train"]))
