"""Made-up people as arrays, in which the classes differ by as much as a test asks."""

import numpy as np

import mibench

CHANNELS = ["C3", "Cz", "C4"]


def arrays(n_subjects=4, n_sessions=2, n_trials=20, effect=0.0, seed=0, n_times=64):
    """Trials in µV, and each one's label, subject and session. Class 1 is stronger at C3."""
    rng = np.random.default_rng(seed)
    subjects, sessions, _ = np.indices((n_subjects, n_sessions, n_trials)).reshape(3, -1) + 1
    y = np.concatenate([rng.permutation(n_trials) % 2 for _ in range(n_subjects * n_sessions)])
    X = rng.normal(0, 10, (len(y), len(CHANNELS), n_times))
    X[:, 0] *= 1 + effect * y[:, None]
    return X, y, subjects, sessions


def people(name="People", **settings):
    X, y, subjects, sessions = arrays(**settings)
    return as_dataset(X, y, subjects, sessions, name=name)


def as_dataset(X, y, subjects, sessions, **card):
    card = {"sfreq": 64, "channels": CHANNELS, "unit": "uV", "simulated": True} | card
    labels = np.array(["left", "right"])[y]
    return mibench.dataset_from_arrays(X, labels, subjects=subjects, sessions=sessions, **card)
