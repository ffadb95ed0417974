"""From what a user calls a pipeline to an estimator."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._plugins import find_plugin, plugins
from mibench.estimators._domains import step_without_domains
from mibench.pipelines._catalogue import BUILT_IN, build
from mibench.pipelines._chosen import storable
from mibench.pipelines._moabb_yaml import MoabbPipeline
from mibench.pipelines._networks import braindecode_models
from mibench.pipelines._own_band import OwnBand, as_bank, parse_own_band, wants_bank
from mibench.pipelines._user_code import ByValue, Packed, load_object, pack, unpacked
from mibench.pipelines._variants import parse_value, parse_variant, vary

_KEYS = ("base", "params", "band", "sweep")
_VARIANT_FORM = "as in csp3: {base: multi-csp, params: {n_pairs: 3}}"


@dataclass(frozen=True)
class Entry:
    """A pipeline under its name in the results. Text is resolved where the work is done."""

    name: str
    spec: Any
    files: Packed = ()
    params: tuple[tuple[str, Any], ...] = ()
    folder: Path | None = None  # where a module that is not installed is looked for
    own_band: OwnBand | None = None
    #: If it is one point of a sweep: that's name, and the parameters that it varies.
    sweep: tuple[str, tuple[str, ...]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        spec = self.spec if isinstance(self.spec, str | MoabbPipeline) else ByValue(self.spec)
        return Entry, tuple((vars(self) | {"spec": spec}).values())

    @property
    def is_built_in(self) -> bool:
        """Whether all its code is mibench's, whatever its parameters."""
        return isinstance(self.spec, str) and self.spec in BUILT_IN

    def build(self, info: Any = None, tasks: Sequence[str] | None = None) -> Any:
        """Make a new, unfitted estimator for these channels and classes."""
        made = self.original(info, tasks)
        if not self.is_built_in:
            made = clone(made)
        try:
            return vary(made, dict(self.params)) if self.params else made
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def original(self, info: Any = None, tasks: Sequence[str] | None = None) -> Any:
        """The estimator as its author gives it: not cloned, and without ``params``."""
        if self.is_built_in:
            return build(self.spec, info, tasks, self.own_band)
        made = self.spec
        if isinstance(made, str):
            made = load_object(unpacked(made, self.files), self.folder)
        if _is_moabb_dict(made):
            made = made["pipeline"]
        if isinstance(made, type) or not hasattr(made, "fit"):
            offered = {"info": info, "tasks": sorted(tasks) if tasks else tasks}
            named = {k: v for k, v in offered.items() if k in signature(made).parameters}
            # It may call set_fit_request, and a worker does not have the user's configuration.
            with config_context(enable_metadata_routing=True):
                made = made(**named)
        _require_classifier(made)
        return made


def _require_classifier(made: Any) -> None:
    last = made
    while getattr(last, "steps", None) and hasattr(last, "named_steps"):
        last = last.steps[-1][1]
    # A stack has no `predict` until it is fitted, but its class has.
    predicts = hasattr(last, "predict") or hasattr(type(last), "predict")
    if not (predicts and hasattr(made, "fit") and hasattr(made, "get_params")):
        raise InputError(
            f"{type(last).__name__} is no scikit-learn classifier. "
            "It needs fit, predict and get_params (inherit from BaseEstimator)."
        )


def require_usable(estimator: Any, has_bank: bool) -> None:
    """Name the usual causes for which others' steps fail in words that would not help."""
    if wants_bank(estimator) and not has_bank:
        raise InputError(
            "It holds MOABB's FilterBank, and its trials have one band. Give it a bank, as in "
            "{base: ..., band: [8-12, 12-16, 16-20]}."
        )
    if (step := step_without_domains(estimator)) is not None:
        raise InputError(
            f"{type(step).__name__} needs each trial's domain in its label. Wrap it, with the "
            "steps after it, in mibench.estimators.WithDomains."
        )


