"""A card's ``reject``, ``bads``, ``baseline`` and ``exclude``, against MNE and planted faults."""

import warnings

import mne
import numpy as np
import pytest
from command_line import mibench as command
from evaluation.people import arrays, as_dataset
from evaluation.toy import run
from recordings import make_raw, save, write_card, write_study

import mibench
from mibench.report._content import Content
from mibench.report._methods import methods
from mibench.report._page import render

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

CAP = ("Fz", "F3", "F4", "C3", "Cz", "C4", "P3", "P4")


def trials_of(card, **changes):
    dataset = mibench.get_dataset(card)
    return mibench.get_paradigm(dataset, **changes).get_data(dataset)


def mne_epochs(raw, tmin, tmax, **settings):
    events, _ = mne.events_from_annotations(raw, verbose="error")
    settings = {"baseline": None, "preload": True, "verbose": "error"} | settings
    return mne.Epochs(raw, events, tmin=tmin, tmax=tmax, **settings)


def with_glitches(folder, trials, markers=("T1", "T2") * 20, name="S1_1_1.fif", size=1e-3):
    raw = make_raw(markers)
    for trial in trials:
        raw[1, 300 * (trial + 1) + 100] = size
    return save(raw, folder / name)


def said(results):
    return " ".join(warning["message"] for warning in results.manifest["warnings"])


def test_a_limit_drops_what_mne_drops(tmp_path):
    raw = with_glitches(tmp_path, [3])
    X, *_ = trials_of(write_card(tmp_path, band=..., reject="0.06 mV"))
    expected = mne_epochs(raw, 0.5, 1.5, reject={"eeg": 60e-6}).get_data(units="uV")
    assert 5 < len(expected) < 39
    np.testing.assert_allclose(X, expected)


def test_auto_drops_the_glitches_which_inspect_shows_first(tmp_path):
    with_glitches(tmp_path, [3, 8, 21])
    large = mibench.inspect(write_card(tmp_path))["large_trials"]
    assert [(t["onset"], t["channel"], t["auto"]) for t in large] == [
        (onset, "Cz", True) for onset in (12, 27, 66)
    ]
    printed = " ".join(command("inspect", tmp_path / "card.yaml").stdout.split())
    assert "'reject: auto' would drop right_hand (2), left_hand (1)" in printed
    results = run(write_card(tmp_path, reject="auto"))
    assert set(3.0 * np.arange(1, 41)) - set(results.predictions["onset"]) == {12, 27, 66}
    counts = "1 of 20 trials of left_hand, 2 of 20 trials of right_hand"
    assert f"Rejected: {counts}." in render(Content(results))
    paragraph, _ = methods(Content(results))
    assert "exceeded 4 times its median" in paragraph
    assert (
        f"Of 40 trials, 3 were lost (rejected by amplitude: 3). Rejection took {counts}."
        in paragraph
    )
    assert "clearly more" not in said(results)


@pytest.mark.parametrize("reject", ["auto", "45 uV"])
def test_labels_and_other_tasks_have_no_say(tmp_path, reject):
    raw, kept = with_glitches(tmp_path, [3, 8, 21], ("T1", "T2", "T3") * 14), []
    tasks = {"a": "T1", "b": "T2", "c": "T3"}
    for order in (slice(None), slice(None, None, -1)):
        raw.annotations.description[:] = raw.annotations.description[order].copy()
        save(raw, tmp_path / "S1_1_1.fif")
        card = write_card(tmp_path, tasks=tasks, reject=reject)
        kept.append(run(card, "dummy").predictions)
    assert set(kept[0]["onset"]) == set(kept[1]["onset"]) != set(raw.annotations.onset)
    pair = run(card, "dummy", contrasts="a,b").predictions
    assert set(pair["onset"]) == set(kept[1].query("true != 'c'")["onset"])


def test_one_class_losing_clearly_more_is_warned_of(tmp_path):
    with_glitches(tmp_path, range(0, 24, 2))
    results = run(write_card(tmp_path, reject="auto"))
    assert "more trials than others (left_hand 12 of 20, right_hand 0 of 20)" in said(results)


def test_a_few_more_in_every_subject_are_warned_of_too(tmp_path):
    for subject in range(1, 6):
        with_glitches(tmp_path, [0, 2, 4], name=f"S{subject}_1_1.fif", size=subject * 1e-3)
    warned = " ".join(mibench.inspect(write_card(tmp_path, reject="auto"))["warnings"])
    assert warned.count("clearly more") == 1
    assert "left_hand 15 of 100, right_hand 0 of 100" in warned


