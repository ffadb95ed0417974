"""Nothing but EEG reaches a pipeline, by one rule in every format."""

import numpy as np
import pytest
from command_line import imported, inspected, kept_trials, score
from command_line import mibench as command
from data.planted import (
    ELECTRODES,
    LABELS,
    RATE,
    SIZE,
    card_for,
    noise,
    pulses,
    telling,
    write,
    write_edf,
)
from recordings import get_data

import mibench

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

SUFFIXES = [".edf", ".bdf", ".set", ".fif", ".vhdr", ".csv", ".npz"]
BIOSEMI = [f"{letter}{n}" for letter in "ABCDEFGH" for n in range(1, 33)]
NOT_EEG = [
    *("EXG1", "EXG7", "VEO", "HEO", "HEOL", "CQ_F3", "EQ_OVERALL", "RAW_CQ", "INTERPOLATED", "vx"),
    *("goalPosX", "GYROY", "Erg1", "Plet", "GSR1", "X1", "Lip", "C3_power", "force"),
]
COUNT = np.arange(SIZE, dtype=float)
NO_VOLTAGES = {
    "counter": COUNT,
    "wrapping counter": COUNT % 16,
    "countdown": -COUNT,
    "clock": 1.7e9 + COUNT / RATE,
    "whole seconds": COUNT // RATE,
    "battery": np.full(SIZE, 80.0),
    "pulses": pulses(),
    "held label": pulses(width=2 * RATE),
    "few levels": np.random.default_rng(0).integers(0, 4, SIZE).astype(float),
}


def in_memory(channels, **keys):
    """The channels of arrays that reach a pipeline, and the warnings."""
    X = np.array(list(channels.values()))[:, : 36 * 2 * RATE].reshape(len(channels), 36, -1)
    dataset = mibench.dataset_from_arrays(
        X.swapaxes(0, 1), [1, 2] * 18, sfreq=RATE, channels=list(channels), **keys
    )
    found = mibench.inspect(dataset)
    return found["channels"], " ".join(found["warnings"])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_names_that_are_no_electrodes_are_left_out_and_listed(tmp_path, suffix):
    channels = noise([*ELECTRODES, *NOT_EEG]) | {"Trigger": pulses()}
    found = inspected(card_for(write(tmp_path / f"S1{suffix}", channels)))
    assert found["channels"] == ELECTRODES
    assert set(NOT_EEG) <= set(found["other_channels"])
    assert (found["other_channels"]["VEO"], found["other_channels"]["CQ_F3"]) == ("eog", "quality")
    (warning,) = found["warnings"]
    assert "EXG1, EXG7, goalPosX" in warning
    assert "channel_types" in warning


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_unnamed_rows_are_told_by_their_signal(tmp_path, suffix):
    channels = noise(["ch1", "ch2", "ch3"]) | {"ch4": COUNT % 256, "ch5": np.full(SIZE, 80.0)}
    found = inspected(card_for(write(tmp_path / f"S1{suffix}", channels | {"Trigger": pulses()})))
    assert found["channels"] == ["ch1", "ch2", "ch3"]
    assert (found["other_channels"]["ch4"], found["other_channels"]["ch5"]) == (
        "counter",
        "constant",
    )
    assert "Not all of the unnamed channels are EEG" in " ".join(found["warnings"])


@pytest.mark.parametrize("kind", NO_VOLTAGES)
@pytest.mark.parametrize("place", [0, 4])
def test_a_row_that_is_no_voltage(kind, place):
    names = [f"ch{n}" for n in range(1, 6)]
    channels, warned = in_memory(noise(names) | {names[place]: NO_VOLTAGES[kind]})
    assert channels == names[:place] + names[place + 1 :]
    assert names[place] in warned


def test_a_trigger_under_an_electrodes_name():
    channels, warned = in_memory(noise(ELECTRODES) | {"Oz": pulses()})
    assert channels == ELECTRODES
    assert "Oz (steps or pulses" in warned


