"""Splitting a pipeline into the steps that treat each trial alone, and the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline

from mibench.estimators._context import ASIDE, requests

# Their tags do not tell which of pyRiemann's steps learn, so these are known by name.
_KNOWN_TO_LEARN_NOTHING = {"pyriemann.estimation.Covariances"}


def split_per_trial(estimator: Any) -> tuple[list[Any], Any]:
    """Return the leading steps that may be computed once per trial, and the estimator to fit."""
    # Calibration trials that are asked for apart come raw, so X has to as well.
    if type(estimator) is not Pipeline or any(r.key in ASIDE for r in requests(estimator)):
        return [], estimator
    steps = estimator.steps
    count = next((n for n, (_, step) in enumerate(steps[:-1]) if not _is_per_trial(step)), None)
    count = len(steps) - 1 if count is None else count
    rest = steps[-1][1] if count == len(steps) - 1 else estimator[count:]
    return [step for _, step in steps[:count]], rest


def apply_per_trial(steps: Sequence[Any], values: NDArray[Any]) -> NDArray[Any]:
    """Take trials through the leading steps."""
    for step in steps:
        values = np.asarray(clone(step).fit_transform(values))
    return values


def _is_per_trial(step: Any) -> bool:
    kind = type(step)
    if kind is Pipeline or kind is FeatureUnion:
        parts = step.steps if kind is Pipeline else step.transformer_list
        return all(_is_per_trial(part) for _, part in parts)
    # The promise is not inherited: a subclass may well learn something.
    declared = vars(kind).get("per_trial") is True and not requests(step)
    return declared or f"{kind.__module__}.{kind.__name__}" in _KNOWN_TO_LEARN_NOTHING
