"""Putting quicker twins in the place of a user's unchanged pyRiemann steps."""

from copy import copy
from functools import lru_cache
from typing import Any

from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline


def quickened(estimator: Any) -> Any:
    """Give one that predicts the same. The estimator itself stays as it is.

    Only scikit-learn's own containers are entered: a user's may look at its steps' classes.
    """
    kind: Any = type(estimator)
    if kind is Pipeline and not estimator.memory:
        twin = copy(estimator)
        twin.steps = [(name, quickened(step)) for name, step in estimator.steps]
        return twin
    if kind in (GridSearchCV, RandomizedSearchCV):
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


@lru_cache
def _twin_of(kind: type, methods: tuple[Any, ...]) -> type | None:
    """``methods`` are part of the key, so that a class that is patched later is tried again."""
    from mibench.pipelines._quick_riemann import QUICK, agrees

    return QUICK[kind] if kind in QUICK and agrees(kind) else None
