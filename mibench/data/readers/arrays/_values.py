"""What a file's variable becomes once it is loaded, and what its values look like."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench.data._channel_signals import STEPS, SignalSample

Array = NDArray[Any]

FEWEST_SAMPLES = 16
_MOST_LEVELS = 12  # of a column of codes
_LONGEST_TABLE = 1000


class Cells(list["Value"]):
    """A cell array of more than single values, or one field of an array of structs."""


Value = Array | Cells

#: Stands for a pickle or a MATLAB object.
UNREAD = np.empty(0, object)


def is_unread(value: Value) -> bool:
    """Whether this is a pickle or a MATLAB object."""
    return not isinstance(value, Cells) and value.dtype == object


def is_numeric(array: Array) -> bool:
    """Whether an array holds real numbers."""
    return array.dtype.kind in "fiu"


def is_text(array: Array) -> bool:
    """Whether an array holds text."""
    return array.dtype.kind == "U"


def size_of(value: Value) -> int:
    """The count of all values."""
    return sum(map(size_of, value)) if isinstance(value, Cells) else value.size


def shape_of(value: Value) -> tuple[int, ...]:
    """Of cells: their count, and then the shape of the largest."""
    if isinstance(value, Cells):
        return (len(value), *shape_of(max(value, key=size_of)))
    return value.shape


def as_array(value: Value) -> Array:
    """Stack cells of one shape. Any others give an empty array."""
    if not isinstance(value, Cells):
        return value
    cells = list(map(as_array, value))
    return np.array(cells) if len({cell.shape for cell in cells}) == 1 else np.empty(0)


def as_vector(array: Array) -> Array | None:
    """The values of a row, a column or a single number."""
    return array.ravel() if array.squeeze().ndim < 2 else None


def as_wide(matrix: Array) -> Array:
    """A matrix with its longer axis last, as samples are."""
    return matrix if len(matrix) <= matrix.shape[1] else matrix.T


def columns(array: Array) -> list[Array]:
    """The columns of a table, whichever way round it is stored."""
    if array.ndim != 2 or min(array.shape) < 2:
        return []
    return [_as_numbers(line) for line in (array if len(array) < array.shape[1] else array.T)]


def _as_numbers(line: Array) -> Array:
    """Numbers that share a table with text were loaded as text."""
    try:
        return line.astype(float) if is_text(line) else line
    except ValueError:
        return line


def present(vector: Array) -> Array:
    """The values that are neither NaN nor empty."""
    return vector[vector != ""] if is_text(vector) else vector[np.isfinite(vector)]


def is_whole(vector: Array) -> bool:
    """Whether all values that are present are whole numbers."""
    return not is_text(vector) and not (present(vector) % 1).any()


def rises(vector: Array) -> bool:
    """Whether numbers never fall, and mostly rise, as times do."""
    steps = np.diff(present(vector).astype(float)) if is_numeric(vector) else np.empty(0)
    return bool(steps.size and (steps >= 0).all() and np.mean(steps > 0) > 0.4)


def has_trigger_row(value: Value) -> bool:
    """Whether a matrix of samples has a channel that only steps or pulses."""
    if isinstance(value, Cells) or value.ndim != 2 or not is_numeric(value):
        return False
    lines = as_wide(value)
    sample = SignalSample([lines.astype(float, copy=False)])
    return any(sample.fault(row) == STEPS for row in range(len(lines)))


def is_signal(value: Value) -> bool:
    """Whether these may be samples. The columns of a table of events rise, or hold few values."""
    if isinstance(value, Cells):
        return any(map(is_signal, value))
    if not is_numeric(value) or not value.size or value.ndim < 2:
        return False
    if value.squeeze().ndim > 2:
        return True
    lines = as_wide(np.atleast_2d(value.squeeze()))
    length = lines.shape[1]
    some = lines[:64, :: max(length // 500, 1)]
    moving = sum(len(np.unique(line)) > _MOST_LEVELS and not rises(line) for line in some)
    enough = moving > len(some) / 2 or (moving > 1 and length > _LONGEST_TABLE)
    return length >= FEWEST_SAMPLES and enough
