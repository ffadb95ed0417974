"""Continuous runs with a known truth, for ``explain`` and ``replay``."""

import mne
import numpy as np
from recordings import save, write_card

CHANNELS = ("Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
FILES = "S{subject}_{session}_{run}_raw.fif"
SFREQ, SPACING = 100.0, 7.0
#: Each marker makes one channel louder.
SITES = {"T1": "C3", "T2": "C4", "T3": "Pz"}


def make_run(seed, gains=None, *, each=10, markers=("T1", "T2"), during=(1, 2)):
    """A cue every 7 s from 4 s on, and an EOG channel with blinks that reach the forehead."""
    random = np.random.default_rng(seed)
    order = random.permutation(list(markers) * each)
    onsets = 4 + SPACING * np.arange(len(order))
    data = random.normal(0, 1e-5, (len(CHANNELS) + 1, round((onsets[-1] + 6) * SFREQ)))
    for onset, marker in zip(onsets, order, strict=True):
        first, last = (round((onset + edge) * SFREQ) for edge in during)
        data[CHANNELS.index(SITES[marker]), first:last] *= (gains or {}).get(marker, 1)
    for first in random.integers(data.shape[1] - 30, size=len(order)):
        data[[0, 1, -1], first : first + 30] += np.outer([2, 2, 3], 1e-4 * np.hanning(30))
    info = mne.create_info([*CHANNELS, "EOG"], SFREQ, ["eeg"] * len(CHANNELS) + ["eog"])
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 0.0, order))


def write_runs(folder, gains=None, *, subjects=1, runs=1, card=(), **planted):
    """``gains`` may be a list, with an entry for each subject."""
    for seed, (subject, run) in enumerate(np.ndindex(subjects, runs)):
        own = gains[subject] if isinstance(gains, list) else gains
        save(make_run(seed, own, **planted), folder / f"S{subject + 1}_1_{run + 1}_raw.fif")
    names = {"T1": "left", "T2": "right", "T3": "talk"}
    tasks = {names[marker]: marker for marker in planted.get("markers", ("T1", "T2"))}
    keys = {"files": FILES, "tasks": tasks, "window": [0.5, 2.5], "include_end": False}
    return write_card(folder, **keys | dict(card))
