import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from recordings import CHANNELS, get_data, make_trials, write_card
from scipy.io import savemat

import mibench

X, y = make_trials()


@pytest.mark.parametrize("kind", ["text", "bytes", "cells"])
def test_arrays_in_files(tmp_path, kind):
    if kind == "cells":
        savemat(tmp_path / "S1.mat", {"X": X.T * 500, "y": y.astype(object)})
    else:
        np.savez(tmp_path / "S1.npz", X=X * 500, y=y.astype("S") if kind == "bytes" else y)
    keys = {"arrays": {"trials": "X", "labels": "y"}, "sfreq": 100, "unit": "0.002 uV"}
    keys |= {"tasks": ["left_hand", "right_hand"], "window": ..., "band": None}
    trials, labels, _ = get_data(
        write_card(tmp_path, files="S{subject}.*", channels=list(CHANNELS), **keys)
    )
    assert_allclose(trials, X)
    assert list(labels) == list(y)


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6])
def test_the_unit_is_inferred(scale):
    assert_allclose(get_data(mibench.dataset_from_arrays(X * scale, y, sfreq=100))[0], X)


def test_a_filter_stays_inside_each_trial_and_the_window_counts_from_the_marker():
    dataset = mibench.dataset_from_arrays(X, y, sfreq=100, start=-0.5, window=[0, 1], band=[8, 30])
    filtered = mne.filter.filter_data(X, 100, 8, 30, method="iir", verbose="error")
    assert_allclose(get_data(dataset)[0], filtered[..., 50:151], atol=1e-9)


def test_each_trial_keeps_its_place():
    places = {"subjects": np.repeat(["P10", "P2"], 10), "groups": np.arange(20) // 2}
    dataset = mibench.dataset_from_arrays(X, y, sfreq=100, sessions=1, **places)
    with pytest.warns(mibench.MibenchWarning, match="one cue"):
        trials, _, table = get_data(dataset)
    assert dataset.subject_list == ["P2", "P10"]
    assert_allclose(trials, np.roll(X, 10, axis=0))
    assert list(table["group"]) == list(np.arange(20) // 2)


def test_epochs():
    info = mne.create_info(["c3", "Cz", "C4", "VEOG"], 100, "eeg")
    events = np.c_[np.arange(20) * 300, np.zeros(20, int), np.resize([7, 3], 20)]
    metadata = pd.DataFrame({"run": np.repeat([1, 2], 10)})
    names = {"left_hand": 7, "right_hand": 3}
    epochs = mne.EpochsArray(X * 1e-6, info, events, -0.5, names, metadata=metadata)
    trials, labels, table = get_data(mibench.dataset_from_epochs({"anna": epochs}, window=[0, 1]))
    assert_allclose(trials, X[:, :3, 50:151])
    assert list(labels) == list(y)
    assert list(table["run"]) == ["1"] * 10 + ["2"] * 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": X[0]}, "its shape"),
        ({"y": y[1:]}, "each of 20"),
        ({"channels": ["C3"]}, "4 channels"),
        ({"runs": [np.nan] * 20}, "missing values"),
        ({"sfreq": 0}, "positive"),
        ({"bnad": [8, 30]}, "Did you mean 'band'"),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(mibench.InputError, match=message):
        mibench.dataset_from_arrays(**{"X": X, "y": y, "sfreq": 100} | changes)


def test_arrays_that_are_said_to_be_simulated_are_marked():
    dataset = mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", simulated=True)
    assert mibench.run(datasets=dataset, pipelines="dummy", folds=2).scores["simulated"].all()