def test_a_pipeline_with_its_own_band_keeps_the_runs_trials(tmp_path):
    with_glitches(tmp_path, [3])
    pipelines = {"mdm": "mdm", "wide": {"base": "mdm", "band": "1-45"}}
    pipelines["bank"] = {"base": "fbcsp", "band": ["4-20", "20-40"]}
    scores = run(write_card(tmp_path, reject="42 uV"), pipelines).scores
    assert set(scores["status"]) == {"ok"}
    assert scores["split_hash"].nunique() == 1
    assert scores["n_trials"].max() < 39


@pytest.mark.slow
def test_noise_stays_at_chance_after_rejection():
    X, *labels = arrays(n_subjects=30, n_sessions=1, n_trials=60)
    X *= np.random.default_rng(0).lognormal(0, 0.6, (len(X), 1, 1))
    for reject in ("auto", "80 uV"):
        results = run(as_dataset(X, *labels, reject=reject), ["csp-lda", "ts-lr"])
        assert results.scores["n_trials"].sum() < 2 * len(X)
        means = results.scores.groupby("pipeline")["balanced_accuracy"].agg(["mean", "sem"])
        assert ((means["mean"] - 0.5).abs() < 3 * means["sem"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("window", "glitches"), [([1, 6], {10, 35, 43, 55, 104}), ([-2.8, 0], {5, 79})]
)
def test_auto_on_real_glitches(real_data, tmp_path, window, glitches):
    with np.load(real_data / "martmi" / "sub-01_ses-1.npz") as file:
        X, y = file["X"], file["y"]
    card = {"sfreq": 250, "unit": "0.05 uV", "start": -2.9, "band": [8, 30], "window": window}
    results = run(mibench.dataset_from_arrays(X, y, reject="auto", **card), "dummy")
    dropped = set(range(120)) - set((results.predictions["onset"] // 9.8).astype(int))
    assert dropped >= glitches
    assert len(dropped - glitches) < 5


def test_a_baseline_is_mnes(tmp_path):
    raw = save(make_raw(), tmp_path / "S1_1_1.fif")
    X, *_ = trials_of(write_card(tmp_path, band=..., baseline=[-0.5, 0]))
    expected = mne_epochs(raw, -0.5, 1.5, baseline=(-0.5, 0)).crop(0.5).get_data(units="uV")
    np.testing.assert_allclose(X, expected, atol=1e-9)


def test_a_baseline_moves_with_a_tasks_own_window(tmp_path):
    raw = save(make_raw(), tmp_path / "S1_1_1.fif")
    tasks = {"go": ["T1", "T2"], "rest": {"marker": ["T1", "T2"], "window": [-1, 0]}}
    X, y, _ = trials_of(write_card(tmp_path, band=..., tasks=tasks, baseline=[0, 0.4]))
    expected = mne_epochs(raw, -1.5, 0, baseline=(-1.5, -1.1)).crop(-1).get_data(units="uV")
    np.testing.assert_allclose(X[y == "rest"], expected, atol=1e-9)


def test_a_baseline_outside_the_recording_costs_its_trial(tmp_path):
    card = write_study(tmp_path, baseline=[-4, -3.5])
    assert "baseline: leaves the recording: 1" in mibench.inspect(card)["warnings"][0]
    with pytest.raises(mibench.InputError, match="Check 'baseline'"):
        run(write_card(tmp_path, baseline=[-400, -399]))


def test_interpolation_is_mnes_and_only_in_the_run_that_is_named(tmp_path):
    raws = [save(make_raw(seed=n, channels=CAP), tmp_path / f"S1_1_{n}.fif") for n in (1, 2)]
    bads = [{"channels": "c3", "subject": 1, "run": 2}]
    steps = [{"reference": "average"}, "interpolate"]
    card = write_card(tmp_path, band=..., bads=bads, steps=steps)
    raws[1].set_montage("colin27_1005").info["bads"] = ["C3"]
    raws[1].interpolate_bads(origin=(0, 0, 0.04), verbose="error")
    parts = [mne_epochs(raw, 0.5, 1.5).get_data(units="uV") for raw in raws]
    expected = np.concatenate(parts)
    np.testing.assert_allclose(
        trials_of(card)[0], expected - expected.mean(1, keepdims=True), atol=1e-6
    )
    paragraph, _ = methods(Content(run(card, "dummy")))
    assert "spherical splines, in the runs where they were bad: C3 (subject 1)" in paragraph


def test_what_the_file_marks_as_bad_is_repaired_too(tmp_path):
    raw = make_raw(channels=(*CAP, "X1"))
    raw.info["bads"] = ["Cz", "X1", "Fz"]
    save(raw, tmp_path / "S1_1_1.fif")
    types = {"X1": "eeg", "Fz": "eog"}
    found = mibench.inspect(write_card(tmp_path, steps=["interpolate"], channel_types=types))
    assert set(found["channels"]) == set(CAP) - {"Fz"}
    assert "Not interpolated, and so left out: X1." in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("bads", "expected"),
    [
        (["Cz"], [3, 3]),
        ("Cz, Pz", [2, 2]),
        ({2: ["Cz"]}, [4, 3]),
        ({"channels": "Cz", "subject": "1"}, [3, 4]),
    ],
)
def test_bad_channels_reach_no_pipeline(tmp_path, bads, expected):
    results = run(write_study(tmp_path, subjects=2, bads=bads), "dummy")
    assert results.scores["channels"].tolist() == expected
    assert not said(results)


def test_an_excluded_subject_is_in_no_fold_and_the_reason_is_in_the_report(tmp_path):
    card = write_study(tmp_path, subjects=3, exclude={"02": "fell <b>asleep</b>"})
    results = run(card, "mdm", schemes="cross-subject", subjects="1-3", out=tmp_path / "out")
    without = run(write_card(tmp_path), "mdm", schemes="cross-subject", subjects="1,3")
    assert results.predictions.equals(without.predictions)
    assert "Excluded: subject 2 (fell <b>asleep</b>)." in methods(Content(results))[0]
    assert "subject 2 (fell &lt;b&gt;asleep" in (tmp_path / "out" / "index.html").read_text("utf-8")
    assert set(mibench.verify(tmp_path / "out")["verdict"]) == {"agrees"}
    card = write_card(tmp_path, exclude={2: "fell asleep"})
    assert mibench.get_dataset(card).subject_list == [1, 3]
    with pytest.raises(mibench.InputError, match=r"excludes subject 2 \(fell asleep\)"):
        run(card, subjects=2)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"exclude": {"S2": "asleep"}}, "'exclude' names subject S2"),
        ({"bads": ["Cx"]}, "'bads' names Cx"),
        ({"bads": {7: "Cz"}}, "No trial fits an entry of 'bads'"),
        ({"bads": [{"channels": "Cz", "session": 9}]}, "No trial fits an entry of 'bads'"),
    ],
)
def test_a_slip_that_would_leave_something_in_is_warned_of(tmp_path, keys, warning):
    card = write_study(tmp_path, subjects=2, **keys)
    assert warning in said(run(card, "dummy"))
    assert warning in " ".join(mibench.inspect(card)["warnings"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({"reject": value}, "with its unit") for value in (150, "uV", "150 V", "150e-6", True)),
        ({"reject": "100 uV", "steps": ["zscore"]}, "no unit to reject by"),
        ({"reject": "1 uV"}, "Check 'reject'"),
        ({"exclude": [1]}, "give each subject a reason"),
        ({"bads": ["C3", "Cz", "C4", "Pz"]}, "leaves no EEG channel"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, keys, message):
    with pytest.raises(mibench.InputError, match=message):
        run(write_study(tmp_path, **keys))


def test_a_stored_card_keeps_all_these_keys(tmp_path):
    keys = {"reject": "auto", "baseline": [-0.5, 0], "bads": {1: "Cz"}, "exclude": {2: "no"}}
    run(write_study(tmp_path, subjects=2, **keys), out=tmp_path / "out")
    with warnings.catch_warnings(action="error", category=mibench.MibenchWarning):
        assert set(mibench.verify(tmp_path / "out")["verdict"]) == {"agrees"}


def test_a_channel_that_is_flat_on_one_day_is_named_with_that_day(tmp_path):
    card, raw = write_study(tmp_path, sessions=3), make_raw(seed=9)
    save(raw.apply_function(lambda signal: signal / 1000, "C3"), tmp_path / "S1_2_1.fif")
    assert mibench.inspect(card)["warnings"] == ["Subject 1: Flat channels: C3 (session 2)."]


def test_the_rows_of_a_subject_who_is_excluded_later_are_kept_apart(tmp_path):
    run(write_study(tmp_path, subjects=3), "dummy", out=tmp_path / "out")
    card = write_card(tmp_path, exclude={2: "fell asleep"})
    results = run(card, "dummy", out=tmp_path / "out", append=True)
    subjects = results.scores.groupby("dataset")["subject"].agg("".join).to_dict()
    assert subjects == {"Study": "13", "Study (earlier)": "2"}
