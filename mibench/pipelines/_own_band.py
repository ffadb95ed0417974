"""A band, or a bank of them, that one pipeline gets in place of the run's."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mibench._errors import InputError
from mibench._labels import Band, band_label, parse_band

_STEP = 4  # Hz, as in MOABB's filter-bank paradigms
_MOABB_SPAN = (8.0, 32.0)


class OwnBand(NamedTuple):
    """With a ``bank``, trials have a last axis for its bands, and ``band`` spans them."""

    band: Band | None
    bank: tuple[Band, ...] = ()

    def __str__(self) -> str:
        return ",".join(map(band_label, self.bank or [self.band]))


def parse_own_band(value: Any) -> OwnBand:
    """Read a band, or a list of bands."""
    if isinstance(value, str) and value.count("-") > 1 and "," in value:
        value = value.split(",")
    is_list = isinstance(value, list | tuple) and bool(value)
    if not (is_list and all(isinstance(band, list | tuple) or "-" in str(band) for band in value)):
        return OwnBand(parse_band(value))
    bank = [band for band in map(parse_band, value) if band]
    if len(bank) < len(value):
        raise InputError(f"{value!r} is no bank. Give each band its edges, as in [8-12, 12-16].")
    lows, highs = ([band[side] for band in bank] for side in (0, 1))
    low = None if None in lows else min(filter(None, lows))
    return OwnBand((low, None if None in highs else max(filter(None, highs))), tuple(bank))


def as_bank(own: OwnBand | None) -> OwnBand:
    """MOABB's bank of 4 Hz bands: over its own span, or over the band that was given."""
    if own and own.bank:
        return own
    low, high = (own.band or (None, None)) if own else _MOABB_SPAN
    if low is None or high is None:
        raise InputError(f"A filter bank needs both edges of its band, as in 4-40, not {own}.")
    edges = [*np.arange(low, high, _STEP).tolist(), high]
    return OwnBand((low, high), tuple(pairwise(edges)))


def wants_bank(estimator: Any) -> bool:
    """Whether it holds MOABB's ``FilterBank``, which takes trials with an axis of bands."""
    from mibench.estimators._context import all_parts

    kinds = (kind for part in all_parts(estimator) for kind in type(part).__mro__)
    return any(k.__name__ == "FilterBank" and k.__module__.startswith("moabb.") for k in kinds)
