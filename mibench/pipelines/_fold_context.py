"""What a pipeline's steps may know of a fold, and what they are told if they ask for more."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._notes import Note
from mibench.estimators._context import (
    ASIDE,
    ITS_LABELS,
    KEYS,
    LABELLED,
    UNLABELLED,
    Request,
    requests,
)
from mibench.schemes._folds import Fold, Rows


class Given(NamedTuple):
    """The rows of X and y for a fit, its keywords, and notes on what it does not get."""

    rows: Rows
    context: dict[str, Any]
    notes: list[Note]


class FoldContext:
    """``columns`` has ``subjects``, ``sessions``, ``runs`` and ``groups``, for every trial."""

    def __init__(self, estimator: Any, columns: Mapping[str, NDArray[Any]]) -> None:
        asked = requests(estimator)
        self._columns = columns
        self._met = [r for r in asked if r.key in KEYS and r.stopped_by is None]
        self._keys = {request.key for request in self._met}
        self._unmet = [(r, _why_never(r)) for r in asked if not any(r is m for m in self._met)]

    def given(self, X: NDArray[Any], y: NDArray[Any], fold: Fold) -> Given:
        """Give only what is asked for. A step that requires what it cannot get is refused."""
        rows, aside, is_labelled = self._sides(fold)
        # Numbered afresh, so that they tell nothing of the trials outside the fold.
        context: dict[str, Any] = {
            key: pd.factorize(values[rows])[0]
            for key, values in self._columns.items()
            if key in self._keys
        }
        if "is_target" in self._keys:
            context["is_target"] = self._is_target(rows, fold)
        if aside.size and is_labelled and self._keys & {LABELLED, ITS_LABELS}:
            context |= {LABELLED: X[aside], ITS_LABELS: y[aside]}
        if aside.size and self._takes_unlabelled(fold, has_labelled=LABELLED in context):
            context[UNLABELLED] = X[aside]
        return Given(rows, context, list(self._notes(context)))

    def refuse_unmet(self) -> None:
        """Refuse a step that requires what no fold can give it."""
        for request, reason in self._unmet:
            if request.is_required:
                raise InputError(reason)

    def name(self, fold: Fold) -> bytes:
        """Equal for folds that give a fit the same."""
        rows, aside, _ = self._sides(fold)
        targets = self._is_target(rows, fold) if "is_target" in self._keys else rows[:0]
        return b"|".join(part.tobytes() for part in (rows, aside, targets))

    def shows_test_trials(self, fold: Fold) -> bool:
        """Whether a step gets trials that are then tested, without their labels."""
        return UNLABELLED in self._keys and bool(np.isin(fold.aside, fold.test).any())

    def _sides(self, fold: Fold) -> tuple[Rows, Rows, bool]:
        """The rows to train on, those to hand over apart, and whether their labels may go too."""
        if self._keys.isdisjoint(ASIDE):
            return fold.train, fold.train[:0], False
        own = self._is_target(fold.train, fold)
        if not fold.calibrates or own.all():
            return fold.train, fold.aside, fold.aside_is_labelled
        # As in MOABB, they are then not in X, unless the pipeline can tell them there.
        return fold.train if "is_target" in self._keys else fold.train[~own], fold.train[own], True

    def _takes_unlabelled(self, fold: Fold, has_labelled: bool) -> bool:
        """MOABB's modes give one kind. Without a mode, a step gets the most that it takes."""
        if fold.aside.size:
            return UNLABELLED in self._keys and not fold.aside_is_labelled
        steps = {key: {id(r.step) for r in self._met if r.key == key} for key in ASIDE}
        return bool(steps[UNLABELLED] - (steps[LABELLED] if has_labelled else set()))

    def _is_target(self, rows: Rows, fold: Fold) -> NDArray[np.bool_]:
        if (subjects := self._columns.get("subjects")) is None:
            return np.ones(len(rows), dtype=bool)
        return np.asarray(subjects[rows] == subjects[fold.test[0]])

    def _notes(self, context: Mapping[str, Any]) -> Iterator[Note]:
        self.refuse_unmet()
        for _, reason in self._unmet:
            yield Note("unmet-request", reason)
        served = {id(r.step) for r in self._met if r.key in ASIDE and r.key in context}
        told: set[int] = set()
        for request in (r for r in self._met if r.key in ASIDE and r.key not in context):
            reason = f"{_asks(request)}, and this split sets no such trials aside."
            if request.is_required:
                raise NotApplicableError(reason)
            if id(request.step) not in served | told:
                told.add(id(request.step))
                yield Note("unmet-request", reason)


def _asks(request: Request) -> str:
    return f"{type(request.step).__name__} asks for '{request.key}'"


def _why_never(request: Request) -> str:
    if request.key not in KEYS:
        return f"{_asks(request)}, and does not get it. {unknown('name', request.key, KEYS)}"
    wrapper = type(request.stopped_by).__name__
    if not hasattr(request.step, "fit") and not hasattr(request.step, "set_split_request"):
        return f"{_asks(request)}, and does not get it. Derive it from BaseCrossValidator."
    return (
        f"{_asks(request)}, and does not get it: {wrapper} does not pass it on. Move the step out "
        f"of {wrapper}, or have that name '{request.key}' in its own fit and hand it on."
    )
