"""No step is fitted on a stretch that its class defines. The signal is noise and blinks."""

import mne
import numpy as np
import pytest
from recordings import get_data, write_card

import mibench

CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "EOG"]
STEPS = ["zscore", "eog_regression", "ica", "sobi", "bss_cca"]
A, B, C, D, REST = (list(task) * 20 for task in "abcdr")
MIXED = list("ab") * 10

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


def noise(count, seed=0):
    """Trials in µV, some with a blink and some with a burst of muscle."""
    rng = np.random.default_rng(seed)
    X = rng.normal(0, 10, (count, len(CHANNELS), 256))
    for trial in X:
        if rng.random() < 0.4:
            blink = 150 * np.exp(-(((np.arange(256) - rng.integers(30, 220)) / 10) ** 2))
            trial += np.outer([1, 1, 0.5, 0.5, 0.2, 0.2, 0.1, 0.1, 1.5], blink)
        if rng.random() < 0.2:
            trial[rng.integers(8)] += np.diff(rng.normal(0, rng.uniform(15, 30), 257))
    return X


def filed(folder, sessions, steps, seed=0, **keys):
    """Write the same trials, filed as ``sessions`` lists the tasks of each run."""
    folder.mkdir(exist_ok=True)
    tasks = [task for runs in sessions for run in runs for task in run]
    X, first = noise(len(tasks), seed), 0
    for session, runs in enumerate(sessions, 1):
        for run, y in enumerate(runs, 1):
            arrays = {"X": X[first : first + len(y)], "y": y, "fs": 128, "channels": CHANNELS}
            np.savez(folder / f"S1_{session}_{run}.npz", **arrays)
            first += len(y)
    card = {
        "files": "S{subject}_{session}_{run}.npz",
        "arrays": {"trials": "X", "labels": "y"},
        "tasks": sorted(set(tasks)),
        "unit": "uV",
    }
    return write_card(folder, window=..., band=..., steps=steps, **card | keys)


def file_per_class(folder, step, subjects):
    for subject in range(1, subjects + 1):
        for task, X in zip("ab", np.split(noise(80, subject), 2), strict=True):
            np.savez(folder / f"S{subject}_{task}.npz", X=X, fs=128, channels=CHANNELS)
    keys = {"files": "S{subject}_{task}.npz", "arrays": {"trials": "X"}, "tasks": ["a", "b"]}
    return write_card(folder, window=..., band=..., steps=[step], **keys)


def run(card, **keys):
    return mibench.run(datasets=[card], **{"pipelines": ["csp-lda"]} | keys)


LAYOUTS = {
    "a run per class": ([[A, B]], "a,b"),
    "a file per trial": ([[[task] for task in MIXED]], "a,b"),
    "each with rest": ([[A + REST, B + REST]], "a,b"),
    "one run has only rest": ([[A + REST, B + REST]], "a,r"),
    "pooled tasks": ([[A + C, B + D]], "a+c,b+d"),
    "a class per session": ([[A], [B]], "a,b"),
    "lopsided": ([[A + B[:4], B + A[:4]]], "a,b"),
    "lopsided by luck": ([[A[:14] + B[:6], B[:14] + A[:6]]], "a,b"),
    "one run of one class": ([[MIXED, MIXED, A[:6]]], "a,b"),
}


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_trials_are_those_of_one_file_however_they_were_filed(tmp_path, layout, step):
    sessions, contrast = LAYOUTS[layout]
    one_file = [[[task for runs in sessions for run in runs for task in run]]]
    X, y, _ = get_data(filed(tmp_path / "apart", sessions, [step]), contrast)
    expected, labels, _ = get_data(filed(tmp_path / "one", one_file, [step]), contrast)
    np.testing.assert_array_equal(X, expected)
    np.testing.assert_array_equal(y, labels)


@pytest.mark.slow
@pytest.mark.parametrize("step", ["zscore", "ica", "sobi"])
def test_noise_in_a_file_per_class_scores_at_chance(tmp_path, step):
    results = run(file_per_class(tmp_path, step, 4))
    assert results.scores["accuracy"].mean() == pytest.approx(0.5, abs=0.1)
    assert results.manifest["datasets"]["Study"]["fitted_together"] == ["a,b"]
    notes = results.manifest["trials"][0]["notes"]
    assert any(f"{step}: fitted on the 2 recordings of session 0 together" in n for n in notes)


def test_runs_that_mix_the_classes_are_fitted_alone(tmp_path):
    card = filed(tmp_path, [[MIXED, MIXED + A[:3]]], ["zscore"])
    X = get_data(card)[0]
    for own in (X[:20], X[20:]):
        np.testing.assert_allclose(own.std(axis=(0, 2)), 1)
    assert run(card).manifest["datasets"]["Study"]["fitted_together"] == []


def test_sessions_that_hold_both_classes_stay_apart(tmp_path):
    X = get_data(filed(tmp_path, [[A, B], [B, A]], ["zscore"]))[0]
    for session in (X[:40], X[40:]):
        np.testing.assert_allclose(session.std(axis=(0, 2)), 1)
    assert np.abs(X[:20].std(axis=(0, 2)) - 1).max() > 0.01


