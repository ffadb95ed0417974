"""Steps that filter or resample."""

from dataclasses import replace
from fractions import Fraction
from math import ceil, isclose

import mne
import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import PositiveFloat

from mibench._errors import InputError
from mibench._yaml import BandValue
from mibench.data._recording import Recording, Samples
from mibench.paradigms._butterworth import butterworth, zero_phase

_NOTCH_SLOPE = 0.5  # Hz from each edge to the pass band
_NOTCH_SECONDS = 3.3 / _NOTCH_SLOPE  # the length of MNE's Hamming design
_WIDEST_NOTCH = 9.0  # Hz; [50, 60] and [50, 100] are lists of frequencies, not edges
_FEWEST_CYCLES = 2  # of a high-pass edge, in a trial that is filtered on its own
_LARGEST_FACTOR = 5000
_BLOCK = 32  # output samples to a row of the matrix product
_SINC_LOBES = 16  # on each side; flat to 85% of the lower Nyquist frequency


def band_pass(recording: Recording, edges: BandValue) -> Recording:
    """MOABB's filter: a zero-phase Butterworth of order 4."""
    if edges is None:
        return recording
    low, high = edges
    require_below_nyquist(recording, high or low or 0, "the band edge")
    return _warn_of_short_trials(recording, low).map(zero_phase(recording.sfreq, low, high))


def causal_band_pass(recording: Recording, edges: BandValue) -> Recording:
    """The same Butterworth, run forward only."""
    if edges is None:
        return recording
    require_below_nyquist(recording, edges[1] or edges[0] or 0, "the band edge")
    return _forward(recording, butterworth(recording.sfreq, *edges)["sos"])


def _forward(recording: Recording, sections: Samples) -> Recording:
    """It starts as if the first sample had always been there, so an offset does not ring."""
    settled = scipy.signal.sosfilt_zi(sections)[:, None, :]
    return recording.map(
        lambda data: scipy.signal.sosfilt(sections, data, zi=settled * data[:, :1])[0]
    )


def notch(
    recording: Recording, frequency: PositiveFloat | tuple[PositiveFloat, PositiveFloat]
) -> Recording:
    """MNE's zero-phase FIR notch, between two edges or 1 Hz wide around one frequency."""
    low, high = _notch_edges(recording, frequency)

    def apply(data: Samples) -> Samples:
        offset = data.mean(axis=1, keepdims=True)
        return offset + mne.filter.notch_filter(
            data - offset,
            recording.sfreq,
            (low + high) / 2,
            notch_widths=high - low,
            trans_bandwidth=2 * _NOTCH_SLOPE,
            verbose="error",
        )

    if min(s.data.shape[1] for s in recording.segments) < _NOTCH_SECONDS * recording.sfreq:
        recording = recording.warn(
            f"notch: some stretches of signal are shorter than the filter ({_NOTCH_SECONDS:g} s), "
            "so it removes only part of the mains there."
        )
    return recording.map_channels(apply)


def causal_notch(recording: Recording, frequency: float | tuple[float, float]) -> Recording:
    """A Butterworth band-stop, run forward only: the FIR notch would lag by seconds."""
    low, high = _notch_edges(recording, frequency)
    edges = (low - _NOTCH_SLOPE, high + _NOTCH_SLOPE)
    return _forward(
        recording, scipy.signal.butter(2, edges, "stop", fs=recording.sfreq, output="sos")
    )


def _notch_edges(
    recording: Recording, frequency: float | tuple[float, float]
) -> tuple[float, float]:
    low, high = frequency if isinstance(frequency, tuple) else (frequency - 0.5, frequency + 0.5)
    if not _NOTCH_SLOPE < low < high <= low + _WIDEST_NOTCH:
        raise InputError(
            f"steps: notch: cannot stop {low:g} to {high:g} Hz. Give one frequency, or two rising "
            f"edges above {_NOTCH_SLOPE:g} Hz and at most {_WIDEST_NOTCH:g} Hz apart. "
            "For harmonics, list one notch for each."
        )
    require_below_nyquist(recording, high + _NOTCH_SLOPE, "the notch's upper end")
    return low, high


