"""Fitting a pipeline in each fold, and reading its predictions and decision values."""

import random
import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from mibench.estimators._base import context_for, fitted_clone
from mibench.evaluation._schemes import Fold

_NO_DECISIONS = (
    "The estimator has no decision_function or predict_proba with a value per class, "
    "so ROC-AUC rests on its predicted labels."
)


def with_seed(estimator: Any, seed: int) -> Any:
    """Give ``seed`` to every ``random_state`` that has none."""
    unseeded = [
        name
        for name, value in estimator.get_params().items()
        if value is None and name.rpartition("__")[2] == "random_state"
    ]
    return estimator.set_params(**dict.fromkeys(unseeded, seed)) if unseeded else estimator


def seed_globally(seed: int) -> None:
    """An estimator that draws from the global generators must not depend on what ran before."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def declares(estimator: Any, *flags: str) -> bool:
    """Whether the estimator, or one inside it, has one of these attributes set to True."""
    parts = [estimator, *estimator.get_params().values()]
    return any(getattr(part, flag, False) is True for part in parts for flag in flags)


def is_adaptive(estimator: Any) -> bool:
    """Whether it says that it adapts to the test trials, in our word or in pyRiemann's."""
    return declares(estimator, "adaptive", "tsupdate")


class Fitter:
    """Cross-validates one estimator. Sessions tested after the same training share its fit.

    An ``adaptive`` one is fitted anew, or its predictions would depend on what was tested before.
    ``context`` has a value per trial, for the last step's ``fit`` if that names the key.
    """

    def __init__(
        self,
        estimator: Any,
        n_classes: int,
        seed: int,
        adaptive: bool = False,
        context: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self._context = {k: v for k, v in (context or {}).items() if context_for(estimator, {k: v})}
        self._adaptive = adaptive
        self.estimator, self._n_classes, self._seed = estimator, n_classes, seed
        self._trained_on = b""
        self._model: Any = None
        self._seconds = 0.0
        self._fit_notes: list[str] = []

    def predict(self, X: NDArray[Any], y: NDArray[Any], folds: Sequence[Fold]) -> dict[str, Any]:
        """Return what is stored of a cell, with its folds' test trials end to end."""
        predicted, decisions, seconds = [], [], []
        notes: list[str] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for fold in folds:
                if self._adaptive or self._trained_on != fold.train.tobytes():
                    caught.clear()
                    self._fit(X, y, fold)
                    self._fit_notes = _as_notes(caught)
                caught.clear()
                seed_globally(self._seed)
                # Each call gets a copy, so an estimator that writes to its input harms nobody.
                model, trials = self._last_step(X[fold.test])
                predicted.append(self._labels(model, deepcopy(trials), len(fold.test)))
                decision = self._decisions(model, trials, len(fold.test))
                if decision is None:
                    decision = np.eye(self._n_classes)[predicted[-1]]
                    notes.append(_NO_DECISIONS)
                decisions.append(decision)
                seconds.append(self._seconds)
                notes += self._fit_notes + _as_notes(caught)
        return {
            "predicted": np.concatenate(predicted).tolist(),
            "decision": np.concatenate(decisions).tolist(),
            "time": float(np.mean(seconds)),
            "notes": list(dict.fromkeys(notes))[:3],
        }

    def _fit(self, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> None:
        self._trained_on, self._model = b"", None
        trials = X[fold.train]
        seed_globally(self._seed)
        # Numbered afresh, so that they tell nothing of the trials outside the fold.
        context = {key: pd.factorize(v[fold.train])[0] for key, v in self._context.items()}
        start = perf_counter()
        self._model = fitted_clone(self.estimator, trials, y[fold.train], **context)
        self._trained_on, self._seconds = fold.train.tobytes(), perf_counter() - start

    def _last_step(self, trials: Any) -> tuple[Any, Any]:
        """Take the trials through a pipeline's transformers once, for labels and decisions both."""
        model = self._model
        while type(model) is Pipeline:
            *transformers, model = (step for _, step in model.steps)
            for step in transformers:
                if step is not None and not isinstance(step, str):  # "passthrough"
                    trials = step.transform(trials)
        return model, trials

    def _labels(self, model: Any, trials: Any, count: int) -> NDArray[np.int64]:
        labels = np.asarray(model.predict(trials)).ravel()
        if len(labels) != count:
            raise ValueError(f"predict gave {len(labels)} values for {count} trials.")
        if strange := [label for label in labels.tolist() if label not in range(self._n_classes)]:
            raise ValueError(f"predict gave {strange[0]}, which is not one of the labels.")
        return labels.astype(np.int64)

    def _decisions(self, model: Any, trials: Any, count: int) -> NDArray[np.float64] | None:
        for method in ("decision_function", "predict_proba"):  # as scikit-learn's ROC-AUC scorer
            if not hasattr(model, method):
                continue
            values = np.asarray(getattr(model, method)(deepcopy(trials)), dtype=float)
            if np.isnan(values).any():
                raise ValueError(f"{method} gave NaN.")
            order = np.argsort(getattr(model, "classes_", range(self._n_classes)))
            if self._n_classes == 2 and values.size == count:
                values = values.ravel()
                other = -values if method == "decision_function" else 1 - values
                values = np.column_stack([other, values])
            per_pair = self._n_classes > 2 and _decides_per_pair(model)
            if values.shape == (count, self._n_classes) and not (
                per_pair and method == "decision_function"
            ):
                return values[:, order]
        return None


def _decides_per_pair(model: Any) -> bool:
    """Three classes make three pairs, so the shape of the decision values does not tell."""
    if hasattr(model, "steps"):
        return _decides_per_pair(model[-1])
    for wrapped in ("best_estimator_", "final_estimator_", "estimator_"):
        if hasattr(model, wrapped):
            return _decides_per_pair(getattr(model, wrapped))
    return getattr(model, "decision_function_shape", "") == "ovo"


def _as_notes(caught: list[warnings.WarningMessage]) -> list[str]:
    about_the_api = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
    return [
        str(warning.message).strip().partition("\n")[0][:300]
        for warning in caught
        if not issubclass(warning.category, about_the_api)
    ]
