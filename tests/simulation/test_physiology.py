"""What a card plants is found again with plain MNE and SciPy."""

import mne
import numpy as np
import pytest
from scipy import signal, stats

from mibench import InputError
from mibench._yaml import validate
from mibench.simulation._recorder import simulate_run
from mibench.simulation._spec import Simulation

CHANNELS = ["Fp1", "F7", "F3", "F8", "T7", "C3", "Cz", "C4", "CP3", "Pz", "O1"]
BASE = {
    "subjects": 3,
    "aptitude": 1,
    "sfreq": 256,
    "channels": CHANNELS,
    "eog": True,
    "emg": True,
    "runs": {"trials": 30, "cues": ["a", "b"]},
    "timing": {"before": [2, 3], "after": 2},
    "rhythms": {
        name: {"site": name, "band": [8, 13], "amplitude": 10} for name in ("C3", "F3", "CP3")
    },
}
ON_A = {"window": [0, 2], "size": {"a": 10}}
EFFECTS = {
    "power": [{"rhythms": "C3", "window": [0, 2], "size": {"a": -8}}],
    "couplings": [{"rhythms": ["F3", "CP3"], "window": [0, 2], "size": {"a": 1}}],
    "responses": [{"site": "Cz", "window": [0.25, 0.45], "size": {"a": 30}}],
    "bursts": [{"site": "F3", "band": [70, 100], **ON_A}],
    "muscle": [ON_A],
    "gaze": [{"window": [0, 2], "size": {"a": 40}}],
    "drift": 6,
}


def record(*place, **changes):
    return simulate_run(validate(Simulation, BASE | changes), *(place or (1, 1, 1)))


def planted(kind):
    return record(**{kind: EFFECTS[kind]})


def trials(raw, cue, window=(0.25, 1.75)):
    options = {"baseline": None, "verbose": "error"}
    return mne.Epochs(raw, None, cue, *window, **options).get_data(verbose="error") * 1e6


def power(data, low, high):
    frequencies, density = signal.welch(data, 256, nperseg=256)
    return density[..., (frequencies >= low) & (frequencies <= high)].mean(axis=-1)


def decibels(raw, low, high, window=(0.25, 1.75)):
    a, b = (power(trials(raw, cue, window), low, high).mean(axis=0) for cue in "ab")
    return dict(zip(raw.ch_names, 10 * np.log10(a / b), strict=True))


def test_a_rhythm_falls_in_its_band_channel_and_window():
    raw = planted("power")
    alpha = decibels(raw, 8, 13)
    assert min(alpha, key=alpha.get) == "C3"
    assert -9 < alpha["C3"] < -2
    assert abs(decibels(raw, 18, 30)["C3"]) < 1
    assert abs(decibels(raw, 8, 13, (-1.75, -0.25))["C3"]) < 1.5


def test_an_effect_can_precede_the_cue():
    raw = record(power=[EFFECTS["power"][0] | {"window": [-2, 0]}])
    assert decibels(raw, 8, 13, (-1.75, -0.25))["C3"] < -2
    assert abs(decibels(raw, 8, 13)["C3"]) < 1.5


def test_a_response_has_its_latency_and_site():
    average = trials(planted("responses"), "a", (0, 1)).mean(axis=0)[1 : len(CHANNELS)]
    channel, sample = np.unravel_index(average.argmax(), average.shape)
    assert CHANNELS[channel + 1] == "Cz"
    assert sample / 256 == pytest.approx(0.35, abs=0.025)
    assert average.max() == pytest.approx(30, rel=0.4)


def test_coupling_raises_the_correlation():
    raw = planted("couplings").filter(8, 13, verbose="error").pick(["F3", "CP3"])
    a, b = (np.mean([np.corrcoef(trial)[0, 1] for trial in trials(raw, cue)]) for cue in "ab")
    assert a > b + 0.2


def test_a_burst_is_in_gamma_and_not_phase_locked():
    raw = planted("bursts")
    gamma = decibels(raw, 70, 100)
    assert max(gamma, key=gamma.get) == "F3"
    assert gamma["F3"] > 10
    assert abs(decibels(raw, 25, 45)["F3"]) < 1.5
    cut = trials(raw, "a")[:, CHANNELS.index("F3")]
    assert power(cut.mean(axis=0), 70, 100) < 0.1 * power(cut, 70, 100).mean()


