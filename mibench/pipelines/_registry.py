"""From what a user calls a pipeline to an estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from sklearn.base import clone

from mibench._errors import InputError, unknown
from mibench.pipelines import _builtin
from mibench.pipelines._catalogue import DESCRIPTIONS
from mibench.pipelines._user_code import Packed, load_object, pack, unpacked


@dataclass(frozen=True)
class Entry:
    """A pipeline under its name in the results. Text is resolved where the work is done."""

    name: str
    spec: Any
    files: Packed = ()

    def build(self, info: Any = None, tasks: Sequence[str] | None = None) -> Any:
        """Make a new, unfitted estimator for these channels and classes."""
        if isinstance(self.spec, str) and self.spec in DESCRIPTIONS:
            return _builtin.build(self.spec, info, tasks)
        made = (
            load_object(unpacked(self.spec, self.files))
            if isinstance(self.spec, str)
            else self.spec
        )
        if isinstance(made, type) or not hasattr(made, "fit"):
            offered = {"info": info, "tasks": tasks and sorted(tasks)}
            made = made(**{k: v for k, v in offered.items() if k in signature(made).parameters})
        _require_classifier(made)
        return clone(made)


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


def find_entries(pipelines: Any) -> list[Entry]:
    """Check and name a list of pipelines, or a mapping from names to pipelines."""
    if isinstance(pipelines, Mapping):
        return [find_entry(spec, str(name)) for name, spec in pipelines.items()]
    entries: dict[str, Entry] = {}
    for item in pipelines if isinstance(pipelines, list | tuple) else [pipelines]:
        for entry in find_entries(item) if isinstance(item, Mapping) else [find_entry(item)]:
            if entries.setdefault(entry.name, entry) != entry:
                raise InputError(
                    f"Two pipelines are both named '{entry.name}'. Name them apart: "
                    "in a plan or in Python, give a mapping from names to pipelines."
                )
    return list(entries.values())


def find_entry(spec: Any, name: str | None = None) -> Entry:
    """Check a built-in's name, ``FILE.py:OBJECT``, an estimator, or a function that makes one."""
    if not isinstance(spec, str):
        if not (hasattr(spec, "fit") or callable(spec)):
            raise InputError(
                f"{spec!r:.80} is no pipeline. Give a name or a scikit-learn classifier."
            )
        if hasattr(spec, "fit") and not isinstance(spec, type):
            _require_classifier(spec)
        return Entry(name or getattr(spec, "__name__", type(spec).__name__), spec)
    if spec in DESCRIPTIONS:
        return Entry(name or spec, spec)
    parts = [part.strip() for part in spec.split(",") if part.strip()]
    if parts[1:] and (":" not in spec or all(p in DESCRIPTIONS or ":" in p for p in parts)):
        flags = " ".join(f"--pipeline {part}" for part in parts)
        raise InputError(
            f"'{spec}' names several pipelines. Repeat the flag, as in {flags}; "
            "in a plan or in Python, give a list."
        )
    location, _, attribute = spec.rpartition(":")
    if not location:
        hint = f" For your own, write {spec}:OBJECT." if spec.endswith(".py") else ""
        raise InputError(unknown("pipeline", spec, DESCRIPTIONS) + hint)
    is_file = location.endswith(".py")
    resolved = f"{Path(location).expanduser().resolve()}:{attribute}" if is_file else spec
    found = load_object(resolved)
    try:
        if isinstance(found, str):
            raise InputError("It is text. Give a scikit-learn classifier.")
        find_entry(found)
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    if not is_file:
        return Entry(name or spec, spec)
    path = Path(resolved.rpartition(":")[0])
    return Entry(name or f"{path.name}:{attribute}", resolved, pack(path))