def find_entries(pipelines: Any) -> list[Entry]:
    """Check and name a list of pipelines, or a mapping from names to pipelines."""
    if isinstance(pipelines, Mapping):
        if _is_moabb_dict(pipelines):
            return [find_entry(pipelines)]
        if "base" in pipelines and (keys := [key for key in _KEYS[1:] if key in pipelines]):
            raise InputError(
                f"A pipeline with 'base' and '{keys[0]}' needs a name, {_VARIANT_FORM}."
            )
        return [entry for name, spec in pipelines.items() for entry in _points(spec, str(name))]
    entries: dict[str, Entry] = {}
    for item in pipelines if isinstance(pipelines, list | tuple) else [pipelines]:
        for entry in find_entries(item) if isinstance(item, Mapping) else [find_entry(item)]:
            if entries.setdefault(entry.name, entry) != entry:
                raise InputError(
                    f"Two pipelines are both named '{entry.name}'. Name them apart: write "
                    "NAME=PIPELINE, or give a mapping from names to pipelines."
                )
    return list(entries.values())


def _points(spec: Any, name: str) -> list[Entry]:
    """The pipeline, or with a ``sweep`` a variant of it for each combination of the values."""
    if not (isinstance(spec, Mapping) and "sweep" in spec):
        return [find_entry(spec, name)]
    sweep = spec["sweep"]
    lists = list(sweep.values()) if isinstance(sweep, Mapping) else []
    if not lists or not all(
        isinstance(v, list | tuple | range | np.ndarray) and len(v) for v in lists
    ):
        raise InputError(f"{name}: give 'sweep' a list for each parameter, as in {{C: [1, 10]}}.")
    base = find_entry({key: own for key, own in spec.items() if key != "sweep"}, f"{name}(…)")
    keys, points = tuple(map(str, sweep)), {}
    for values in product(*(v.tolist() if isinstance(v, np.ndarray) else v for v in lists)):
        params = dict(zip(keys, values, strict=True))
        terms = ", ".join(f"{key}={storable(value)}" for key, value in params.items())
        points[terms] = replace(_varied(base, f"{name}({terms})", params), sweep=(name, keys))
    return list(points.values())


def find_entry(spec: Any, name: str | None = None) -> Entry:
    """Check a pipeline: text, a ``base`` with ``params``, an estimator, or what makes one."""
    if _is_moabb_dict(spec):
        entry = _from_object(spec["pipeline"], name or spec.get("name"))
        return replace(entry, own_band=_bank_of(spec))
    if isinstance(spec, Mapping):
        for key in spec.keys() - set(_KEYS):
            raise InputError(f"{name}: {unknown('key', key, _KEYS)}")
        params = spec.get("params") or {}
        if name is None or "base" not in spec or not isinstance(params, Mapping):
            raise InputError(f"{name or spec}: give a name, 'base' and 'params', {_VARIANT_FORM}.")
        base = find_entry(spec["base"])
        if "band" in spec:
            try:
                base = _with_band(base, parse_own_band(spec["band"]))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return _varied(base, name, params)
    if not isinstance(spec, str | Path):
        return _from_object(spec, name)
    variant = parse_variant(str(spec))
    entry = _from_text(variant.base)
    if variant.name or variant.params:
        terms = ", ".join(f"{key}={value}" for key, value in variant.params.items())
        return _varied(entry, name or variant.name or f"{entry.name}({terms})", variant.params)
    return replace(entry, name=name) if name else entry


def _with_band(base: Entry, own: OwnBand) -> Entry:
    if base.is_built_in and BUILT_IN[base.spec].has_bank:
        if own.band:
            as_bank(own)  # refuses a band that it could not divide
    elif base.is_built_in and own.bank:
        raise InputError(f"{base.spec} takes one band, as in band: 8-30, and no list of them.")
    return replace(base, own_band=as_bank(own) if base.own_band else own)


def _varied(base: Entry, name: str, params: Mapping[Any, Any]) -> Entry:
    changes = dict(base.params) | {str(key): parse_value(value) for key, value in params.items()}
    entry = replace(base, name=name, params=tuple(changes.items()))
    is_a_version = entry.is_built_in and entry.spec.rpartition("-v")[0] == name
    if name in BUILT_IN and entry != Entry(name, entry.spec if is_a_version else name):
        raise InputError(f"'{name}' is a built-in's name. Give your pipeline one of its own.")
    if changes and (entry.is_built_in or isinstance(entry.spec, MoabbPipeline)):
        from mibench.data._channels import make_info

        # A misspelt parameter should stop the run now, not fail each of its cells.
        with suppress(NotApplicableError):
            entry.build(make_info(("F3", "F5", "CP3", "CP5"), 256.0), ("left", "right"))
    return entry


