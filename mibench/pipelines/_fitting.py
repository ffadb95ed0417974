"""Fitting a pipeline in each fold, and reading its predictions and decision values."""

import random
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from mibench._determinism import torch_generator
from mibench._errors import NotApplicableError
from mibench._notes import Note
from mibench.estimators._base import DecisionClassifier, fitted_clone
from mibench.estimators._checks import MissingTrialsError
from mibench.pipelines._chosen import chosen_parameters
from mibench.pipelines._fold_context import FoldContext
from mibench.schemes._folds import Fold

_NO_DECISIONS = Note(
    "labels-only",
    "The estimator has no decision_function or predict_proba with a value per class, "
    "so ROC-AUC rests on its predicted labels.",
    metrics=["roc_auc"],
    brief="ROC-AUC rests on its predicted labels.",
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
    if generator := torch_generator():
        generator.manual_seed(seed)


def declares(estimator: Any, *flags: str) -> bool:
    """Whether the estimator, or one inside it, has one of these attributes set to True."""
    parts = [estimator, *estimator.get_params().values()]
    return any(getattr(part, flag, False) is True for part in parts for flag in flags)


def is_adaptive(estimator: Any) -> bool:
    """Whether it says that it adapts to the test trials, in our word or in pyRiemann's."""
    return declares(estimator, "adaptive", "tsupdate")


@dataclass(frozen=True)
class Fitted:
    """A fold's model, with the time and the warnings of its fit."""

    model: Any
    seconds: float
    notes: list[Note]

    def copied(self) -> "Fitted | None":
        """A model that adapts as it predicts must start each batch from its training."""
        with suppress(Exception):
            return replace(self, model=deepcopy(self.model))
        return None


@dataclass(frozen=True)
class Tested:
    """What a fold's model made of some trials."""

    predicted: NDArray[np.int64]
    decision: NDArray[np.float64]
    seconds: float
    notes: list[Note]
    chosen: dict[str, Any]  # by the searches of its fit

    @property
    def outputs(self) -> NDArray[np.float64]:
        """A row for each trial: its decision values, and then its label."""
        return np.column_stack([self.decision, self.predicted])


class Fitter:
    """Cross-validates one estimator. Sessions tested after the same training share its fit.

    An ``adaptive`` one is copied for each, or its predictions would depend on what was tested
    before. ``context`` has a value per trial under each key, for the steps that ask.
    """

    def __init__(
        self,
        estimator: Any,
        n_classes: int,
        seed: int,
        adaptive: bool = False,
        context: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        self.context = FoldContext(estimator, context or {})
        self.estimator, self.adaptive = estimator, adaptive
        self._n_classes, self._seed = n_classes, seed
        self._latest: tuple[bytes, Fitted] | None = None

    def predict(
        self,
        X: NDArray[Any],
        y: NDArray[Any],
        folds: Sequence[Fold],
        done: Mapping[bytes, Tested] | None = None,
    ) -> dict[str, Any]:
        """Return what is stored of a cell, with its folds' test trials end to end.

        ``done`` has folds that need no fit, by their ``name``.
        """
        tested = [
            (done and done.get(fold.name)) or self.test(self._shared_fit(X, y, fold), X[fold.test])
            for fold in folds
        ]
        notes = {note.message: note for fold in tested for note in fold.notes}
        return {
            "predicted": np.concatenate([fold.predicted for fold in tested]).tolist(),
            "decision": np.concatenate([fold.decision for fold in tested]).tolist(),
            "time": float(np.mean([fold.seconds for fold in tested])),
            "fits": [[fold.seconds, fold.chosen] for fold in tested],
            "notes": [note.to_json() for note in notes.values()][:3],
        }

    def unused(self) -> Self:
        """A copy that keeps no model, which would be served again whatever the labels."""
        fitter = copy(self)
        fitter._latest = None
        return fitter

    def fit_and_test(self, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> Tested:
        """One fold, with a fit of its own."""
        return self.test(self.fit(X, y, fold), X[fold.test])

    def fit(self, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> Fitted:
        """Fit a clone on the fold's training trials."""
        self._latest = None  # its model may share parts with the new one
        rows, context, notes = self.context.given(X, y, fold)
        trials = X[rows]
        seed_globally(self._seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = perf_counter()
            try:
                model = fitted_clone(self.estimator, trials, y[rows], **context)
            except MissingTrialsError as error:
                raise NotApplicableError(str(error)) from None
            return Fitted(model, perf_counter() - start, notes + _as_notes(caught))

    def test(self, fitted: Fitted, trials: NDArray[Any]) -> Tested:
        """Predict the trials, which stay as they are."""
        count, notes = len(trials), []
        seed_globally(self._seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            # Each call gets a copy, so an estimator that writes to its input harms nobody.
            model, features = _last_step(fitted.model, trials.copy(order="K"))
            if _predicts_its_highest(model, self._n_classes):
                decision = self._decisions(model, features, count)
                assert decision is not None
                predicted = decision.argmax(axis=1)
            else:
                predicted = self._labels(model, deepcopy(features), count)
                decision = self._decisions(model, features, count)
        if decision is None:
            decision = np.eye(self._n_classes)[predicted]
            notes.append(_NO_DECISIONS)
        notes += fitted.notes + _as_notes(caught)
        return Tested(predicted, decision, fitted.seconds, notes, chosen_parameters(fitted.model))

    def _shared_fit(self, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> Fitted:
        training = self.context.name(fold)
        if self._latest is None or self._latest[0] != training:
            self._latest = training, self.fit(X, y, fold)
        fitted = self._latest[1]
        if not self.adaptive:
            return fitted
        if copied := fitted.copied():
            return copied
        self._latest = None  # it cannot be copied, so the next session gets a fit of its own
        return fitted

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


def _last_step(model: Any, trials: Any) -> tuple[Any, Any]:
    """Take the trials through a pipeline's transformers once, for labels and decisions both."""
    while type(model) is Pipeline:
        *transformers, model = (step for _, step in model.steps)
        for step in transformers:
            if step is not None and not isinstance(step, str):  # "passthrough"
                trials = step.transform(trials)
    return model, trials


def _predicts_its_highest(model: Any, n_classes: int) -> bool:
    """Our own classifiers' labels follow from their decision values, which saves a second pass."""
    kind = type(model)
    return (
        kind.__module__.startswith("mibench.estimators.")
        and getattr(kind, "predict", None) is DecisionClassifier.predict
        and np.array_equal(model.classes_, range(n_classes))
    )


def _decides_per_pair(model: Any) -> bool:
    """Three classes make three pairs, so the shape of the decision values does not tell."""
    if hasattr(model, "steps"):
        return _decides_per_pair(model[-1])
    for wrapped in ("best_estimator_", "final_estimator_", "estimator_"):
        if hasattr(model, wrapped):
            return _decides_per_pair(getattr(model, wrapped))
    return getattr(model, "decision_function_shape", "") == "ovo"


def in_short(warning: object) -> str:
    """Its first line, and the last too if the first leads to it, as to a traceback's cause."""
    first, *rest = str(warning).strip().splitlines() or [""]
    if rest and first.rstrip().endswith(":"):
        return f"{first.rstrip()[:300]} {rest[-1].strip()[:300]}"
    return first[:300]


def _as_notes(caught: list[warnings.WarningMessage]) -> list[Note]:
    about_the_api = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
    return [
        Note(
            "warning",
            in_short(warning.message),
            brief=getattr(warning.message, "brief", ""),
        )
        for warning in caught
        if not issubclass(warning.category, about_the_api)
    ]
