"""Cleaning steps, on simulated brain signal with planted artefacts and on a real recording."""

import re
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy import signal

from mibench import InputError
from mibench.data._channels import standard_montage
from mibench.data._recording import BadSpan, Recording, Segment
from mibench.paradigms._steps import learns, make_step, resolve_steps

ROOT = Path(__file__).parents[2]
SFREQ, LENGTH = 250.0, 20_000
EEG = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
EYE_STEPS = ["eog_regression", "ica", "sobi"]
STEPS = [*EYE_STEPS, "bss_cca"]


def run(recording, *steps):
    for step in resolve_steps(steps, None):
        recording = make_step(*step)(recording)
    return recording


def eeg(recording):
    return np.hstack([segment.data for segment in recording.segments])[recording.rows("eeg")]


def band(data, low, high):
    return signal.sosfiltfilt(signal.butter(4, (low, high), "band", fs=SFREQ, output="sos"), data)


def size(data):
    return np.sqrt(data.var(axis=-1).mean())


def field(site, width):
    """How a source under ``site`` reaches the EEG channels, then an EOG channel."""
    at = standard_montage().get_positions()["ch_pos"]
    at["eyes"] = at["Fpz"] + [0, 0, -0.04]
    distances = np.array([np.linalg.norm(at[name] - at[site]) for name in [*EEG, "eyes"]])
    return np.exp(-distances / width)[:, None]


@cache
def simulated(seed=0):
    """Brain signal, blinks and muscle bursts, in volts, on the EEG channels and one EOG."""
    rng = np.random.default_rng(seed)
    background = signal.lfilter([1], [1, -0.95], rng.normal(size=(len(EEG), LENGTH)))
    brain = 2 * np.hstack([field(name, 0.04) for name in EEG]) @ background
    for site, low, high in [("C3", 9, 12), ("O1", 8, 11), ("F3", 10, 15)]:
        waxing = 1 + np.sin(np.arange(LENGTH) / SFREQ + rng.uniform(0, 6))
        brain += 25 * field(site, 0.04) * waxing * band(rng.normal(size=LENGTH), low, high)
    brain += 0.5 * rng.normal(size=brain.shape)
    onsets = np.zeros(LENGTH)
    onsets[np.arange(300, LENGTH - 600, 900) + rng.integers(0, 400, 22)] = 1
    lid = np.r_[np.hanning(36)[:18], np.hanning(80)[40:]]
    blinks = 400 * field("eyes", 0.05) * np.convolve(onsets, lid, "same")
    tense = np.arange(LENGTH) % 2500 < 400
    muscle = sum(
        60 * field(site, 0.03) * tense * band(rng.normal(size=LENGTH), 20, 110)
        for site in ("T7", "T8", "F7")
    )
    return brain * 1e-6, blinks * 1e-6, muscle * 1e-6


def recorded(data, eog=True):
    recording = Recording("run.edf", [Segment(data)], SFREQ, [*EEG, "VEOG"], ["eeg"] * 19 + ["eog"])
    return recording if eog else recording.pick(EEG)


def planted(step, seed=0):
    brain, blinks, muscle = simulated(seed)
    return brain, muscle if step == "bss_cca" else blinks


def assert_cleaned(cleaned, dirty, truth, most_error=0.35):
    artefact, error = eeg(dirty) - eeg(truth), eeg(cleaned) - eeg(truth)
    artefact -= artefact.mean(axis=1, keepdims=True)
    assert abs(np.vdot(error, artefact) / np.vdot(artefact, artefact)) < 0.12
    # The whole error also counts the brain signal that went with the artefact.
    assert size(error) < most_error * size(artefact)
    for name in ("C3", "O1", "F3"):
        row = truth.channels.index(name)
        ours, true = (band(eeg(recording)[row], 8, 15) for recording in (cleaned, truth))
        assert size(ours - true) < 0.25 * size(true)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("step", "eog"), [*((step, True) for step in STEPS), ("ica", False), ("sobi", False)]
)
def test_the_artefact_goes_and_the_brain_signal_stays(step, eog, seed):
    brain, artefact = planted(step, seed)
    dirty = recorded(brain + artefact, eog)
    assert_cleaned(run(dirty, step), dirty, recorded(brain, eog))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("step", "eog"), [*((step, True) for step in STEPS), ("ica", False), ("sobi", False)]
)
def test_clean_data_is_left_alone(step, eog, seed):
    clean = recorded(simulated(seed)[0], eog)
    cleaned = run(clean, step)
    np.testing.assert_array_equal(eeg(cleaned), eeg(clean))
    assert "removed no" in cleaned.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("eog", [True, False])
def test_ica_works_after_a_band_pass_and_an_average_reference(eog):
    brain, blinks, _ = simulated()
    before = [{"reference": "average"}, {"band": [6, 30]}]
    dirty, truth = (run(recorded(data, eog), *before) for data in (brain + blinks, brain))
    assert_cleaned(run(dirty, "ica"), dirty, truth, most_error=0.75)


@pytest.mark.parametrize("step", ["ica", "sobi"])
def test_eye_steps_leave_frontal_muscle_alone(step):
    brain, _, muscle = simulated()
    assert "removed none" in run(recorded(brain + muscle, eog=False), step).notes[-1]


def test_bss_cca_keeps_a_weak_gamma_burst_and_removes_steady_muscle():
    brain, rng = simulated()[0], np.random.default_rng(1)
    burst = (np.arange(LENGTH) % 1500 < 200) * band(rng.normal(size=LENGTH), 70, 100)
    truth = recorded(brain + 8e-6 * field("C3", 0.04) * burst)
    np.testing.assert_array_equal(eeg(run(truth, "bss_cca")), eeg(truth))
    steady = 40e-6 * field("T8", 0.02) * band(rng.normal(size=LENGTH), 20, 110)
    dirty = recorded(brain + steady)
    assert_cleaned(run(dirty, "bss_cca"), dirty, recorded(brain))