def test_muscle_is_fast_and_at_the_rim():
    raw = planted("muscle")
    fast = decibels(raw, 55, 110)
    assert fast["EMG1"] > fast["T7"] > fast["Cz"] + 2
    assert abs(decibels(raw, 2, 13)["T7"]) < 1.5


def test_gaze_has_opposite_signs_at_the_temples():
    raw = planted("gaze")
    shift = trials(raw, "a").mean(axis=(0, 2)) - trials(raw, "b").mean(axis=(0, 2))
    shift = dict(zip(raw.ch_names, shift, strict=True))
    assert shift["HEOG"] > shift["F8"] > 10
    assert shift["F7"] < -10


@pytest.mark.parametrize("order", ["blocks", "shuffled"])
def test_drift_gives_away_the_class_only_in_blocks(order):
    raw = record(drift=12, runs=BASE["runs"] | {"order": order})
    a, b = (np.log(power(trials(raw, cue), 8, 13)[:, : len(CHANNELS)]) for cue in "ab")
    assert (stats.ttest_ind(a, b).pvalue.min() < 1e-4) == (order == "blocks")


def test_the_background_looks_like_eeg():
    raw = record()
    data = dict(zip(raw.ch_names, raw.get_data() * 1e6, strict=True))
    assert power(data["Cz"], 2, 4) > 5 * power(data["Cz"], 20, 30)
    assert power(data["O1"], 9, 11) > 2 * power(data["O1"], 5, 6)
    mains = power(raw.get_data(), 50, 50) / power(raw.get_data(), 54, 58)
    assert np.median(mains) > 2
    assert stats.kurtosis(data["Fp1"]) > 5 > stats.kurtosis(data["Pz"])
    assert np.corrcoef(data["Fp1"], data["VEOG"])[0, 1] > 0.7


def test_effect_zero_leaves_nothing_of_any_effect():
    np.testing.assert_allclose(
        record(**EFFECTS, effect=0).get_data(), record().get_data(), atol=1e-9
    )


@pytest.mark.slow
def test_without_effects_nothing_is_locked_to_the_cue():
    """Even on a fixed beat, a window after the cue is like one before it."""
    runs = {"trials": 300, "cues": ["a"]}
    raw = record(runs=runs, timing={"before": 2, "after": 2})
    after, before = trials(raw, "a", (0.25, 1.75)), trials(raw, "a", (-2, -0.5))
    for band in ((1, 7), (8, 13), (14, 100)):
        assert stats.wilcoxon(power(after, *band), power(before, *band)).pvalue.min() > 1e-3
    assert np.abs(stats.ttest_1samp(after, 0).statistic).max() < 5


@pytest.mark.slow
def test_a_run_depends_on_its_place_and_seed_alone():
    first = record(2, 1, 1).get_data()
    np.testing.assert_array_equal(first, record(2, 1, 1, subjects=9, sessions=4).get_data())
    for other in (record(1, 1, 1), record(2, 2, 1), record(2, 1, 1, seed=1)):
        samples = other.get_data()[6, :50_000]
        assert abs(np.corrcoef(np.diff(first[6, :50_000]), np.diff(samples))[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": ["C3", "Czz"]}, "Unknown 10-05 position 'Czz'"),
        ({"reference": "Cz"}, "would be flat"),
        ({"muscle": [{"window": [0, 1], "size": {"c": 1}}]}, "Unknown cue 'c'"),
        ({"power": [{"rhythms": "mu", **ON_A}]}, "Unknown rhythm 'mu'"),
        ({"couplings": [{"rhythms": "C3", **ON_A}]}, "exactly two"),
        ({"bursts": [{"site": "F3", "band": [70, 130], **ON_A}]}, "128 Hz"),
        ({"timing": {"before": [3, 2], "after": 1}}, "smaller number first"),
        ({"timing": {"before": 3000, "after": 5000}}, "too large"),
        ({"effect": -1}, "effect"),
        ({"subject": 1}, "Did you mean 'subjects'"),
    ],
)
def test_a_bad_simulation_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        validate(Simulation, BASE | changes)
