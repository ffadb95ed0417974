"""The names that can be asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from mibench._errors import InputError, unknown

if TYPE_CHECKING:
    pass


def available(kind: str, *, everything: bool = False) -> dict[str, str]:
    """Name and describe what can be asked for by name.

    Parameters
    ----------
    kind : {"datasets", "pipelines", "plans", "schemes"}
        Those of installed packages follow the built-in ones, and are not imported.
    everything : bool, default=False
        Add MOABB's imagery datasets, with their tasks.
    """
    from mibench._plugins import plugin_descriptions
    from mibench._shipped import descriptions
    from mibench.evaluation._catalogue import SCHEMES
    from mibench.pipelines._catalogue import BUILT_IN

    kinds: dict[str, Callable[[], dict[str, str]]] = {
        "datasets": lambda: descriptions("datasets"),
        "pipelines": lambda: {name: spec.description for name, spec in BUILT_IN.items()},
        "plans": lambda: descriptions("evaluations"),
        "schemes": SCHEMES.copy,
    }
    if kind not in kinds:
        raise InputError(unknown("list", kind, kinds))
    found = kinds[kind]()
    if everything and kind == "datasets":
        from mibench.data._catalogue import moabb_datasets

        found |= moabb_datasets()
    if kind in ("datasets", "pipelines"):
        found |= plugin_descriptions(kind, found)
    return found
