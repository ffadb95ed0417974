"""Stretches of zeros, or at the rail, are missing data."""

import numpy as np
import pytest
from command_line import inspected
from data.planted import ELECTRODES, ONSETS, RATE, SIZE, card_for, noise, pulses, write
from recordings import get_data

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

OFFSET = 3000.0


def recording():
    return {name: values + OFFSET for name, values in noise(ELECTRODES).items()}


def study(folder, channels, suffix=".fif"):
    return card_for(write(folder / f"S1{suffix}", channels | {"Trigger": pulses()}))


def dropped(card):
    return [(why, n) for row in inspected(card)["trials"] for why, n in row["dropped"].items()]


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".set", ".fif", ".vhdr", ".csv", ".npz"])
@pytest.mark.parametrize(
    ("names", "value", "length"),
    [(ELECTRODES, 0, RATE), (ELECTRODES, 0, 5), (["Cz"], 3200, RATE // 4), (["C4"], 0, RATE // 4)],
    ids=["zeros", "a lost packet", "one at the rail", "one zero"],
)
def test_the_trial_that_touches_one_is_dropped_and_counted(tmp_path, suffix, names, value, length):
    channels, first = recording(), ONSETS[5] + 50
    for name in names:
        channels[name][first : first + length] = value
    card = study(tmp_path, channels, suffix)
    assert dropped(card) == [("flat or at the rail", 1)]
    assert "Dropped 1 of 24 trials" in inspected(card)["warnings"][0]


def test_the_step_does_not_ring_into_the_trial_before_it(tmp_path):
    clean = get_data(study(tmp_path, recording()))[0]
    channels = recording()
    for values in channels.values():
        values[ONSETS[20] + 2 * RATE + 8 :] = 0
    X = get_data(study(tmp_path, channels))[0]
    assert len(X) == 21
    np.testing.assert_allclose(X, clean[:21], atol=5)  # µV; the step is 3000


def test_a_channel_that_is_mostly_at_the_rail_costs_itself_and_no_trial(tmp_path):
    channels = recording()
    channels["Cz"][SIZE // 4 :] = 187500.5
    found = inspected(study(tmp_path, channels))
    assert found["channels"] == ["C3", "C4"]
    assert "at the rail for most of a run: Cz" in found["warnings"][0]
    assert sum(row["kept"] for row in found["trials"]) == 24


@pytest.mark.parametrize(
    ("name", "step"),
    [("EXG1", {"reference": "EXG1"}), ("VEOG", {"eog_regression": {"min_kurtosis": -2}})],
)
@pytest.mark.parametrize("value", [0, np.nan])
def test_another_channels_gap_counts_once_a_step_uses_it(tmp_path, name, step, value):
    channels = recording() | noise([name], seed=1)
    channels[name][ONSETS[5] : ONSETS[5] + RATE] = value
    assert dropped(study(tmp_path, channels)) == []
    why = "flat or at the rail" if value == 0 else "missing samples"
    assert dropped(card_for(tmp_path / "S1.fif", steps=[step, "band"])) == [(f"{name}: {why}", 1)]


def test_a_run_in_which_the_amplifier_was_off(tmp_path):
    write(tmp_path / "S1_1.fif", recording() | {"Trigger": pulses()})
    dead = {name: np.full(SIZE, 3200.5) for name in ELECTRODES} | {"Trigger": pulses()}
    card = card_for(write(tmp_path / "S1_2.fif", dead), files="S{subject}_{run}.fif")
    assert dropped(card) == [("flat or at the rail", 12)] * 2


def test_a_channel_that_costs_many_trials_is_named(tmp_path):
    channels = recording()
    channels["Cz"][: SIZE // 4] = 187500.5
    assert "Often flat or at the rail: Cz." in inspected(study(tmp_path, channels))["warnings"][0]


def test_an_amplifier_that_stops_early_costs_no_channel(tmp_path):
    channels = recording()
    for values in channels.values():
        values[ONSETS[8] :] = 0
    found = inspected(study(tmp_path, channels))
    assert found["channels"] == ELECTRODES
    assert sum(row["kept"] for row in found["trials"]) == 8


@pytest.mark.parametrize("seed", range(10))
def test_coarse_or_repeated_samples_are_not_missing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    step, repeats = rng.uniform(2, 15), rng.integers(1, 4)
    channels = {}
    for name, values in noise(ELECTRODES[: rng.integers(1, 4)], seed).items():
        smooth = np.convolve(values, np.hanning(6), "same")
        channels[name] = np.repeat((smooth / step).round() * step, repeats)[:SIZE]
    assert dropped(study(tmp_path, channels)) == []


def test_a_channel_that_is_not_chosen_costs_no_trial(tmp_path):
    channels = recording()
    channels["Cz"][ONSETS[5] : ONSETS[5] + RATE] = 0
    path = write(tmp_path / "S1.fif", channels | {"Trigger": pulses()})
    card = card_for(path, channels=["C3", "C4"])
    assert (len(get_data(card)[0]), len(get_data(card, channels=["C3", "Cz"])[0])) == (24, 23)
    mixing = card_for(path, channels=["C3", "C4"], steps=[{"reference": "average"}, "band"])
    assert len(get_data(mixing)[0]) == 23
