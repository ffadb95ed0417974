"""MNE's zero-phase Butterworth filter, by a quicker way to the same bits where there is one."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from importlib import import_module
from typing import Any

import mne
import numpy as np
import scipy  # its parts load when they are used, and a run from the cache filters nothing

from mibench.data import _large
from mibench.data._recording import Samples


@lru_cache
def butterworth(sfreq: float, low: float | None, high: float | None) -> Any:
    """MNE's design: its ``sos``, and the ``padlen`` that it rings for."""
    return mne.filter.create_filter(None, sfreq, low, high, method="iir", verbose="error")


@lru_cache
def zero_phase(sfreq: float, low: float | None, high: float | None) -> Callable[[Samples], Samples]:
    """The function that filters a segment."""
    if run := _compiled_sections():
        design = butterworth(sfreq, low, high)
        return partial(_both_ways, run, design, scipy.signal.sosfilt_zi(design["sos"]))
    return partial(_large.blockwise, partial(_by_mne, sfreq, low, high), axis=0)


def _by_mne(sfreq: float, low: float | None, high: float | None, data: Samples) -> Samples:
    options = {"method": "iir", "iir_params": butterworth(sfreq, low, high), "verbose": "error"}
    return np.asarray(mne.filter.filter_data(data, sfreq, low, high, **options))


def _both_ways(run: Any, design: Any, settled: Samples, data: Samples) -> Samples:
    """As MNE does: pad each end with its mirror image, and start each pass from rest there."""
    sections = tuple(map(tuple, design["sos"].tolist()))
    pad = min(design["padlen"], data.shape[1] - 1)
    if not (data.flags.c_contiguous and data.flags.writeable and data.dtype == np.float64):
        # One kind of array, so that one version is compiled.
        data = _large.blockwise(lambda part: np.array(part, np.float64, order="C"), data, 0)
    before = np.ascontiguousarray(2 * data[:, :1] - data[:, pad:0:-1])
    after = np.ascontiguousarray(2 * data[:, -1:] - data[:, -2 : -pad - 2 : -1])
    filtered = _large.empty(data.shape)
    state = settled * (before if pad else data)[:, :1, None]
    for given, made in ((before, before), (data, filtered), (after, after)):
        run(sections, state, given, made, False)
    state = settled * (after if pad else filtered)[:, -1:, None]
    for part in (after, filtered):
        run(sections, state, part, part, True)
    return filtered


@cache
def _compiled_sections() -> Any:
    """The compiled filter, if it loads and gives MNE's bits on a probe."""
    probe, design = np.sin(np.arange(9 * 300.0) ** 2).reshape(9, -1), butterworth(100.0, 8, 30)
    try:
        run = import_module("mibench.paradigms._sections").run_sections
        quick = _both_ways(run, design, scipy.signal.sosfilt_zi(design["sos"]), probe)
    except Exception:  # no Numba, one that cannot compile it, or nowhere to keep the result
        return None
    return run if np.array_equal(quick, _by_mne(100.0, 8, 30, probe)) else None