def _from_object(spec: Any, name: str | None = None) -> Entry:
    if not (hasattr(spec, "fit") or callable(spec)):
        raise InputError(f"{spec!r:.80} is no pipeline. Give a name or a scikit-learn classifier.")
    if hasattr(spec, "fit") and not isinstance(spec, type):
        _require_classifier(spec)
    return Entry(
        name or getattr(spec, "__name__", type(spec).__name__), spec, own_band=_bank_of(spec)
    )


def _is_moabb_dict(found: Any) -> bool:
    """MOABB's Python files hold ``PIPELINE = {"name": …, "paradigms": …, "pipeline": …}``."""
    return isinstance(found, Mapping) and {"paradigms", "pipeline"} <= found.keys()


def _bank_of(found: Any) -> OwnBand | None:
    """MOABB's bank, for a pipeline that is written for its filter-bank paradigms."""
    paradigms = None
    if isinstance(found, MoabbPipeline):
        paradigms, found = found.paradigms, found()
    elif _is_moabb_dict(found):
        paradigms, found = found["paradigms"], found["pipeline"]
    names = [paradigms] if isinstance(paradigms, str) else paradigms or ()
    is_listed = names and all(str(name).startswith("FilterBank") for name in names)
    with suppress(Exception):  # a faulty estimator fails its own cells
        is_listed = is_listed or (not isinstance(found, type) and wants_bank(found))
    return as_bank(None) if is_listed else None


def _from_text(spec: str) -> Entry:
    if spec in BUILT_IN:
        return Entry(spec, spec)
    if spec.lower().endswith((".yml", ".yaml")):
        found = MoabbPipeline.read(Path(spec).expanduser().resolve())
        name = found.path.name if found.name in BUILT_IN else found.name
        return Entry(name, found, own_band=_bank_of(found))
    parts = [part.strip() for part in spec.split(",") if part.strip()]
    if len(parts) > 1 and (":" not in spec or all(p in BUILT_IN or ":" in p for p in parts)):
        flags = " ".join(f"--pipeline {part}" for part in parts)
        raise InputError(
            f"'{spec}' names several pipelines. Repeat the flag, as in {flags}; "
            "in a plan or in Python, give a list."
        )
    location, _, attribute = spec.rpartition(":")
    if not location or attribute.startswith(("\\", "/")):  # that colon is a drive's, as in C:\my.py
        return _from_plugin(spec)
    if location in ("braindecode", "braindecode.models") and (network := _network(attribute)):
        return network
    if not location.endswith(".py"):
        bank = _bank_of(_pipeline_at(spec, Path.cwd()))
        return Entry(spec, spec, folder=Path.cwd(), own_band=bank)
    path = Path(location).expanduser().resolve()
    bank = _bank_of(_pipeline_at(f"{path}:{attribute}"))
    return Entry(f"{path.name}:{attribute}", f"{path}:{attribute}", pack(path), own_band=bank)


def _network(name: str) -> Entry | None:
    model = braindecode_models().get(name.lower())
    return Entry(model, "braindecode", params=(("model", model),)) if model else None


def _from_plugin(name: str) -> Entry:
    if (plugin := find_plugin("pipelines", name)) is None:
        if network := _network(name):
            return network
        hint = f" For your own, write {name}:OBJECT." if name.endswith(".py") else ""
        known = [*BUILT_IN, *plugins("pipelines"), *braindecode_models().values()]
        raise InputError(unknown("pipeline", name, known) + hint)
    try:
        bank = _bank_of(_pipeline_at(plugin.target))
    except InputError as error:
        raise InputError(f"'{name}' of the package {plugin.package} is broken. {error}") from error
    return Entry(name, plugin.target, own_band=bank)


def _pipeline_at(spec: str, folder: Path | None = None) -> Any:
    found = load_object(spec, folder)
    try:
        if isinstance(found, str):
            raise InputError("It is text. Give a scikit-learn classifier.")
        _from_object(found["pipeline"] if _is_moabb_dict(found) else found)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    return found
