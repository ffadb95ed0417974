"""Known trials to save as files of arrays, and the check that a card gives them back."""

import numpy as np
import yaml
from numpy.testing import assert_allclose
from scipy.io import savemat

from mibench.data._card import read_card
from mibench.data._epochs import find_epochs
from mibench.data._source import FileSource

RATE = 100
NAMES = np.array(["C3", "Cz", "C4"], object)
CLASSES = np.array(["left", "right"], object)
Y = np.array([1, 2, 2, 1, 2, 1, 1, 2, 1, 2, 2, 1])
WORDS = CLASSES[Y - 1].astype(str)
ONSETS = 150 + 300 * np.arange(12) + [0, 7, 3, 9, 1, 4, 8, 2, 6, 5, 3, 7]
SIGNAL = np.random.default_rng(0).normal(0, 100, (3, 3900)).round() / 10
X = np.array([SIGNAL[:, first : first + 200] for first in ONSETS])
TIMES = np.arange(-50, 150) / RATE
HOT = np.eye(2)[Y - 1]


def cells(values):
    array = np.empty(len(values), object)
    array[:] = [None] * len(values)
    for number, value in enumerate(values):
        array[number] = value
    return array


def structs(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array(rows, [(name, object) for name in fields])


def per_sample(values, length=200, rest=0):
    line = np.full(SIGNAL.shape[1], rest)
    for first, value in zip(ONSETS, values, strict=True):
        line[first : first + length] = value
    return line


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".mat":
        savemat(path, content)
    elif path.suffix == ".npz":
        np.savez(path, **content)
    else:
        np.save(path, content)
    return path


def edited(card, **keys):
    content = yaml.safe_load(card.read_text()) | keys
    card.write_text(yaml.safe_dump({k: v for k, v in content.items() if v is not ...}))
    return card


def by_hand(folder, files, **keys):
    card = folder / "card.yaml"
    card.write_text(yaml.safe_dump({"name": "Hand", "files": files, "tasks": [1, 2]}))
    return edited(card, **keys)


def trials_of(path, window=(0, 2)):
    """The first subject's trials in µV, their tasks, and the recordings."""
    card = read_card(path).model_copy(update={"include_end": False})
    source = FileSource(card)
    runs = list(source.recordings(source.subjects[0], card.tasks))
    found = [(run, e) for run in runs for e in find_epochs(run, card, card.tasks, window).kept]
    trials = [
        run.segments[e.segment].data[run.rows("eeg"), e.first : e.first + e.size] * 1e6
        for run, e in found
    ]
    return np.array(trials), [epoch.task for _, epoch in found], runs


def checks(card):
    """The card's opening comments, on one line."""
    return card.read_text().partition("\n\n")[0].replace("\n# ", " ")


def assert_planted(card, labels=Y, trials=X, window=(0, 2)):
    found, tasks, runs = trials_of(card, window)
    assert tasks == list(map(str, labels))
    assert_allclose(found, trials, atol=1e-4)
    return runs


BASE = {"fs": RATE, "channels": NAMES.astype(str)}
