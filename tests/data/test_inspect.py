"""``inspect``, for files and for cards."""

import json

import numpy as np
import pytest
from recordings import CHANNELS, make_raw, save, write_study
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app

ASALAB = {f"Stimulus/s{code}": 4 for code in (10, 11, 12)}
SAMPLES = {  # the rate, the EEG channels and the markers that each file's description gives
    "bdf/test.bdf": (2048, range(64, 73), {"128": 1}),
    "bdf/test_bdf_stim_channel.bdf": (500, [3], {"1": 7, "2": 1, "4": 1}),
    "edf/test_edf_overlapping_annotations.edf": (128, [64], {"T0": 19, "T1": 10, "T2": 9}),
    "edf/test.edf": (
        512,
        range(128, 139),
        {"start": 1, "type A": 3, "type B": 1, "4096": 7, "4100": 6},
    ),
    "gdf/record-[2012.07.06-19.02.16].gdf": (256, [8], {"33024": 8, "33027": 8, "32779": 32}),
    "brainvision/asalab_export_bv.vhdr": (512, range(30, 35), ASALAB),
    "brainvision/bv_segexport_bin.vhdr": (512, range(30, 35), ASALAB),
    "brainvision/test.vhdr": (1000, range(25, 33), {"Stimulus/S255": 5, "Event/254": 3}),
    "eeglab/eeglab_data.set": (128, [32], {"square": 80, "rt": 74}),
    "eeglab/eeglab_data_epochs_ica.set": (128, range(30, 33), {}),
    "cnt/scan41_short.cnt": (400, range(120, 129), {"7": 3, "109": 2}),
    "fif/test_bin_raw.fif": (1000, range(25, 33), {"253": 2, "254": 3, "255": 5}),
    "fif/preproc_S1-epo.fif": (500, [31], {}),
    "xdf/switch_example.xdf": (
        256,
        [16],
        {"switch,3,0,2": 15, "switch,3,2,2": 20, "Trial Ends": 10},
    ),
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt": (250, [8], {}),
    "muse/data_2017-09-13-15.30.01.csv": (256, [4], {"1": 108, "2": 89}),
    "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr": (
        5000,
        range(60, 69),
        {"start_experiment": 1, "show_stimulus": 1},
    ),
}


def command(*words):
    return CliRunner().invoke(app, ["inspect", *map(str, words)], env={"COLUMNS": "200"})


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_real_samples(real_data, name):
    sfreq, n_channels, markers = SAMPLES[name]
    found = json.loads(command(real_data / "formats" / name, "--json").stdout)
    assert found["sfreq"] == sfreq
    assert len(found["channels"]) in n_channels
    assert markers.items() <= found["markers"].items()
    if name.startswith("gdf"):
        assert "amplitude" in " ".join(found["warnings"]).lower()


def test_file(tmp_path):
    raw = make_raw(["[red]", "b"] * 3, channels=["c3", "Cz", "C4", "EOG1"])
    save(raw.apply_function(lambda x: 0 * x, "Cz"), path := tmp_path / "a.fif")
    found = mibench.inspect(path)
    assert (found["sfreq"], found["duration"]) == (100, 21)
    assert (found["channels"], found["other_channels"]) == (["C3", "Cz", "C4"], {"EOG1": "eog"})
    assert found["amplitude_uv"] == pytest.approx(10, rel=0.1)
    assert "Cz" in found["warnings"][0]
    assert "[red] (3), b (3)" in command(path).stdout


def test_arrays_are_listed_even_without_a_rate(tmp_path):
    np.savez(path := tmp_path / "a.npz", X=np.ones((6, 3, 50)), y=np.arange(6))
    assert mibench.inspect(path)["arrays"]["X"] == {"shape": [6, 3, 50], "dtype": "float64"}
    assert "sfreq" in command(path).stdout


def test_card_accounts_for_every_trial_and_marker(tmp_path):
    card = write_study(tmp_path, subjects=2, markers=["T0", "T1", "T2"] * 4, window=[0.5, 3.5])
    (tmp_path / "S2_1_1.fif").write_bytes(b"")
    found = json.loads(command(card, "--json").stdout)
    assert (found["channels"], found["unused_markers"]) == (list(CHANNELS), {"T0": 4})
    assert [(row["task"], row["kept"], row["dropped"]) for row in found["trials"]] == [
        ("left_hand", 4, {}),
        ("right_hand", 3, {"window leaves the recording": 1}),
    ]
    assert "S2_1_1.fif" in found["warnings"][0]
    assert "right_hand: window leaves the recording (1)" in command(card).stdout


def test_built_in_dataset_is_marked_as_simulated():
    assert "are simulated" in command("Demo", "--subjects", "2").stdout
    assert {row["subject"] for row in mibench.inspect("Demo", subjects=2)["trials"]} == {"2"}


@pytest.mark.parametrize("name", ["missing.edf", "missing.yaml"])
def test_missing_file(tmp_path, name):
    result = command(tmp_path / name)
    assert result.exit_code == 2
    assert "no such file" in result.stderr
