"""From sources to a continuous recording with markers."""

import mne
import numpy as np

from mibench.simulation._head import Vector, rows
from mibench.simulation._signals import draw_timeline
from mibench.simulation._sources import Run, Source, sources
from mibench.simulation._spec import Simulation

# Each is a pair of electrodes, which also picks up a little of what these positions do.
_EOG = {"VEOG": ["Fp1", "F9"], "HEOG": ["F10", "F9"]}
_EMG = {"EMG1": ["FT9", "T9"], "EMG2": ["FT10", "T10"]}
_LEAK, _GAIN_BESIDE = 0.3, 2.5
_ELECTRODE_SPREAD = 0.03  # SD of an electrode's log gain, from session to session
_BLOCK = 2048  # samples mixed at a time, to stay in the processor's cache


def simulate_run(spec: Simulation, subject: int, session: int, number: int) -> mne.io.RawArray:
    """Record one run, in volts. It depends on nothing but the arguments, which count from 1."""
    run = Run(spec, subject, session, number)
    time = draw_timeline(run.of_run("cues"), spec.each_run[number - 1], spec.timing, spec.sfreq)
    pairs = (_EOG if spec.eog else {}) | (_EMG if spec.emg else {})
    names = [*spec.channels, *pairs]
    kinds = ["eog" if name in _EOG else "emg" if name in _EMG else "eeg" for name in names]

    active = list(sources(run, time))
    gains = run.of_session("electrodes").lognormal(0, _ELECTRODE_SPREAD, (len(names), 1))
    mixing = (1e-6 * gains * _mixing(spec, pairs, active)).astype(np.float32)
    # Uniform noise is several times quicker to draw than Gaussian, and any filter makes it so.
    rng, width = run.of_run("sensors"), 1e-6 * spec.noise.sensor * 12**0.5
    data = np.empty((len(names), time.size))
    for first in range(0, time.size, _BLOCK):
        block = mixing @ np.array([source.signal[first : first + _BLOCK] for source in active])
        block += width * (rng.random(block.shape, np.float32) - 0.5)
        data[:, first : first + _BLOCK] = block

    info = mne.create_info(names, spec.sfreq, kinds)
    info["description"] = "Simulated by mibench"
    raw = mne.io.RawArray(data, info, verbose="error")
    onsets = np.array(time.onsets) / spec.sfreq
    return raw.set_annotations(mne.Annotations(onsets, 0.0, list(time.cues)))


def _mixing(spec: Simulation, pairs: dict[str, list[str]], active: list[Source]) -> Vector:
    """Shape (channels, sources)."""
    scalp = np.column_stack([source.scalp for source in active])
    eeg = scalp[rows(spec.channels)]
    if spec.reference:
        eeg -= scalp[rows([spec.reference])]
    others = []
    for name, sites in pairs.items():
        plus, minus = scalp[rows(sites)]
        beside = [source.beside == name for source in active]
        others.append(np.where(beside, _GAIN_BESIDE, _LEAK * (plus - minus)))
    return np.vstack([eeg, *others])
