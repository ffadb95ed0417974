"""The names that can be asked for."""

from collections.abc import Callable

from mibench._errors import InputError, unknown


def available(kind: str, *, everything: bool = False) -> dict[str, str]:
    """Name and describe what can be asked for by name.

    Parameters
    ----------
    kind : {"datasets", "pipelines", "plans", "schemes"}
        Those of installed packages follow the built-in ones, and are not imported.
    everything : bool, default=False
        Add MOABB's imagery datasets, with their tasks.

    Examples
    --------
    >>> import mibench
    >>> "csp-lda" in mibench.available("pipelines")
    True
    """
    from mibench._plugins import plugin_descriptions
    from mibench._shipped import descriptions
    from mibench.pipelines._catalogue import BUILT_IN
    from mibench.schemes._registry import SCHEMES

    kinds: dict[str, Callable[[], dict[str, str]]] = {
        "datasets": lambda: descriptions("datasets"),
        "pipelines": lambda: {name: spec.description for name, spec in BUILT_IN.items()},
        "plans": lambda: descriptions("evaluations"),
        "schemes": lambda: {name: listed.description for name, listed in SCHEMES.items()},
    }
    if kind not in kinds:
        raise InputError(unknown("list", kind, kinds))
    found = kinds[kind]()
    if everything and kind == "datasets":
        from mibench.data._moabb_names import moabb_datasets

        found |= moabb_datasets()
    if kind in ("datasets", "pipelines"):
        found |= plugin_descriptions(kind, found)
    return found
