"""SciPy's ``sosfilt``, compiled to run on many channels at once.

One channel's recursion has to wait for each sample before the next. Side by side, channels fill
the processor's vectors. Each does the same operations in the same order, and so gets the same bits.
"""

import numpy as np
from numba import njit, uintp

from mibench.data._recording import Samples

_LANES, _TILE = 32, 64  # channels and samples at a time, which stay in the nearest cache


@njit(cache=True, nogil=True)
def run_sections(sections: Samples, state: Samples, x: Samples, y: Samples, back: bool) -> None:
    """Filter the rows of ``x`` into ``y``, which may be ``x``. With ``back``, start at their end.

    ``state`` is ``(rows, sections, 2)``, and is left as the last sample leaves it.
    """
    n_rows, n_times = x.shape
    for top in range(0, n_rows, _LANES):
        rows = min(_LANES, n_rows - top)
        lanes = -(-rows // 8) * 8 if rows > 4 else rows  # whole vectors
        tile, z = np.zeros((_TILE, lanes)), np.zeros((len(sections), 2, lanes))
        for row, section, delay in np.ndindex(rows, len(sections), 2):
            z[section, delay, row] = state[top + row, section, delay]
        for done in range(0, n_times, _TILE):
            size = min(_TILE, n_times - done)
            first = uintp(n_times - done - size if back else done)
            for row in range(uintp(rows)):
                for t in range(uintp(size)):
                    tile[t, row] = x[uintp(top) + row, first + t]
            _filter_tile(sections, z, tile, size, back)
            for row in range(uintp(rows)):
                for t in range(uintp(size)):
                    y[uintp(top) + row, first + t] = tile[t, row]
        for row, section, delay in np.ndindex(rows, len(sections), 2):
            state[top + row, section, delay] = z[section, delay, row]


@njit(nogil=True)
def _filter_tile(sections: Samples, z: Samples, tile: Samples, size: int, back: bool) -> None:
    for s in range(len(sections)):
        b0, b1, b2 = sections[s, 0], sections[s, 1], sections[s, 2]
        a1, a2 = sections[s, 4], sections[s, 5]
        near, far = z[s, 0], z[s, 1]
        for step in range(size):
            values = tile[size - 1 - step if back else step]
            for lane in range(len(values)):
                given = values[lane]
                out = b0 * given + near[lane]
                near[lane] = b1 * given - a1 * out + far[lane]
                far[lane] = b2 * given - a2 * out
                values[lane] = out
