"""Small synthetic recordings and cards."""

import mne
import numpy as np
import yaml

import mibench

SFREQ = 100.0
CHANNELS = ("C3", "Cz", "C4", "Pz")


def make_raw(markers=("T1", "T2") * 10, *, seed=0, channels=CHANNELS, sfreq=SFREQ, onsets=None):
    """Noise in volts with a marker every 3 s from 3 s on. Each kind of marker lifts one channel."""
    onsets = 3.0 * np.arange(1, len(markers) + 1) if onsets is None else onsets
    size = round((3 * len(markers) + 3) * sfreq)
    data = np.random.default_rng(seed).normal(0, 1e-5, (len(channels), size))
    for onset, marker in zip(onsets, markers, strict=True):
        row = sorted(set(markers)).index(marker) % len(channels)
        data[row, round(onset * sfreq) : round((onset + 2) * sfreq)] *= 1.1
    raw = mne.io.RawArray(data, mne.create_info(list(channels), sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 0.0, list(markers)))


def save(raw, path):
    """Write a FIF file that keeps every digit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return raw


def write_card(folder, **keys):
    """Write a card for ``write_study``'s files; a key set to ``...`` is left out."""
    card = {
        "name": "Study",
        "files": "S{subject}_{session}_{run}.fif",
        "tasks": {"left_hand": "T1", "right_hand": "T2"},
        "window": [0.5, 1.5],
        "band": [8, 30],
    } | keys
    path = folder / "card.yaml"
    path.write_text(yaml.safe_dump({k: v for k, v in card.items() if v is not ...}))
    return path


def write_study(folder, *, subjects=1, sessions=1, runs=1, markers=("T1", "T2") * 10, **keys):
    """Write a recording for each subject, session and run, and return their card's path."""
    for seed, place in enumerate(np.ndindex(subjects, sessions, runs)):
        name = "S{}_{}_{}.fif".format(*np.add(place, 1))
        save(make_raw(markers, seed=seed), folder / name)
    return write_card(folder, **keys)


def make_trials(n_trials=20, *, seed=0, n_samples=200):
    """Noise in µV as (trials, channels, samples), and alternating labels."""
    X = np.random.default_rng(seed).normal(0, 10, (n_trials, len(CHANNELS), n_samples))
    return X, np.resize(["left_hand", "right_hand"], n_trials)


def get_data(dataset, contrast=None, **changes):
    """The trials, labels and metadata of a dataset or a card."""
    paradigm = mibench.get_paradigm(dataset, contrast, **changes)
    return paradigm.get_data(paradigm.datasets[0])
