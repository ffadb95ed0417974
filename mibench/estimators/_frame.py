"""From the records of some trials to features, relative to a typical trial of a training set."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats, Indices, check_finite
from ._symmetric import logarithms, matrix_power, upper_triangles

Records = NDArray[np.void]
Views = dict[str, Floats]

_EMPTY_BAND = 0.02  # of the power of the strongest band above the lowest
_FEWEST_FOR_PATTERNS = 5  # channels
_HALF_TRUST = 10  # a session of this many trials is re-centred half-way


class Frame:
    """What is typical of some trials, found without labels. Its first views set their centres."""

    def __init__(self, records: Records, bands: Indices) -> None:
        self.bands = bands
        self.floor = 1e-9 * _usual_power(records).max() or 1e-30
        self.whiteners = {name: _whitener(stack) for name, stack in self._stacks(records).items()}
        self.centres: Views = {}

    def views(self, records: Records, batches: Sequence[Indices] = ()) -> Views:
        """The rows in each of ``batches`` are also re-centred on their own mean."""
        stacks = {}
        for name, stack in self._stacks(records).items():
            if stack.shape[1:] != self.whiteners[name].shape:
                raise ValueError("X has other channels or another length than fit was given.")
            stacks[name] = stack = self.whiteners[name] @ stack @ self.whiteners[name]
            for rows in batches:
                whitener = _whitener(stack[rows], _trust(rows))
                stack[rows] = whitener @ stack[rows] @ whitener
        tangents = tangents_of(stacks["covariances"])
        power = records["power"][:, self.bands] + self.floor
        overall = np.log(power.mean(axis=3))
        views = {
            "tangent": tangents[:, 0],
            "band tangents": tangents[:, 1:],
            "power": np.stack([overall, overall - overall.mean(axis=2, keepdims=True)], axis=1),
            "power over time": np.log(power),
        }
        if "delayed" in stacks:
            views["delayed tangents"] = tangents_of(stacks["delayed"])
        elif "delayed" in (records.dtype.names or ()):
            views["delayed tangents"] = records["delayed"]
        for name, view in views.items():
            view = view.reshape(len(view), -1)
            centre = self.centres.setdefault(name, view.mean(axis=0))
            if len(centre) != view.shape[1]:
                raise ValueError("X has other channels or another length than fit was given.")
            views[name] = view = view - centre
            for rows in batches:
                view[rows] -= _trust(rows) * view[rows].mean(axis=0)
        if stacks["covariances"].shape[2] >= _FEWEST_FOR_PATTERNS:
            views["patterns"] = stacks["covariances"]
        return views | {"waveform": records["wave"]}

    def _stacks(self, records: Records) -> Views:
        stacks = {"covariances": records["covariances"][:, [0, *(self.bands + 1)]]}
        if "delayed" in (records.dtype.names or ()) and records["delayed"].ndim == 4:
            stacks["delayed"] = records["delayed"]  # matrices, and not their logarithms yet
        return stacks


def as_records(X: ArrayLike) -> Records:
    """Read the output of ``TrialViews``."""
    records = np.asarray(X)
    if "wave" not in (records.dtype.names or ()):
        raise ValueError("X must hold the views of each trial. Put TrialViews before this step.")
    for name in records.dtype.names or ():
        check_finite(records[name])
    return records


def bands_with_power(records: Records) -> Indices:
    """Leave out those that hold almost none, as after a band-pass."""
    power = _usual_power(records)
    strongest = power[1:].max() if len(power) > 1 else power[0]
    return np.flatnonzero(power >= _EMPTY_BAND * strongest)


def rows_of_each(labels: ArrayLike | None, n_trials: int) -> list[Indices]:
    """Without labels, all trials are of one kind."""
    labels = np.zeros(n_trials) if labels is None else np.asarray(labels)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def tangents_of(stack: Floats) -> Floats:
    """Map whitened matrices to the upper triangles of their logarithms."""
    return upper_triangles(logarithms(stack))


def _usual_power(records: Records) -> Floats:
    return np.asarray(np.median(records["power"].sum(axis=(2, 3)), axis=0))


def _trust(rows: Indices) -> float:
    return len(rows) / (len(rows) + _HALF_TRUST)


def _whitener(stack: Floats, strength: float = 1.0) -> Floats:
    """Give, for (n_trials, n_kinds, n, n), the matrices that bring a typical trial to identity."""
    # Shape and size are averaged apart, so that a few loud trials decide neither.
    shape = (stack / np.einsum("nkii->nk", stack)[:, :, None, None]).mean(axis=0)
    sizes = np.einsum("kij,nkij->nk", np.linalg.inv(shape), stack) / stack.shape[2]
    return matrix_power(shape * np.exp(np.log(sizes).mean(axis=0))[:, None, None], -strength / 2)