@pytest.mark.parametrize("step", STEPS)
def test_offsets_flat_and_duplicated_channels(step):
    def spoil(data):
        data = data + np.linspace(-0.06, 0.06, len(data))[:, None]
        data[EEG.index("Pz")], data[EEG.index("P4")] = 0.03, data[EEG.index("P3")]
        return recorded(data)

    brain, artefact = planted(step)
    dirty = spoil(brain + artefact)
    cleaned = run(dirty, step)
    assert_cleaned(cleaned, dirty, spoil(brain))
    np.testing.assert_allclose(eeg(cleaned)[EEG.index("Pz")], 0.03, atol=1e-12, rtol=0)
    np.testing.assert_allclose(eeg(cleaned).mean(axis=1), eeg(dirty).mean(axis=1), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
def test_cut_trials_are_cleaned_whatever_their_order_and_offsets(step):
    brain, artefact = planted(step)
    dirty = recorded(brain + artefact)
    trials = np.split(brain + artefact, 40, axis=1)
    cleaned = run(replace(dirty, segments=[Segment(trial) for trial in trials]), step)
    assert_cleaned(cleaned, dirty, recorded(brain))
    offsets = np.random.default_rng(0).normal(0, 0.02, (40, 20, 1))
    shuffled = [Segment(trial) for trial in (trials + offsets)[::-1]]
    again = run(replace(dirty, segments=shuffled), step)
    for ours, theirs in zip(cleaned.segments, again.segments[::-1], strict=True):
        assert size(ours.data - theirs.data) < 0.01 * size(brain)


@pytest.mark.slow
@pytest.mark.parametrize("step", [*STEPS, "zscore"])
def test_bad_spans_do_not_reach_the_fit_and_the_input_is_unchanged(step):
    data = sum(planted(step))
    wrecked = data.copy()
    wrecked[:, 5000:5500] = np.random.default_rng(0).normal(0, 0.01, (20, 500))
    results = []
    for samples in (data, wrecked):
        samples.flags.writeable = False
        recording = replace(
            recorded(samples), segments=[Segment(samples, bad=[BadSpan(20, 22, "")])]
        )
        results.append(np.delete(eeg(run(recording, step)), slice(5000, 5500), axis=1))
        assert not recording.notes
    np.testing.assert_array_equal(*results)
    assert learns(step)


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
def test_a_files_rounding_barely_changes_the_result(step):
    data = sum(simulated())
    exact, rounded = (eeg(run(recorded(samples), step)) for samples in (data, data.round(8)))
    assert size(exact - rounded) < 0.005 * size(simulated()[0])


def test_eog_regression_agrees_with_mne():
    dirty = recorded(sum(planted("eog_regression")))
    info = mne.create_info(dirty.channels, SFREQ, dirty.kinds)
    raw = mne.io.RawArray(dirty.segments[0].data.copy(), info, verbose="error")
    raw.set_eeg_reference([], verbose="error")
    fitted = raw.copy().filter(1, 40, picks="all", method="iir", verbose="error")
    expected = mne.preprocessing.EOGRegression().fit(fitted).apply(raw).get_data("eeg")
    assert size(eeg(run(dirty, "eog_regression")) - expected) < 0.01 * size(expected)


@pytest.mark.parametrize(
    ("step", "channels", "message"),
    [
        ("eog_regression", EEG, "needs an EOG channel"),
        ("ica", ["C3", "Cz", "C4"], "EOG channel or frontal EEG"),
        ("sobi", ["Fp1"], "at least two different EEG channels"),
        ("bss_cca", ["Fp1"], "at least two EEG channels"),
        ({"bss_cca": {"window": 0.1}}, EEG, "at least 0.16 s"),
        ({"bss_cca": {"min_frequency": 125}}, EEG, "half the sampling rate"),
    ],
)
def test_a_step_that_cannot_work_says_why(step, channels, message):
    with pytest.raises(InputError, match=f"run.edf: .*{message}"):
        run(recorded(simulated()[0]).pick(channels), step)


@pytest.mark.parametrize("step", STEPS)
def test_a_run_without_signal_is_refused(step):
    with pytest.raises(InputError, match="signal"):
        run(recorded(np.full((20, 1000), 0.01)), step)
    all_bad = [Segment(simulated()[0], bad=[BadSpan(-1, 100, "noise")])]
    with pytest.raises(InputError, match="not marked bad"):
        run(replace(recorded(simulated()[0]), segments=all_bad), step)


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
def test_real_blinks_and_jaw_clenches(real_data, step):
    benchmark = runpy.run_path(str(ROOT / "benchmarks/cleaning.py"))
    path = real_data / "formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
    before, after = (benchmark["amplitudes"](benchmark["cleaned"](path, s)) for s in ([], [step]))
    blinks, clenches, alpha, *_ = np.divide(after, before)
    if step == "bss_cca":
        assert clenches < 0.6
        assert blinks == pytest.approx(1, abs=0.03)
    else:
        assert blinks < 0.12
    assert alpha == pytest.approx(1, abs=0.03)
    manual = (ROOT / "docs/preprocessing.md").read_text("utf-8")
    row = re.search(rf"(?m)^\| `{step}` (\|[ *\d.|]+)$", manual)[1]
    assert [*map(float, re.findall(r"[\d.]+", row))] == pytest.approx(after, abs=0.11)
