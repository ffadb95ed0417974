"""Steps that filter or resample."""

from dataclasses import replace
from fractions import Fraction
from math import isclose

import mne
from pydantic import PositiveFloat
from scipy import signal

from mibench._errors import InputError
from mibench._yaml import BandValue
from mibench.data._recording import Recording, Samples

_NOTCH_SLOPE = 0.5  # Hz from each edge to the pass band
_NOTCH_SECONDS = 3.3 / _NOTCH_SLOPE  # the length of MNE's Hamming design
_WIDEST_NOTCH = 9.0  # Hz; [50, 60] and [50, 100] are lists of frequencies, not edges
_LARGEST_FACTOR = 5000
_SINC_LOBES = 16  # on each side; flat to 85% of the lower Nyquist frequency


def band_pass(recording: Recording, edges: BandValue) -> Recording:
    """MOABB's filter: a zero-phase Butterworth of order 4."""
    if edges is None:
        return recording
    low, high = edges
    require_below_nyquist(recording, high or low or 0, "the band edge")
    design = mne.filter.create_filter(
        None, recording.sfreq, low, high, method="iir", verbose="error"
    )

    def apply(data: Samples) -> Samples:
        return mne.filter.filter_data(
            data, recording.sfreq, low, high, method="iir", iir_params=design, verbose="error"
        )

    return recording.map(apply)


def notch(
    recording: Recording, frequency: PositiveFloat | tuple[PositiveFloat, PositiveFloat]
) -> Recording:
    """MNE's zero-phase FIR notch, between two edges or 1 Hz wide around one frequency."""
    low, high = frequency if isinstance(frequency, tuple) else (frequency - 0.5, frequency + 0.5)
    if not _NOTCH_SLOPE < low < high <= low + _WIDEST_NOTCH:
        raise InputError(
            f"steps: notch: cannot stop {low:g} to {high:g} Hz. Give one frequency, or two rising "
            f"edges above {_NOTCH_SLOPE:g} Hz and at most {_WIDEST_NOTCH:g} Hz apart. "
            "For harmonics, list one notch for each."
        )
    require_below_nyquist(recording, high + _NOTCH_SLOPE, "the notch's upper end")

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
    return recording.map(apply)


def resample(recording: Recording, sfreq: PositiveFloat) -> Recording:
    """Change the sampling rate. Markers keep their times."""
    if sfreq == recording.sfreq:
        return recording

    ratio = Fraction(sfreq / recording.sfreq).limit_denominator(_LARGEST_FACTOR)
    up, down = ratio.as_integer_ratio()
    # A rounded ratio would let the signal slide away from its markers.
    exact = isclose(up / down, sfreq / recording.sfreq, rel_tol=1e-12)
    factor = max(up, down, 2)
    taps = signal.firwin(2 * _SINC_LOBES * factor + 1, 1 / factor, window=("kaiser", 8.0))

    def apply(data: Samples) -> Samples:
        # An offset of millivolts would leak through the filter's ripple.
        offset = data.mean(axis=1, keepdims=True)
        if exact and data.shape[1] > 1:
            return offset + signal.resample_poly(
                data - offset, up, down, axis=1, window=taps, padtype="antireflect"
            )
        return offset + mne.filter.resample(
            data - offset, up=sfreq, down=recording.sfreq, npad="auto", verbose="error"
        )

    return replace(recording.map(apply), sfreq=sfreq)


def require_below_nyquist(recording: Recording, frequency: float, what: str) -> None:
    """Refuse a frequency that the sampling rate cannot carry."""
    if frequency >= recording.sfreq / 2:
        raise InputError(
            f"{recording.origin}: {what} {frequency:g} Hz is not below {recording.sfreq / 2:g} Hz, "
            f"half the sampling rate of {recording.sfreq:g} Hz. Lower it."
        )
