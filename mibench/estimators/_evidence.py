"""A decoder without settings: several kinds of evidence, weighed inside the training set."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls
from sklearn.model_selection import StratifiedKFold
from sklearn.utils import Tags

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, Indices, check_finite, check_fitted, encode_labels
from ._experts import Patterns, Ridge, Sparse, Waveform
from ._symmetric import compose, matrix_power, upper_triangles

Views = dict[str, Floats]

#: What is fitted on each view.
_EXPERTS: dict[str, Callable[[Floats, Floats], Callable[[Floats], list[Floats]]]] = {
    "tangent": partial(Ridge, penalty=0.3),
    "band tangents": Ridge,
    "delayed tangents": Ridge,
    "patterns": Patterns,
    "power": partial(Sparse, threshold=1.0),
    "power over time": partial(Sparse, threshold=1.5),
    "waveform": Waveform,
}
_INNER_FOLDS = 5
_WEIGHT_PENALTY = 30  # in trials: with few, the weights stay small and spread out
_EMPTY_BAND = 0.02  # of the power of the strongest band above the lowest
_FEWEST_FOR_PATTERNS = 5  # channels
_HALF_TRUST = 10  # a session of this many trials is re-centred half-way


class EvidenceStack(DecisionClassifier):
    """Weigh linear models of band power, coupling, time-frequency detail and waveforms.

    Each model predicts the training trials from five contiguous stratified folds. Non-negative
    ridge regression on those predictions gives the weights, and all are refitted on every trial.
    It takes the output of :class:`TrialViews`.

    Parameters
    ----------
    adaptive : bool, default=False
        Re-centre each training session, and each batch of trials to predict, on its own mean,
        without labels. A prediction then depends on the rest of its batch, which should be one
        session with its classes in about the training proportions.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    evidence_ : dict
        Each view's share of the weight.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(24, 3, 128))
    >>> trials[::2, 0] *= 3
    >>> views = TrialViews(sfreq=128).transform(trials)
    >>> EvidenceStack().fit(views[:20], ["left", "right"] * 10).predict(views[20:]).tolist()
    ['left', 'right', 'left', 'right']
    """

    def __init__(self, *, adaptive: bool = False) -> None:
        self.adaptive = adaptive

    def fit(self, X: ArrayLike, y: ArrayLike, sessions: ArrayLike | None = None) -> Self:
        """Fit on records. ``sessions`` labels each trial's session, for ``adaptive``."""
        records = _as_records(X)
        self.classes_, codes = encode_labels(y, len(records))
        power = np.median(records["power"].sum(axis=(2, 3)), axis=0)
        strongest = power[1:].max() if len(power) > 1 else power[0]
        self.bands_ = np.flatnonzero(power >= _EMPTY_BAND * strongest)
        self.floor_ = 1e-9 * power.max() or 1e-30
        self.whiteners_ = {name: _whitener(stack) for name, stack in self._stacks(records).items()}
        self.centres_: Views = {}
        views = self._views(records, sessions)
        targets = np.eye(len(self.classes_))[codes]
        self.priors_ = targets.mean(axis=0)
        self.experts_ = {name: _EXPERTS[name](view, targets) for name, view in views.items()}
        held_out = {name: _held_out(name, view, targets, codes) for name, view in views.items()}
        owners = np.repeat(list(held_out), [len(opinions) for opinions in held_out.values()])
        self.weights_, shares = _weights(np.concatenate(list(held_out.values())), targets)
        self.evidence_ = {name: float(shares[owners == name].sum()) for name in views}
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's score; for two classes, the second one's lead."""
        check_fitted(self, "weights_")
        views = self._views(_as_records(X), None)
        opinions = [
            opinion for name, view in views.items() for opinion in self.experts_[name](view)
        ]
        return as_decision(self.priors_ + np.tensordot(self.weights_, opinions, axes=1))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.one_d_array = True  # a record for each trial
        return tags

    def _stacks(self, records: NDArray[np.void]) -> Views:
        stacks = {"covariances": records["covariances"][:, [0, *(self.bands_ + 1)]]}
        if "delayed" in (records.dtype.names or ()):
            stacks["delayed"] = records["delayed"]
        return stacks

    def _views(self, records: NDArray[np.void], sessions: ArrayLike | None) -> Views:
        labels = np.zeros(len(records)) if sessions is None else np.asarray(sessions)
        batches = []  # the rows of each session that is to be re-centred
        if self.adaptive:
            batches = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        stacks = {}
        for name, stack in self._stacks(records).items():
            if stack.shape[1:] != self.whiteners_[name].shape:
                raise ValueError("X has other channels or another length than fit was given.")
            stacks[name] = stack = self.whiteners_[name] @ stack @ self.whiteners_[name]
            for rows in batches:
                whitener = _whitener(stack[rows], _trust(rows))
                stack[rows] = whitener @ stack[rows] @ whitener
        tangents = _tangents(stacks["covariances"])
        power = records["power"][:, self.bands_] + self.floor_
        overall = np.log(power.mean(axis=3))
        views = {
            "tangent": tangents[:, 0],
            "band tangents": tangents[:, 1:],
            "power": np.stack([overall, overall - overall.mean(axis=2, keepdims=True)], axis=1),
            "power over time": np.log(power),
        }
        if "delayed" in stacks:
            views["delayed tangents"] = _tangents(stacks["delayed"])
        for name, view in views.items():
            view = view.reshape(len(view), -1)
            views[name] = view = view - self.centres_.setdefault(name, view.mean(axis=0))
            for rows in batches:
                view[rows] -= _trust(rows) * view[rows].mean(axis=0)
        if stacks["covariances"].shape[2] >= _FEWEST_FOR_PATTERNS:
            views["patterns"] = stacks["covariances"]
        return views | {"waveform": records["wave"]}


def _as_records(X: ArrayLike) -> NDArray[np.void]:
    records = np.asarray(X)
    if "wave" not in (records.dtype.names or ()):
        raise ValueError("X must hold the views of each trial. Put TrialViews before this step.")
    for name in records.dtype.names or ():
        check_finite(records[name])
    return records


def _trust(rows: Indices) -> float:
    return len(rows) / (len(rows) + _HALF_TRUST)


def _whitener(stack: Floats, strength: float = 1.0) -> Floats:
    """Give, for (n_trials, n_kinds, n, n), the matrices that bring a typical trial to identity."""
    # Shape and size are averaged apart, so that a few loud trials decide neither.
    shape = (stack / np.einsum("nkii->nk", stack)[:, :, None, None]).mean(axis=0)
    sizes = np.einsum("kij,nkij->nk", np.linalg.inv(shape), stack) / stack.shape[2]
    return matrix_power(shape * np.exp(np.log(sizes).mean(axis=0))[:, None, None], -strength / 2)


def _tangents(stack: Floats) -> Floats:
    """Map whitened matrices to the upper triangles of their logarithms."""
    values, vectors = np.linalg.eigh(stack)
    return upper_triangles(compose(np.log(np.maximum(values, 1e-300)), vectors))


def _held_out(name: str, view: Floats, targets: Floats, codes: Indices) -> Floats:
    """Give (n_opinions, n_trials, n_classes), each trial judged by a model that has not seen it."""
    n_folds = min(_INNER_FOLDS, np.bincount(codes).min())
    if n_folds < 2:  # nothing can be held out, and each opinion then counts about equally
        return np.array(_EXPERTS[name](view, targets)(view))
    folds = list(StratifiedKFold(n_folds).split(codes, codes))
    parts = [_EXPERTS[name](view[train], targets[train])(view[test]) for train, test in folds]
    return np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate([test for _, test in folds]))]


def _weights(opinions: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Return each opinion's weight, and its share of the whole."""
    flat, wanted = opinions.reshape(len(opinions), -1), (targets - targets.mean(axis=0)).ravel()
    sizes = np.sqrt((flat**2).mean(axis=1))
    sizes[sizes < 1e-12] = np.inf
    flat = flat / sizes[:, None]
    penalty = _WEIGHT_PENALTY / (len(targets) * (targets.shape[1] - 1))
    root = np.linalg.cholesky(flat @ flat.T / wanted.size + penalty * np.eye(len(flat)))
    # If nothing predicts, a trace of every opinion still ranks the trials.
    weights = nnls(root.T, np.linalg.solve(root, flat @ wanted / wanted.size))[0] + 1e-6
    return weights / sizes, weights / weights.sum()
