"""The unit of samples in files that do not state one."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError

INFERRED_UNIT = "The unit was inferred from the amplitude: {}."
WIDEST_RATIO = 30  # units lie a factor of 1000 apart: beyond its root, one unit fits both better

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_SPELLINGS = {
    "µ": "u",
    "μ": "u",
    "micro": "u",
    "milli": "m",
    "nano": "n",
    "volts": "v",
    "volt": "v",
}


def volts_per(unit: str) -> float:
    """Return the volts in one ``unit``, written as ``uV`` or with a scale, as ``0.002 uV``."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", unit.strip().lower())
    for spelling, short in _SPELLINGS.items():
        text = text.replace(spelling, short)
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([mun]?v)", text)
    if not match or not float(match[1] or 1):
        raise InputError(f"'{unit}' is not a unit. Write V, mV, uV, or a step such as '0.002 uV'.")
    return float(match[1] or 1) * _VOLTS[match[2]]


def is_unit(text: str) -> bool:
    """Whether ``text`` is a unit of voltage."""
    try:
        volts_per(text)
    except InputError:
        return False
    return True


def infer_unit(pieces: Iterable[NDArray[np.floating]]) -> str:
    """Pick the unit under which pieces of ``(..., samples)`` are like EEG: 0.3 to 300 µV."""
    found = [np.empty(0)]
    for piece in pieces:
        # The spread within short stretches ignores offsets and drift.
        if length := min(piece.shape[-1], 64):
            whole = piece[..., : piece.shape[-1] // length * length]
            found.append(whole.reshape(-1, length).std(axis=1))
    spreads = np.concatenate(found)
    spreads = spreads[spreads > 0]
    typical = np.median(spreads) if spreads.size else 1.0
    return "V" if typical < 3e-4 else "mV" if typical < 0.3 else "uV"
