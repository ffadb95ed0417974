import shutil

import numpy as np
import pytest
from recordings import get_data, make_raw, make_trials, save, write_study

import mibench


def warnings_of(dataset):
    with pytest.warns(mibench.MibenchWarning, match="duplicates"):
        return mibench.run(datasets=[dataset], pipelines=["dummy"]).manifest["warnings"]


@pytest.mark.parametrize(("copy", "count", "subjects"), [("S1_1_2", 40, "1"), ("S2_1_1", 20, "12")])
def test_the_same_file_twice_is_a_warning(tmp_path, copy, count, subjects):
    card = write_study(tmp_path)
    shutil.copy(tmp_path / "S1_1_1.fif", tmp_path / f"{copy}.fif")
    [warning] = warnings_of(card)
    assert warning["subjects"] == list(subjects)
    assert warning["message"].startswith(f"{count} trials are duplicates")


def test_an_overlapping_export_is_found_although_the_filter_changes_its_trials(tmp_path):
    card = write_study(tmp_path)
    save(make_raw().crop(56.9), tmp_path / "S1_1_2.fif")
    with pytest.warns(mibench.MibenchWarning, match="4 trials are duplicates"):
        X, _, _ = get_data(card)
    assert not np.array_equal(X[18], X[20])


def test_one_repeated_trial_is_found():
    X, y = make_trials()
    X[7] = X[2]
    [warning] = warnings_of(mibench.dataset_from_arrays(X, y, sfreq=100))
    assert warning["message"].startswith("2 trials are duplicates")


def test_channels_that_sum_to_zero_are_no_duplicates(recwarn):
    X, y = make_trials()
    get_data(mibench.dataset_from_arrays(np.stack([X[:, 0], -X[:, 0]], axis=1), y, sfreq=100))
    assert not [warning for warning in recwarn if "duplicates" in str(warning.message)]
