"""Putting quicker twins in the place of a user's unchanged pyRiemann steps."""

from copy import copy
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline


def quickened(estimator: Any) -> Any:
    """Give one that predicts the same. The estimator itself stays as it is.

    Only scikit-learn's own containers are entered: a user's code may look at the fitted steps.
    """
    kind: Any = type(estimator)
    if kind is Pipeline and not estimator.memory:
        twin = copy(estimator)
        twin.steps = [(name, quickened(step)) for name, step in estimator.steps]
        return twin
    if kind in (GridSearchCV, RandomizedSearchCV) and not _calls_back(estimator):
        twin = copy(estimator)
        twin.estimator = quickened(estimator.estimator)
        return twin
    if not kind.__module__.startswith("pyriemann.") or any(map(callable, vars(estimator).values())):
        return estimator
    methods = tuple(v for base in kind.__mro__[:-1] for v in vars(base).values() if callable(v))
    if quick := _twin_of(kind, methods):
        estimator = copy(estimator)
        estimator.__class__ = quick
    return estimator


def _calls_back(search: Any) -> bool:
    return callable(search.refit) or not isinstance(search.scoring, str | None)


def _is_installed(method: Any) -> bool:
    """Whether it and all that it wraps are a package's, and so neither patched nor edited."""
    code, inner = getattr(method, "__code__", None), getattr(method, "__wrapped__", None)
    folders = pairwise(Path(code.co_filename).parts) if code else ()
    is_theirs = any(a.endswith("-packages") and b in ("pyriemann", "sklearn") for a, b in folders)
    return is_theirs and (inner is None or _is_installed(inner))


@lru_cache
def _twin_of(kind: type, methods: tuple[Any, ...]) -> type | None:
    """``methods`` are part of the key, so that a class that is patched later is tried again."""
    from mibench.pipelines._quick_riemann import QUICK, agrees

    return (
        QUICK[kind] if kind in QUICK and all(map(_is_installed, methods)) and agrees(kind) else None
    )
