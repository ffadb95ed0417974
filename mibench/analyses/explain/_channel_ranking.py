"""Putting channels in the order of their use, from training trials alone.

A search with the pipeline itself would take thousands of fits. So a channel is judged by how well
one of its traits differs between the classes. The best is taken and regressed out of the others,
which are then judged by what they add.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mibench.estimators._checks import Floats
from mibench.estimators._covariance import second_moments
from mibench.schemes._folds import Rows

_SPENT = 1e-9  # of a channel's variance


class ChannelRanking:
    """Holds what is computed once for each trial. Nothing in it depends on another trial."""

    def __init__(self, samples: Floats, labels: Rows, sessions: Rows) -> None:
        shape = (*samples.shape[:2], -1)  # a bank's bands count as more samples
        self._samples, self._labels, self._sessions = samples.reshape(shape), labels, sessions
        centred = samples - samples.mean(axis=2, keepdims=True)
        self._moments = [
            second_moments(values.reshape(shape)) for values in (centred, np.diff(samples, axis=2))
        ]

    def orders(self, train: Rows) -> list[Iterator[int]]:
        """The channels' places, the best first: by power, by that of fast changes, by waveform."""
        members = np.eye(self._labels.max() + 1)[:, self._labels[train]]
        of_power = partial(_power_ratio, members, self._sessions[train])
        by_power = [_greedily(moments[train], of_power) for moments in self._moments]
        scatter = _waveform_scatter(self._samples[train], members)
        return [*by_power, _greedily(scatter, lambda sums: _ratio(sums[0], sums[1]))]


def _greedily(moments: Floats, merit_of: Callable[[Floats], Floats]) -> Iterator[int]:
    """``moments`` are matrices of channels' products. Their diagonals give each one's merit."""
    whole, taken = np.einsum("ncc->c", moments), np.zeros(moments.shape[1], dtype=bool)
    while not taken.all():
        variances = np.einsum("ncc->nc", moments)
        is_spent = variances.sum(axis=0) <= _SPENT * whole
        best = int(np.select([taken, is_spent], [-2, -1], merit_of(variances)).argmax())
        yield best
        taken[best] = True
        if not is_spent[best]:
            weights = moments[:, best].sum(axis=0) / variances[:, best].sum()
            moments -= weights[:, None] * moments[:, [best], :]
            moments -= moments[:, :, [best]] * weights


def _power_ratio(members: Floats, sessions: Rows, variances: Floats) -> Floats:
    """The share of the log power's variation within sessions that the class explains."""
    powers = np.log(np.maximum(variances, np.finfo(float).tiny))
    for session in np.unique(sessions):
        powers[sessions == session] -= powers[sessions == session].mean(axis=0)
    of_means = np.sum((members @ powers) ** 2 / members.sum(axis=1)[:, None], axis=0)
    return _ratio(of_means, np.sum(powers**2, axis=0))


def _waveform_scatter(trials: Floats, members: Floats) -> Floats:
    """The sums of products between the classes' mean waveforms, and within the classes."""
    counts = members.sum(axis=1)
    means = np.tensordot(members / counts[:, None], trials, 1)
    apart = (means - trials.mean(axis=0)) * np.sqrt(counts)[:, None, None]
    within = trials - means[members.argmax(axis=0)]
    return np.stack([second_moments(part).sum(axis=0) for part in (apart, within)])


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))
