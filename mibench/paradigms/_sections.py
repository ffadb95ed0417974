"""SciPy's ``sosfilt``, compiled to run on eight channels at once.

One channel's recursion has to wait for each sample before the next. Side by side, channels fill
the processor's vectors. Each does the same operations in the same order, and so gets the same bits.
Numba does not find this form itself, and its loops take three times as long: so ``_filter_block``
is written in LLVM's vectors, which compile for any processor.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core.cgutils import get_item_pointer
from numba.extending import intrinsic

from mibench.data._recording import Samples

Sections = tuple[tuple[float, ...], ...]
_SIDE = 8  # of a block: channels, and samples
_VECTOR = ir.VectorType(ir.DoubleType(), _SIDE)


@njit(cache=True, nogil=True)
def run_sections(sections: Sections, state: Samples, x: Samples, y: Samples, back: bool) -> None:
    """Filter the rows of ``x`` into ``y``, which may be ``x``. With ``back``, start at their end.

    ``state`` is ``(rows, sections, 2)``, and is left as the last sample leaves it.
    """
    n_rows, n_times = x.shape
    whole, delays = n_times - n_times % _SIDE, np.empty((len(sections), 2, _SIDE))
    for top in range(0, n_rows, _SIDE):
        for lane, section, delay in np.ndindex(_SIDE, len(sections), 2):
            delays[section, delay, lane] = state[min(top + lane, n_rows - 1), section, delay]
        for done in range(0, whole, _SIDE):
            first = n_times - _SIDE - done if back else done
            _filter_block(sections, delays, x, y, top, n_rows - 1, first, back)  # type: ignore[call-arg]
        for lane, section, delay in np.ndindex(min(_SIDE, n_rows - top), len(sections), 2):
            state[top + lane, section, delay] = delays[section, delay, lane]
    for row, done in np.ndindex(n_rows, n_times - whole):
        at = n_times - 1 - whole - done if back else whole + done
        given = x[row, at]
        for section, (b0, b1, b2, _, a1, a2) in enumerate(sections):
            out = b0 * given + state[row, section, 0]
            state[row, section, 0] = b1 * given - a1 * out + state[row, section, 1]
            state[row, section, 1] = b2 * given - a2 * out
            given = out
        y[row, at] = given


@intrinsic  # type: ignore[untyped-decorator]
def _filter_block(
    _: Any, sections: Any, delays: Any, x: Any, y: Any, top: Any, last: Any, first: Any, back: Any
) -> Any:
    """Filter eight samples from ``first`` on, of eight rows from ``top``. ``last`` fills up."""
    number = types.intp
    return types.void(sections, delays, x, y, number, number, number, types.boolean), _write_block


def _write_block(context: Any, code: Any, signature: Any, arguments: Any) -> None:
    sections, delays, x, y = zip(signature.args[:4], arguments[:4], strict=True)
    top, last, first, back = arguments[4:]
    add, subtract, multiply, number = code.fadd, code.fsub, code.fmul, top.type

    def place(array: Any, *index: Any) -> Any:
        opened = context.make_array(array[0])(context, code, array[1])
        return code.bitcast(
            get_item_pointer(context, code, array[0], opened, index), _VECTOR.as_pointer()
        )

    def in_order(samples: list[Any]) -> list[Any]:
        return [code.select(back, *pair) for pair in zip(samples[::-1], samples, strict=True)]

    rows = [code.add(top, number(lane)) for lane in range(_SIDE)]
    rows = [code.select(code.icmp_signed("<", row, last), row, last) for row in rows]
    samples = in_order(_transposed(code, [code.load(place(x, r, first), align=8) for r in rows]))
    for section in range(len(sections[0])):
        b0, b1, b2, _, a1, a2 = (
            _repeated(code, code.extract_value(sections[1], [section, at])) for at in range(6)
        )
        kept = [place(delays, number(section), number(delay), number(0)) for delay in (0, 1)]
        near, far = (code.load(own, align=8) for own in kept)
        for at, given in enumerate(samples):
            samples[at] = out = add(multiply(b0, given), near)
            near = add(subtract(multiply(b1, given), multiply(a1, out)), far)
            far = subtract(multiply(b2, given), multiply(a2, out))
        for value, own in zip((near, far), kept, strict=True):
            code.store(value, own, align=8)
    for row, values in zip(rows, _transposed(code, in_order(samples)), strict=True):
        code.store(values, place(y, row, first), align=8)


def _shuffled(code: Any, one: Any, other: Any, picks: list[int]) -> Any:
    return code.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), _SIDE)(picks))


def _repeated(code: Any, value: Any) -> Any:
    holder = code.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return _shuffled(code, holder, holder, [0] * _SIDE)


def _transposed(code: Any, rows: list[Any]) -> list[Any]:
    """Riffling the upper four rows with the lower four, three times over, turns a block."""
    half = _SIDE // 2
    riffles = [[start + n // 2 + _SIDE * (n % 2) for n in range(_SIDE)] for start in (0, half)]
    for _ in range(3):
        rows = [
            _shuffled(code, rows[n], rows[n + half], own) for n in range(half) for own in riffles
        ]
    return rows