@pytest.mark.slow
def test_a_contrast_does_not_depend_on_the_others(tmp_path):
    card = filed(tmp_path, [[A + B, C + D]], ["ica", "zscore"])
    contrasts = ["a,b", "a,c", "b,c", "c,d"]
    results = run(card, contrasts=contrasts, out=tmp_path / "out")
    for contrast, rows in results.predictions.groupby("contrast"):
        alone = run(card, contrasts=[contrast]).predictions
        np.testing.assert_array_equal(np.stack(rows["decision"]), np.stack(alone["decision"]))
    assert results.manifest["datasets"]["Study"]["fitted_together"] == ["a,c", "b,c"]
    page = (tmp_path / "out" / "index.html").read_text("utf-8")
    assert "80 found, 80 kept" in page
    assert "in like shares: a,c; b,c" in page
    again = run(card, contrasts=contrasts, out=tmp_path / "out")
    assert again.manifest["cells"]["computed"] == 0
    assert list(again.scores["score"]) == list(results.scores["score"])


def test_the_split_hash_tells_a_joint_fit_from_separate_ones(tmp_path):
    def split_hash(name, runs):
        return run(filed(tmp_path / name, [runs], ["zscore"])).scores["split_hash"].item()

    assert split_hash("one", [A + B]) != split_hash("two", [A, B])


def test_arrays_and_epochs_whose_runs_hold_one_class():
    X, y = noise(40), A + B
    keys = {"sfreq": 128, "channels": CHANNELS, "steps": ["ica"]}
    expected = get_data(mibench.dataset_from_arrays(X, y, **keys))[0]
    by_run = mibench.dataset_from_arrays(X, y, runs=y, **keys)
    np.testing.assert_array_equal(get_data(by_run)[0], expected)
    info, sessions = mne.create_info(CHANNELS, 128, ["eeg"] * 8 + ["eog"]), {}
    for task, own in zip("ab", np.split(X * 1e-6, 2), strict=True):
        sessions[task] = mne.EpochsArray(own, info, event_id={task: 1}, verbose="error")
    epochs = mibench.dataset_from_epochs({1: sessions}, steps=["ica"])
    np.testing.assert_allclose(get_data(epochs)[0], expected, atol=1e-6)


@pytest.mark.slow
def test_the_audit_sees_no_class_in_noise(tmp_path):
    audit = mibench.audit(datasets=[file_per_class(tmp_path, "sobi", 4)], permutations=100)
    tests = audit[audit["check"] == "permutation"]
    assert tests["score"].mean() == pytest.approx(0.5, abs=0.1)
    assert tests["p"].median() > 0.05


@pytest.mark.slow
def test_a_figure_shows_the_trials_of_one_file(tmp_path):
    def drawn(name, runs):
        card = filed(tmp_path / name, [runs], ["ica", "zscore"])
        figure = mibench.plot(card, "grand-average", channels=["Fp1"])
        return np.hstack([line.get_ydata() for axes in figure.axes for line in axes.lines])

    np.testing.assert_array_equal(drawn("two", [A, B]), drawn("one", [A + B]))


def test_a_subject_with_one_class_is_warned_of(tmp_path):
    card = filed(tmp_path, [[A + REST]], ["zscore"], tasks=["a", "b", "r"])
    np.savez(tmp_path / "S2_1_1.npz", X=noise(20), y=MIXED, fs=128, channels=CHANNELS)
    warnings = run(card, contrasts=["a,b"]).manifest["warnings"]
    assert [w["subjects"] for w in warnings if "that class alone" in w["message"]] == [["1"]]


def test_an_eog_that_one_file_lacks_cleans_neither(tmp_path):
    card = filed(tmp_path, [[A, B]], ["ica"])
    np.savez(tmp_path / "S1_1_2.npz", X=noise(20, 1)[:, :8], y=B, fs=128, channels=CHANNELS[:8])
    with pytest.warns(mibench.MibenchWarning, match="not used for cleaning any: EOG"):
        assert get_data(card)[0].shape == (40, 8, 256)


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_units_inferred_differently_for_each_class_are_refused(tmp_path, suffix):
    rng = np.random.default_rng(0)
    for task, size in {"a": 0.29, "b": 0.32}.items():  # either side of the line from mV to µV
        X = rng.normal(0, size, (20, 3, 128))
        np.savez(tmp_path / f"S1_{task}.npz", X=X)
        np.savetxt(tmp_path / f"S1_{task}.csv", np.hstack(X).T, "%f", ",", "\n", "C3,Cz,C4", "", "")
    keys = {"files": "S{subject}_{task}." + suffix, "tasks": ["a", "b"], "sfreq": 128, "slices": 1}
    keys |= {"arrays": {"trials": "X"} if suffix == "npz" else ..., "window": ..., "band": ...}
    with pytest.raises(mibench.InputError, match=r"S1_a.*give the class away.*'unit'"):
        get_data(write_card(tmp_path, **keys))
    X, y, _ = get_data(write_card(tmp_path, unit="uV", **keys))
    assert X[y == "a"].std() == pytest.approx(0.29, abs=0.01)
    assert X[y == "b"].std() == pytest.approx(0.32, abs=0.01)


def test_files_that_truly_differ_in_unit_are_read_alike(tmp_path):
    card = filed(tmp_path, [[A, B]], [], unit=...)
    expected = get_data(card)[0]
    stored = dict(np.load(tmp_path / "S1_1_2.npz"))
    np.savez(tmp_path / "S1_1_2.npz", **stored | {"X": stored["X"] * 1e-6})
    np.testing.assert_allclose(get_data(card)[0], expected)
