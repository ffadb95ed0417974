"""From stored results back to the datasets, pipelines and splitters that gave them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mibench._english import listed, plural
from mibench._errors import InputError, unknown
from mibench._files import digest
from mibench._keys import SPLIT_COLUMNS
from mibench._yaml import validate
from mibench.data._card import Card, read_card
from mibench.data._catalogue import open_source
from mibench.data._simulated import SimulatedSource
from mibench.data._source import FileSource, Source
from mibench.engine._store import Store
from mibench.pipelines._catalogue import BUILT_IN
from mibench.pipelines._user_code import load_object
from mibench.plans._conditions import PlannedDataset
from mibench.plans._plan import Plan
from mibench.plans._resolving import resolve
from mibench.results._results import Results, Roots
from mibench.results._stored_code import PROVENANCE, start_of
from mibench.results._stored_plans import Part, as_plan, card_file, card_of, kind_of
from mibench.schemes._registry import SCHEMES

Entry = Mapping[str, Any]


def remember_roots(folder: Path, datasets: Sequence[PlannedDataset]) -> None:
    """Keep this machine's paths in the store, and out of the files that are passed on."""
    for dataset in datasets:
        if root := dataset.source.card.root:
            Store(folder / "store").put("roots", digest(dataset.name), str(root))


class Reopened:
    """A results folder, with the recordings at ``roots``. Its code runs only with ``run_code``."""

    def __init__(self, results: Results, folder: Path, roots: Roots, run_code: bool) -> None:
        self._manifest, self._folder, self._run_code = results.manifest, folder, run_code
        self._place, self._code = folder / PROVENANCE, results._sources
        names = self._manifest["datasets"]
        if isinstance(roots, Mapping):
            for name in roots.keys() - names.keys():
                raise InputError(f"{folder}: {unknown('dataset', name, names)}")
            self._roots = dict(roots)
        else:
            on_disk = [
                name for name in names if kind_of(name, self._manifest) in ("files", "moabb")
            ]
            self._roots = dict.fromkeys(on_disk if roots else (), roots)
        for root in self._roots.values():
            if isinstance(root, str | os.PathLike) and not Path(root).expanduser().is_dir():
                raise InputError(f"{root}: no such folder. Give the one with the recordings.")
        self._sources: dict[str, Source | InputError] = {}

    def why_not(self, part: Part, pipeline: Entry, parts: Sequence[Part]) -> str:
        """What keeps a pipeline's cells from being computed again, if anything."""
        scheme = part.condition["scheme"]
        if scheme not in SCHEMES and not part.condition.get("splitter"):
            return f"This version of mibench has no scheme '{scheme}'."
        if (base := pipeline["built_in"]) and base not in BUILT_IN:
            return f"This version of mibench has no pipeline '{base}'."
        code = [part.condition.get("splitter"), pipeline.get("params_files"), pipeline.get("files")]
        if not (base or code[-1]) or not all(entry["start"] for entry in code if entry):
            return (
                "The folder does not hold its code in a form that can be run. Run it from a file."
            )
        if any(code) and not self._run_code:
            return (
                f"It runs code from the folder. Read {self._place / 'code'}, then add --run-code."
            )
        for entry in filter(None, code):
            if gone := entry["sha256"].keys() - dict(self._code.get(entry["folder"], ())).keys():
                return f"{self._place / 'code' / entry['folder']} lacks {listed(sorted(gone))}."
        for other in with_partners(part, parts):
            if isinstance(source := self._source(other.condition["dataset"]), InputError):
                return str(source)
            if "pool" in other.condition and (lacking := self.lacking(other)):
                return lacks(other, lacking)
        return ""

    def lacking(self, part: Part) -> list[str]:
        """The part's subjects that this copy of the recordings does not have."""
        source = self._source(part.condition["dataset"])
        subjects = part.condition.get("pool", part.condition["subjects"])
        return [s for s in subjects if isinstance(source, Source) and s not in source.subjects]

    def planned(self, parts: Sequence[Part]) -> tuple[Plan, list[PlannedDataset]]:
        """Resolve parts that fit in one plan, and that ``why_not`` has passed."""
        plan = as_plan(parts, self._manifest, self._place)
        names = {p.condition["dataset"] for p in parts}
        given_as = {str(self._place / card_file(name, self._manifest)): name for name in names}
        objects = {
            (part.condition["dataset"], own["name"]): str(self._place / str(start_of(entry)))
            for part in parts
            for own in part.pipelines
            if (entry := own.get("params_files"))
        }
        for dataset in plan["datasets"]:
            name = given_as.get(dataset["name"], dataset["name"])
            dataset["name"] = self._source(name)
            for pipeline, spec in dataset["pipelines"].items():
                if (name, pipeline) in objects:
                    spec["params"] = load_object(objects[name, pipeline])
        asked = validate(Plan, plan)
        return asked, resolve(asked)

    def source(self, name: str) -> Source:
        """A dataset's recordings."""
        if isinstance(found := self._source(name), InputError):
            raise found
        return found

    def _source(self, name: str) -> Source | InputError:
        if name not in self._sources:
            try:
                self._sources[name] = self._open(name)
            except InputError as error:
                self._sources[name] = error
        return self._sources[name]

    def _open(self, name: str) -> Source:
        kind, root = kind_of(name, self._manifest), self._roots.get(name)
        if root is not None and not isinstance(root, str | os.PathLike):
            if (source := open_source(root)).card.name != name:
                raise InputError(f"The dataset given for '{name}' is named '{source.card.name}'.")
            return source
        if kind == "memory":
            raise InputError(
                f"{name} was given in memory. In Python, pass it as root={{{name!r}: dataset}}."
            )
        if kind == "moabb":
            from mibench.data._moabb_names import moabb_classes

            if name.partition("(")[0] not in moabb_classes():
                raise InputError(
                    f"The folder does not say how to read {name}. In Python, pass it as "
                    f"root={{{name!r}: dataset}}."
                )
            return open_source(name, root=Path(root) if root else None)
        path = self._place / card_file(name, self._manifest)
        card = read_card(path) if path.is_file() else validate(Card, card_of(name, self._manifest))
        if kind == "simulation":
            return SimulatedSource(card.model_copy(update={"name": name}))
        root = root or Store(self._folder / "store").get("roots", digest(name))
        if not (root and Path(root).expanduser().is_dir()):
            raise InputError(f"Give the folder of the recordings of {name} with --root.")
        root = Path(root).expanduser().resolve()
        return FileSource(card.model_copy(update={"name": name, "root": root}))


def lacks(part: Part, subjects: Sequence[str]) -> str:
    """Say that they are missing."""
    who = f"{plural('subject', len(subjects))} {listed(subjects, 12)}"
    return f"This copy of {part.condition['dataset']} lacks {who}. Check the root."


def with_partners(part: Part, parts: Sequence[Part]) -> Iterator[Part]:
    """The part, and those of other datasets whose trials it is pooled with."""
    yield part
    own = part.condition
    for other in parts if own.get("across_datasets") else ():
        its = other.condition
        if its["dataset"] != own["dataset"] and all(its[c] == own[c] for c in SPLIT_COLUMNS):
            yield other