def resample(recording: Recording, sfreq: PositiveFloat) -> Recording:
    """Change the sampling rate. Markers keep their times."""
    if sfreq == recording.sfreq:
        return recording

    up, down, taps = _resampler(recording.sfreq, sfreq)
    # A rounded ratio would let the signal slide away from its markers.
    exact = isclose(up / down, sfreq / recording.sfreq, rel_tol=1e-12)

    def apply(data: Samples) -> Samples:
        # An offset of millivolts would leak through the filter's ripple.
        offset = data.mean(axis=1, keepdims=True)
        if exact and up == 1 and data.shape[1] > len(taps):
            return offset + _decimate(data, offset, down, taps)
        if exact and data.shape[1] > 1:
            return offset + scipy.signal.resample_poly(
                data - offset, up, down, axis=1, window=taps, padtype="antireflect"
            )
        return offset + mne.filter.resample(
            data - offset, up=sfreq, down=recording.sfreq, npad="auto", verbose="error"
        )

    return replace(recording.map_channels(apply), sfreq=sfreq)


def causal_resample(recording: Recording, sfreq: float) -> Recording:
    """The same filter, whose delay is left in. The new rate is the one that its ratio gives."""
    if sfreq == recording.sfreq:
        return recording
    up, down, taps = _resampler(recording.sfreq, sfreq)

    def apply(data: Samples) -> Samples:
        changes = scipy.signal.upfirdn(up * taps, data - data[:, :1], up, down)
        return np.asarray(data[:, :1] + changes[:, : ceil(data.shape[1] * up / down)])

    return replace(recording.map(apply), sfreq=recording.sfreq * up / down)


def _resampler(old: float, new: float) -> tuple[int, int, Samples]:
    up, down = Fraction(new / old).limit_denominator(_LARGEST_FACTOR).as_integer_ratio()
    factor = max(up, down, 2)
    return (
        up,
        down,
        scipy.signal.firwin(2 * _SINC_LOBES * factor + 1, 1 / factor, window=("kaiser", 8.0)),
    )


def _decimate(data: Samples, offset: Samples, down: int, taps: Samples) -> Samples:
    """``resample_poly(data - offset, 1, down, ...)`` as matrix products, which are far quicker."""
    n_out, reach, stride = ceil(data.shape[1] / down), len(taps) // 2, _BLOCK * down
    n_blocks = ceil(n_out / _BLOCK)
    shifted = np.zeros((stride - down + len(taps), _BLOCK))
    for column in range(_BLOCK):
        shifted[column * down :][: len(taps), column] = taps[::-1]
    blocks = np.empty((len(data), n_blocks, _BLOCK))
    beyond = np.zeros(stride)  # only outputs past the end see these
    for row, series in enumerate(data):
        padded = np.pad(series - offset[row], reach, "reflect", reflect_type="odd")
        windows = sliding_window_view(np.concatenate([padded, beyond]), len(shifted))
        blocks[row] = windows[::stride][:n_blocks].copy() @ shifted
    return blocks.reshape(len(data), -1)[:, :n_out]


def _warn_of_short_trials(recording: Recording, low: float | None) -> Recording:
    seconds = min(segment.data.shape[1] for segment in recording.segments) / recording.sfreq
    if not (recording.already_cut and low and seconds * low < _FEWEST_CYCLES):
        return recording
    return recording.warn(
        f"Trials that are already cut, of {seconds:.3g} s, are short for a filter from {low:g} Hz, "
        "whose edges distort them and can lower scores. Filter before cutting, or raise that edge."
    )


def require_below_nyquist(recording: Recording, frequency: float, what: str) -> None:
    """Refuse a frequency that the sampling rate cannot carry."""
    if frequency >= recording.sfreq / 2:
        raise InputError(
            f"{recording.origin}: {what} {frequency:g} Hz is not below {recording.sfreq / 2:g} Hz, "
            f"half the sampling rate of {recording.sfreq:g} Hz. Lower it."
        )