@pytest.mark.parametrize(
    "names",
    [
        BIOSEMI,
        [*(f"E{n}" for n in range(1, 257)), "Cz"],
        [f"ch{n}" for n in range(1, 9)],
        [f"EXG Channel {n}" for n in range(8)],
        [f"EXG{n}" for n in range(1, 9)],
        [f"EEG {n:03}" for n in range(1, 9)],
        ["Fz", "EEG-0", "C3", "EEG-1", "C4"],
        ["Fp1-F7", "F7-T7", "C3-P3"],
        ["C3", "CB1", "CB2", "M1", "FFC1h", "T1", "C3'"],
    ],
    ids=lambda names: names[1],
)
def test_caps_stay_eeg_without_a_warning(names):
    channels, warned = in_memory(noise(names))
    assert (len(channels), warned) == (len(names), "")


def test_beside_a_cap_its_external_inputs_are_left_out():
    assert in_memory(noise([*BIOSEMI[:64], *(f"EXG{n}" for n in range(1, 9))]))[0] == BIOSEMI[:64]


@pytest.mark.parametrize(
    ("names", "doubtful"),
    [
        ([*ELECTRODES, "ch4"], "ch4"),
        ([*ELECTRODES, "EEG 26-REF"], "EEG 26-REF"),
        (["left", "right"], "left, right"),
        ([*(f"{n}{side}" for n in range(1, 9) for side in "LR"), "M1"], "1L, 1R"),
    ],
)
def test_what_is_kept_in_doubt_is_warned_of(names, doubtful):
    channels, warned = in_memory(noise(names))
    assert channels == names
    assert f"no places on the scalp: {doubtful}" in warned
    assert in_memory(noise(names), channel_types=dict.fromkeys(names, "eeg")) == (names, "")


@pytest.mark.parametrize("seed", range(20))
def test_no_voltage_is_left_out_however_it_looks(seed):
    rng = np.random.default_rng(seed)
    names = [f"ch{n}" for n in range(1, rng.integers(3, 12))]
    channels = {}
    for name, values in noise(names, seed).items():
        smooth = np.convolve(values, np.hanning(rng.integers(3, 30)), "same")
        values = smooth / smooth.std() * rng.uniform(5, 300) + rng.normal(0, 2e4)
        values += COUNT * rng.normal(0, 0.05) + rng.uniform(0, 200) * np.sin(COUNT * 2.45)
        values[rng.integers(SIZE, size=3)] += 5000
        channels[name] = values.round()
    assert in_memory(channels)[0] == names


@pytest.mark.parametrize("name", ["Pz", "E4", "ch4"])
def test_a_dead_electrode_stays_and_is_reported(name):
    others = ELECTRODES if name == "Pz" else [name[:-1] + n for n in "123"]
    channels, warned = in_memory(noise(others) | {name: np.zeros(SIZE)})
    assert channels == [*others, name]
    assert f"Flat channels: {name}" in warned


def test_a_noisy_trigger_is_doubted():
    channels = noise(["ch1", "ch2", "ch3", "ch4"])
    channels["ch4"] += 1000 * pulses(width=32)
    assert "and then jump: ch4." in in_memory(channels)[1]


def test_an_axis_that_is_named_like_a_site():
    names = ["ch1", "ch2", "ch3", "ch4"]
    assert in_memory(noise([*names, "Fx", "Fy", "Fz"]))[0] == names


def test_motion_sensors_that_follow_unnamed_eeg():
    names = [f"ch{n}" for n in range(1, 9)]
    channels = noise(names) | {"ch8": COUNT}
    channels["ch5"] = 1 + channels["ch5"] / 2000
    channels["ch6"], channels["ch7"] = channels["ch6"] / 3, channels["ch7"] * 5
    kept, warned = in_memory(channels)
    assert kept == names[:4]
    assert "ch5, ch6, ch7 follow it" in warned
    # After a dead electrode, the next ones are still electrodes.
    assert in_memory(noise(names) | {"ch5": channels["ch5"], "ch8": COUNT})[0] == names[:7]


