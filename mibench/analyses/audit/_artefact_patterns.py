"""The scalp patterns of the artefacts that go with the class, found on training trials alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import kruskal

from mibench.analyses.audit._ridge import Floats, centred
from mibench.analyses.audit._shuffles import Rows

_DIFFERS = 0.01  # p of a source's power; lenient, as the source was chosen on the same trials
_WAVES = 3  # the eyes' field has three dimensions
_NEW = 0.1  # of a pattern, that the earlier ones must leave unexplained
_SPREAD_SOURCES, _SPREAD_RATIO = 3, 1.5


class Field(NamedTuple):
    """An artefact's own frequencies in each trial, over the whole head."""

    known: NDArray[np.bool_]  # the trials that have it
    waves: Floats  # (trials, channels, times)
    covariances: Floats
    near: NDArray[np.bool_]  # the channels at which the artefact is strongest
    most: int | None  # sources whose power differs


class Patterns(NamedTuple):
    """``basis`` is ``(channels, sources)``. ``is_spread``: like sources lie all over the cap."""

    basis: Floats
    is_spread: bool


def artefact_patterns(fields: Sequence[Field], train: Rows, labels: Rows, runs: Rows) -> Patterns:
    """Those that differ between the classes, and are strongest where the artefact is."""
    found: list[Floats] = []
    is_spread = False
    for field in fields:
        rows = train[field.known[train]]
        if len(classes := np.unique(labels[rows])) < 2:
            continue
        contrasts = centred((labels[rows, None] == classes).astype(float), runs[rows])
        waves = _axes(np.tensordot(contrasts, field.waves[rows], (0, 0)))
        found += [axis for axis in waves if _is_near(axis, field.near)][:_WAVES]
        covariances, near, strong_elsewhere = field.covariances[rows], [], 0
        for axis in _axes(np.tensordot(contrasts, covariances, (0, 0))):
            power = centred(np.log(np.maximum(covariances @ axis @ axis, 1e-12)), runs[rows])
            groups = [power[labels[rows] == label] for label in classes]
            if np.ptp(power) < 1e-9 or kruskal(*groups).pvalue > _DIFFERS:
                continue
            if _is_near(axis, field.near):
                near.append(axis)
            elif np.ptp([group.mean() for group in groups]) > np.log(_SPREAD_RATIO):
                strong_elsewhere += 1
        found += near[: field.most]
        is_spread |= field.most is None and strong_elsewhere >= max(_SPREAD_SOURCES, len(near) / 2)
    return Patterns(_orthonormal(found, len(fields[0].near)), is_spread)


def _axes(differences: Floats) -> Floats:
    """The directions in which the classes differ, the largest first: ``(axes, channels)``."""
    if not differences.size:
        return np.empty((0, differences.shape[1]))
    axes, sizes, _ = np.linalg.svd(np.hstack(list(differences)), full_matrices=False)
    return np.asarray(axes.T[sizes > 1e-9 * sizes[0]])


def _is_near(pattern: Floats, near: NDArray[np.bool_]) -> bool:
    # Measured from the median channel, the strongest site is the same in any reference.
    return bool(
        near[np.abs(pattern - np.median(pattern)).argmax()] or near[np.abs(pattern).argmax()]
    )


def _orthonormal(patterns: Sequence[Floats], size: int) -> Floats:
    basis = np.empty((size, 0))
    for pattern in patterns:
        rest = pattern - basis @ (basis.T @ pattern)
        if (length := np.linalg.norm(rest)) > _NEW:
            basis = np.column_stack([basis, rest / length])
    return basis
