"""The pipeline under test, built, seeded and fitted as a run would."""

import warnings
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mibench._errors import InputError
from mibench.data._channels import make_info
from mibench.estimators._context import ASIDE, PER_TRIAL, fit_with
from mibench.pipelines._fitting import in_short, seed_globally, with_seed
from mibench.pipelines._fold_context import FoldContext
from mibench.pipelines._registry import Entry, require_usable
from mibench.pipelines.check._trials import CHANNELS, SFREQ, TASKS, Trials, in_bands, make_trials

_SEED = 42


class FaultError(Exception):
    """What a check saw go wrong."""


class RefusedError(Exception):
    """The pipeline cannot be run as it is meant to, for the reason and with the fix given."""


class Outputs(NamedTuple):
    """A model's labels, and its decision values or probabilities; if it has none, labels again."""

    labels: NDArray[Any]
    values: NDArray[np.float64]

    @property
    def graded(self) -> bool:
        """Whether ``values`` are more than the labels again."""
        return self.values.ndim == 2

    def rows(self, index: Any) -> "Outputs":
        """Those of some trials."""
        return Outputs(self.labels[index], self.values[index])

    def matches(self, other: "Outputs") -> bool:
        """Whether both agree, but for rounding."""
        return np.array_equal(self.labels, other.labels) and close(self.values, other.values)


class Candidate:
    """A pipeline, with the two-class trials that most checks use."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.info = entry, make_info(CHANNELS, SFREQ)
        self._bank = entry.own_band.bank if entry.own_band else ()
        self.train, self.test = make_trials(0), make_trials(1)

    def new(self, n_classes: int = 2) -> Any:
        """An unfitted estimator."""
        made = with_seed(self.entry.build(self.info, TASKS[:n_classes]), _SEED)
        if not self._bank:
            return made
        return make_pipeline(FunctionTransformer(in_bands, kw_args={"bank": self._bank}), made)

    def fitted(self, trials: Trials) -> Any:
        """A new estimator, fitted on a copy of the trials."""
        model = self.new(len(set(trials.y)))
        try:
            require_usable(model, has_bank=bool(self._bank))
            FoldContext(model, {}).refuse_unmet()
        except InputError as error:
            raise RefusedError(str(error)) from None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit(model, trials.X.copy(), trials.y.copy())
        for said in (in_short(warning.message) for warning in caught):
            if said.startswith("Scoring failed") and len(set(trials.y)) == 2:
                raise RefusedError(
                    "Its search cannot score its candidates, and so chooses nothing. Mend the "
                    f"estimator or the search's scoring. {said}"
                )
        return model

    @cached_property
    def expected(self) -> Outputs:
        """What the first fit made of the test trials."""
        return outputs(self.fitted(self.train), self.test.X.copy())


def fit(model: Any, X: NDArray[Any], y: NDArray[Any]) -> Any:
    """Fit in place, with all that a step may ask for. Half of each class is the target's."""
    is_target = np.zeros(len(y), dtype=bool)
    is_target[np.argsort(y, kind="stable")[1::2]] = True
    offered = dict.fromkeys(PER_TRIAL, is_target.astype(int))
    offered |= {"groups": np.arange(len(y)), "is_target": is_target}
    offered |= dict(zip(ASIDE, (X[is_target], y[is_target], X[is_target]), strict=True))
    seed_globally(_SEED)
    return fit_with(model, X, y, offered)


def outputs(model: Any, X: NDArray[Any], n_classes: int = 2, copy: bool = True) -> Outputs:
    """Predict, and refuse what a run would refuse."""
    seed_globally(_SEED)
    labels = np.asarray(model.predict(X.copy() if copy else X)).ravel()
    if len(labels) != len(X):
        raise FaultError(f"predict gave {len(labels)} values for {len(X)} trials.")
    if strange := [label for label in labels.tolist() if label not in range(n_classes)]:
        raise FaultError(f"predict gave {strange[0]}, which is not one of the labels.")
    for method in ("decision_function", "predict_proba"):
        if hasattr(model, method):
            values = np.asarray(getattr(model, method)(X.copy() if copy else X), dtype=float)
            if np.isnan(values).any():
                raise FaultError(f"{method} gave NaN.")
            return Outputs(labels, values.reshape(len(X), -1))
    return Outputs(labels, labels.astype(float))


def close(a: Any, b: Any) -> bool:
    """Whether two arrays are equal, up to the rounding of single precision."""
    a, b = np.asarray(a), np.asarray(b)
    if a.dtype.names:
        return a.dtype == b.dtype and all(close(a[name], b[name]) for name in a.dtype.names)
    if a.dtype.kind not in "fc":
        return np.array_equal(a, b)
    scale = np.abs(a[np.isfinite(a)]).max(initial=0)
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-5 * scale, equal_nan=True)
