"""Folders in which each file is one trial, or the labels have a file of their own."""

import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from command_line import imported, inspected, kept_trials, score
from command_line import mibench as command
from recordings import get_data

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

CLASSES = np.random.default_rng(0).permutation(np.repeat([0, 1], 10))


def write_trials(folder, name, subjects=(1,), effect=3, extra_row=False):
    """Class 1 is larger on the first channel."""
    rng = np.random.default_rng(0)
    for subject in subjects:
        for number, label in enumerate(CLASSES):
            trial = rng.normal(0, 10, (3, 200)) * [[effect if label else 1], [1], [1]]
            trial = np.vstack([trial, np.full(200, label + 1)]) if extra_row else trial
            fields = {"s": subject, "word": ["left", "right"][label], "code": label, "n": number}
            fields |= {
                "own": (CLASSES[: number + 1] == label).sum(),
                "time": 1600000000 + 7 * number,
            }
            path = folder / name.format(**fields)
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".npy":
                np.save(path, trial)
            else:
                pd.DataFrame(trial.T).to_csv(path)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "subjects", "pattern"),
    [
        ("{word}/{time}.npy", [1], "{task}/{run}.npy"),
        ("{word}_{n:03}.npy", [1], "{task}_{run}.npy"),
        ("trial{n}_{word}.csv", [1], "trial{run}_{task}.csv"),
        ("S{s}/S{s}_{word}_{own}.csv", [1, 2], "S{subject}/S{subject}_{task}_{run}.csv"),
        ("P{s}/{code}/{n}.npy", [1, 2], "P{subject}/{task}/{run}.npy"),
        ("{s}_class{code}_{n}.npy", [1, 2], "{subject}_class{task}_{run}.npy"),
    ],
)
def test_import_finds_the_class_and_the_trial_in_the_name(tmp_path, name, subjects, pattern):
    card = imported(write_trials(tmp_path / "study", name, subjects), "--sfreq", 100)
    assert yaml.safe_load(card.read_text())["files"] == pattern
    assert list(kept_trials(card).values()) == [10 * len(subjects)] * 2
    X, y, _ = get_data(card)
    assert X.shape == (20 * len(subjects), 3, 200)
    assert ((X[:, 0].std(axis=1) > 12) == (y == max(y))).all()
    unordered = "the order of recording is unknown" in " ".join(inspected(card)["warnings"])
    assert unordered == ("{own}" in name)
    if not unordered:
        assert list(y[:20] == max(y)) == list(CLASSES)


def test_without_a_rate_the_message_says_how_to_give_it(tmp_path):
    folder = write_trials(tmp_path / "study", "{word}/{time}.npy")
    refused = command("import", folder, "--out", tmp_path / "card.yaml")
    assert refused.exit_code == 2
    assert "--sfreq" in refused.stderr


def test_a_rate_that_the_files_contradict_is_not_used(tmp_path):
    (folder := tmp_path / "study").mkdir()
    X = np.random.default_rng(0).normal(0, 10, (20, 3, 200))
    np.savez(folder / "S1.npz", X=X, y=CLASSES, fs=100)
    card = imported(folder, "--sfreq", 250)
    assert "250 Hz, was not used" in card.read_text()
    assert inspected(card)["sfreq"] == 100


@pytest.mark.slow
def test_noise_scores_chance_though_a_row_holds_the_label(tmp_path):
    folder = write_trials(tmp_path / "study", "{word}/{time}.npy", effect=1, extra_row=True)
    card = imported(folder, "--sfreq", 100)
    card.write_text(yaml.safe_dump(yaml.safe_load(card.read_text()) | {"band": None}))
    assert inspected(card)["other_channels"] == {"ch4": "constant"}
    assert score(card) < 0.75


@pytest.mark.parametrize(
    "write",
    [
        lambda path, y: np.savetxt(path, y),
        lambda path, y: pd.Series(y).to_csv(path),
        lambda path, y: pd.Series(np.array(["go", "stop"])[y], name="word").to_csv(
            path, index=False
        ),
    ],
)
def test_labels_as_text_beside_the_trials(tmp_path, write):
    (folder := tmp_path / "study").mkdir()
    np.save(folder / "S1_X.npy", np.random.default_rng(0).normal(0, 10, (20, 3, 200)))
    write(folder / "S1_labels.csv", CLASSES)
    card = imported(folder, "--sfreq", 100)
    y = get_data(card)[1]
    assert list(y == max(y)) == list(CLASSES)
    assert "S1_labels" not in card.read_text()


def test_a_file_for_each_class_is_no_repeated_cue(tmp_path):
    (folder := tmp_path / "study").mkdir()
    for seed, word in enumerate(("left", "right")):
        np.save(folder / f"S1_{word}.npy", np.random.default_rng(seed).normal(0, 10, (9, 3, 200)))
    card = imported(folder, "--sfreq", 100)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(get_data(card)[0]) == 18
    assert not [warning for warning in caught if "one cue" in str(warning.message)]