def test_an_edf_channel_in_another_unit_or_at_its_own_rate(tmp_path):
    channels = noise(["ch1", "ch2", "ch3", "ch4"]) | {"ch5": telling()[::8], "Trigger": pulses()}
    write_edf(tmp_path / "S1.edf", channels, rates={"ch5": RATE // 8}, units={"ch4": "deg/s"})
    assert inspected(tmp_path / "S1.edf")["channels"] == ["ch1", "ch2", "ch3"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".bdf", ".set", ".npz"])
def test_an_electrode_on_the_lip_scores_only_if_the_card_calls_it_eeg(tmp_path, suffix):
    channels = noise([*ELECTRODES, "EXG1"]) | {"EXG7": telling(), "Status": pulses()}
    path = write(tmp_path / f"S1{suffix}", channels)
    assert score(card_for(path)) < 0.72
    methods = (tmp_path / "card-results/index.html").read_text("utf-8")
    assert "Channels that reached no pipeline: " in methods
    assert "EXG7 (not an electrode" in methods
    assert score(card_for(path, channel_types={"exg7": "EEG"})) > 0.95


@pytest.mark.parametrize("suffix", [".edf", ".csv", ".npz"])
def test_channel_types_override_and_settle_the_doubt(tmp_path, suffix):
    channels = noise([*ELECTRODES, "EXG1", "EXG7", "vx", "EOG"]) | {"Trigger": pulses()}
    types = {"EXG1": "eog", "EXG7": "emg", "vx": "eeg", "EOG": "eeg", "c4": "misc"}
    found = inspected(card_for(write(tmp_path / f"S1{suffix}", channels), channel_types=types))
    assert found["channels"] == ["C3", "Cz", "vx", "EOG"]
    assert {"EXG1": "eog", "EXG7": "emg", "C4": "other"}.items() <= found["other_channels"].items()
    assert found["warnings"] == []


def test_channel_types_that_are_misspelled(tmp_path):
    path = write(tmp_path / "S1.edf", noise([*ELECTRODES, "EOG"]) | {"Trigger": pulses()})
    (warning,) = inspected(card_for(path, channel_types={"EXG9": "eog"}))["warnings"]
    assert "'channel_types' names EXG9, which the recording does not have" in warning
    refused = command("inspect", card_for(path, channel_types={"C3": "eye"}))
    assert refused.exit_code == 2
    assert "'eog'" in refused.stderr


def test_a_left_out_electrode_can_still_be_the_reference(tmp_path):
    channels = noise([*ELECTRODES, "EXG1", "EXG2"]) | {"Trigger": pulses()}
    steps = [{"reference": ["EXG1", "EXG2"]}]
    X = get_data(card_for(write(tmp_path / "S1.fif", channels), steps=steps, band=None))[0]
    expected = channels["C3"] - (channels["EXG1"] + channels["EXG2"]) / 2
    assert X.shape[1] == 3
    np.testing.assert_allclose(X[0, 0], expected[2 * RATE : 4 * RATE + 1], atol=1e-4)


def test_a_card_that_chooses_a_channel_vouches_for_it(tmp_path):
    path = write(tmp_path / "S1.edf", noise([*ELECTRODES, "EXG1"]) | {"Trigger": pulses()})
    assert inspected(card_for(path, channels=["C3", "EXG1"]))["channels"] == ["C3", "EXG1"]
    with pytest.raises(mibench.NotApplicableError, match=r"'EXG1' was left out.*channel_types"):
        get_data(card_for(path), channels=["C3", "EXG1"])


def test_import_lists_what_it_leaves_out(tmp_path):
    (folder := tmp_path / "study").mkdir()
    write(folder / "S1.edf", noise([*ELECTRODES, "VEO", "GYROX"]) | {"Trigger": pulses()})
    card = imported(folder)
    assert "Not used as EEG: VEO (eog), GYROX (motion), Trigger (trigger)" in card.read_text()
    assert kept_trials(card) == {"1": len(LABELS) // 2, "2": len(LABELS) // 2}
