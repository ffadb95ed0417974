"""What each cleaning step takes out of a real recording of blinks, jaw clenches and alpha.

    python benchmarks/cleaning.py OpenBCI_GUI-v6-blinks-jawClench-alpha.txt

It prints RMS amplitudes in µV, as a Markdown table.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from mibench.data._recording import BadSpan, Recording, Segment
from mibench.paradigms._steps import make_step, resolve_steps

SFREQ = 250.0
CHANNELS = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
# In seconds. The file has no markers, so these are model-labelled, from its traces.
BLINKS, CLENCHES, QUIET = [(4.8, 6.4), (15.2, 16.6)], [(8.2, 14.2), (82, 85.4)], [(20, 74)]
MEASURES = {
    "Blinks (Fp2, 1-10 Hz)": (["Fp2"], (1, 10), BLINKS),
    "Clenches (C3, C4, P7, P8, 30-100 Hz)": (["C3", "C4", "P7", "P8"], (30, 100), CLENCHES),
    "Alpha at rest (O1, O2)": (["O1", "O2"], (8, 13), QUIET),
    "Alpha at rest (Fp2)": (["Fp2"], (8, 13), QUIET),
    "Alpha band in clenches (O1, O2)": (["O1", "O2"], (8, 13), CLENCHES),
}
STEPS = {
    "before": [],
    **{f"`{name}`": [name] for name in ("eog_regression", "ica", "sobi", "bss_cca")},
    "`bss_cca`, `min_strength: 1.5`": [{"bss_cca": {"min_strength": 1.5}}],
}


def cleaned(path: Path, steps: list) -> Recording:
    data = pd.read_csv(path, comment="%").iloc[:, 1:9].to_numpy().T * 1e-6
    # Every channel swings widely in the first and the last seconds.
    segment = Segment(data, bad=[BadSpan(0, 3, "settling"), BadSpan(86, 90, "movement")])
    recording = _through(
        Recording(path.name, [segment], SFREQ, CHANNELS, ["eeg"] * 8),
        [{"notch": 60}, {"notch": 120}],
    )
    if "eog_regression" in steps:
        recording = replace(recording, kinds=["eog"] + ["eeg"] * 7)
    return _through(recording, steps)


def _through(recording: Recording, steps: list) -> Recording:
    for step in resolve_steps(steps, None):
        recording = make_step(*step)(recording)
    return recording


def amplitudes(recording: Recording) -> list[float]:
    found = []
    for channels, band, spans in MEASURES.values():
        sos = signal.butter(4, band, "band", fs=SFREQ, output="sos")
        filtered = signal.sosfiltfilt(sos, recording.pick(channels).segments[0].data)
        parts = [filtered[:, round(start * SFREQ) : round(end * SFREQ)] for start, end in spans]
        found.append(1e6 * np.sqrt(np.hstack(parts).var(axis=1).mean()))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    file = parser.parse_args().file
    print(f"| | {' | '.join(MEASURES)} |\n|{'---|' * (len(MEASURES) + 1)}")
    for title, steps in STEPS.items():
        print(f"| {title} | {' | '.join(f'{x:.1f}' for x in amplitudes(cleaned(file, steps)))} |")
