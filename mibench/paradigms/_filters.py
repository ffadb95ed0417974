"""Steps that filter or resample."""

from dataclasses import replace

import mne
from pydantic import PositiveFloat

from mibench._errors import InputError
from mibench.data._recording import Recording, Samples
from mibench.data._yaml import BandValue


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


def resample(recording: Recording, sfreq: PositiveFloat) -> Recording:
    """Change the sampling rate. Markers keep their times."""
    if sfreq == recording.sfreq:
        return recording

    def apply(data: Samples) -> Samples:
        # An offset of millivolts would leak through the filter's ripple.
        offset = data.mean(axis=1, keepdims=True)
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
