"""Functions of symmetric matrices, singly or in stacks."""

import math

import numpy as np

from ._checks import Floats


def compose(values: Floats, axes: Floats) -> Floats:
    """Build matrices from their eigenvalues and eigenvectors."""
    return (axes * values[..., None, :]) @ axes.mT


def matrix_power(matrices: Floats, exponent: float) -> Floats:
    """Raise positive definite matrices to a power."""
    values, axes = np.linalg.eigh(matrices)
    return compose(values**exponent, axes)


def logarithms(matrices: Floats) -> Floats:
    """The logarithms of positive definite matrices."""
    values, axes = np.linalg.eigh(matrices)
    return compose(np.log(np.maximum(values, 1e-300)), axes)


def upper_triangles(matrices: Floats) -> Floats:
    """Flatten them, with √2 on the entries off the diagonal so that norms are kept."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def from_upper_triangles(vectors: Floats) -> Floats:
    """Undo :func:`upper_triangles`."""
    size = math.isqrt(2 * vectors.shape[-1])
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), dtype=np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return (vectors / np.where(rows == columns, 1, np.sqrt(2))).take(places, axis=-1)
