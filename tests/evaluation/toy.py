"""Small made-up recordings, as files with a card."""

import warnings

import numpy as np
import yaml

import mibench

CARD = {
    "name": "Toy",
    "files": "S{subject}_{session}_{run}.npz",
    "arrays": {"trials": "X", "labels": "y"},
    "sfreq": 100,
    "channels": ["C3", "Cz", "C4"],
    "unit": "uV",
    "tasks": {"left": 0, "right": 1},
}


def write_run(path, seed, labels=(0, 1) * 6):
    X = np.random.default_rng(seed).normal(0, 10, (len(labels), 3, 100))
    X[:, 0] *= 1 + 0.1 * np.array(labels)[:, None]
    np.savez(path, X=X, y=labels)


def write_card(folder, **changes):
    path = folder / "card.yaml"
    path.write_text(yaml.safe_dump(CARD | changes))
    return path


def write_study(folder, labels=(0, 1) * 6, **changes):
    """Two subjects, with two sessions of two runs each."""
    for seed, (subject, session, number) in enumerate(np.ndindex(2, 2, 2)):
        write_run(folder / f"S{subject + 1}_{session + 1}_{number + 1}.npz", seed, labels)
    return write_card(folder, **changes)


def run(card=None, pipelines="csp-lda", **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mibench.MibenchWarning)
        return mibench.run(datasets=card, pipelines=pipelines, **settings)
