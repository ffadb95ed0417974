"""What the searches in a fitted model chose."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mibench._files import digest

#: Where scikit-learn's ``LogisticRegressionCV``, ``RidgeClassifierCV`` and ``RFECV`` keep theirs.
_OF_CV_MODELS = ("C_", "alpha_", "l1_ratio_", "n_features_")
_HOLD_NO_SEARCH = (np.ndarray, int, float, str, type(None))
_DEEPEST = 8


def chosen_parameters(model: Any) -> dict[str, Any]:
    """Name each as its search does, and by the search's place too if several have that name."""
    found = list(_searches(model, (), set()))
    uses = Counter(name for _, chosen in found for name in chosen)
    return {
        "__".join([*place, name]) if uses[name] > 1 else name: storable(value)
        for place, chosen in found
        for name, value in chosen.items()
    }


def parameters_of(estimator: Any) -> dict[str, Any]:
    """All its parameters at any depth, with a step as the name of its class."""
    found = {"": estimator, **estimator.get_params()}
    return {
        name or "class": type(value).__name__ if _is_step(value) else storable(value)
        for name, value in found.items()
        if name.rpartition("__")[2] not in ("steps", "transformer_list")
    }


def storable(value: Any) -> Any:
    """A parameter's value as JSON can hold it: itself, or else text that tells it from others."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(repr(value).split()))
    is_abridged = isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and "..." in text
    return f"{text} #{digest(value)[:12]}" if is_abridged else text


def _is_step(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _searches(
    value: Any, place: tuple[str, ...], seen: set[int]
) -> Iterator[tuple[tuple[str, ...], Mapping[str, Any]]]:
    if id(value) in seen or len(place) > _DEEPEST:
        return
    if hasattr(value, "fit") and not isinstance(value, type):
        seen.add(id(value))
        held = getattr(value, "__dict__", {})
        if isinstance(chosen := held.get("best_params_"), Mapping):
            yield place, chosen
        elif type(value).__name__.endswith("CV"):
            own = {name[:-1]: np.squeeze(held[name])[()] for name in _OF_CV_MODELS if name in held}
            yield place, {name: its for name, its in own.items() if its is not None}
        for name, part in held.items():
            if isinstance(part, _HOLD_NO_SEARCH):
                continue
            named = () if name in ("steps", "transformer_list") else (name.strip("_"),)
            yield from _searches(part, (*place, *named), seen)
    elif isinstance(value, tuple) and len(value) > 1 and isinstance(value[0], str):
        yield from _searches(value[1], (*place, value[0]), seen)  # a named step
    elif isinstance(value, dict | list | tuple) and len(value) <= 1000:
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            is_named = isinstance(part, tuple) and part and isinstance(part[0], str)
            label = () if is_named else (re.sub(r"\W+", "_", str(key)).strip("_"),)
            yield from _searches(part, (*place, *label), seen)
