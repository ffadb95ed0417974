"""A linear model of covariances that expects an effect to be local, wherever it lies."""

from collections.abc import Sequence

import numpy as np

from ._checks import Floats
from ._experts import Ridge
from ._symmetric import from_upper_triangles, upper_triangles

Positions = Sequence[Sequence[float] | None]

_REACH, _BLUR = 0.05, 0.02  # metres


class Cap:
    """How near the channels are to each other. One without a position may be near to any."""

    def __init__(self, positions: Positions) -> None:
        places = np.array([(np.nan,) * 3 if own is None else own for own in positions], dtype=float)
        squares = ((places[:, None] - places) ** 2).sum(axis=2)
        self.nearness = np.nan_to_num(np.exp(-squares / (2 * _REACH**2)), nan=1.0)
        blur = np.nan_to_num(np.exp(-squares / (2 * _BLUR**2)), nan=0.0)
        np.fill_diagonal(blur, 1)
        self.blur = blur / np.linalg.norm(blur, axis=1, keepdims=True)

    def blurred(self, tangents: Floats) -> Floats:
        """Average each entry of the tangent vectors with those of neighbouring channels."""
        return upper_triangles(self.blur @ from_upper_triangles(tangents) @ self.blur.T)


class Focal:
    """Ridge on tangent vectors, with each entry weighted by its two channels.

    They count by how near they are to each other, and by how far the class means lie apart in the
    entries around each.
    """

    def __init__(self, nearness: Floats, tangents: Floats, targets: Floats) -> None:
        shares = targets.mean(axis=0)
        means = targets.T @ tangents / targets.sum(axis=0)[:, None]
        between = shares @ (means - shares @ means) ** 2
        within = ((tangents - targets @ means) ** 2).mean(axis=0)
        rows, columns = np.triu_indices(len(nearness))
        effects = np.empty(nearness.shape)
        floor = 1e-6 * (within + between).mean() or 1.0
        effects[rows, columns] = effects[columns, rows] = between / (within + floor)
        relevance = (effects * nearness**2).sum(axis=1) / (nearness**2).sum(axis=1)
        self.scale = nearness[rows, columns] * np.sqrt(relevance[rows] * relevance[columns])
        self.ridge = Ridge(tangents * self.scale, targets, 0.3)

    def __call__(self, tangents: Floats) -> list[Floats]:
        return self.ridge(tangents * self.scale)
