import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import get_data, make_raw, save, write_card, write_study
from scipy.signal import firwin, resample_poly

import mibench
from mibench.data._catalogue import open_source
from mibench.paradigms._loading import load_trials
from mibench.paradigms._recipe import Recipe

SIGNAL = make_raw().get_data() * 1e6


@pytest.mark.parametrize(("include_end", "last"), [(True, 451), (False, 450)])
def test_include_end(tmp_path, include_end, last):
    X, _, _ = get_data(write_study(tmp_path, band=None, include_end=include_end))
    assert_allclose(X[0], SIGNAL[:, 350:last])


def test_a_task_with_its_own_window_shares_its_cue(tmp_path):
    tasks = {"go": "T1", "rest": {"marker": "T1", "window": [-1.5, -0.5]}}
    with pytest.warns(mibench.MibenchWarning, match="CueKFold"):
        X, y, table = get_data(write_study(tmp_path, band=None, tasks=tasks))
    assert_allclose(X[:2], [SIGNAL[:, 150:251], SIGNAL[:, 350:451]])
    assert list(y[:2]) == ["rest", "go"]
    assert list(table["group"][:4]) == [0, 0, 1, 1]


def test_a_marker_can_depend_on_the_run(tmp_path):
    tasks = {"hand": {"marker": "T2", "runs": [1]}, "feet": {"marker": "T2", "runs": "2-3"}}
    _, y, _ = get_data(write_study(tmp_path, runs=3, tasks=tasks))
    assert list(y) == ["hand"] * 10 + ["feet"] * 20
    with pytest.warns(mibench.MibenchWarning, match="no trial of feet"):
        get_data(write_card(tmp_path, tasks=tasks, runs=[1]))


def test_one_file_per_task_in_slices(tmp_path):
    for task in ("left_hand", "right_hand"):
        save(make_raw(), tmp_path / f"{task}_1.fif")
    keys = {"tasks": ["left_hand", "right_hand"], "window": ..., "band": None, "slices": 10}
    with pytest.warns(mibench.MibenchWarning, match="one cue"):
        X, y, table = get_data(write_card(tmp_path, files="{task}_{subject}.fif", **keys))
    assert_allclose(np.hstack(X[:6]), SIGNAL[:, :6000])
    assert list(y) == ["left_hand"] * 6 + ["right_hand"] * 6
    assert list(table["group"]) == [0] * 6 + [1] * 6


@pytest.mark.parametrize("steps", [["band", {"resample": 80}], [{"resample": 80}]])
def test_steps_run_in_order(tmp_path, steps):
    def band(data, sfreq):
        return mne.filter.filter_data(data, sfreq, 8, 30, method="iir", verbose="error")

    def resample(data):
        mean = data.mean(axis=1, keepdims=True)
        window = firwin(161, 0.2, window=("kaiser", 8))
        return mean + resample_poly(data - mean, 4, 5, axis=1, window=window, padtype="antireflect")

    expected = resample(band(SIGNAL, 100)) if "band" in steps else band(resample(SIGNAL), 80)
    X, _, _ = get_data(write_study(tmp_path, steps=steps))
    assert_allclose(X[0], expected[:, 280:361], atol=1e-8)


def test_channels_are_aligned_by_name(tmp_path):
    card = write_study(tmp_path, band=None)
    other = make_raw().pick(["C4", "C3", "Cz"]).rename_channels({"C3": "EEG C3-REF"})
    save(other, tmp_path / "S1_1_2.fif")
    with pytest.warns(mibench.MibenchWarning, match="left out of all: Pz"):
        X, _, _ = get_data(card)
    assert_allclose(X[:20], X[20:])
    assert_allclose(get_data(write_card(tmp_path, band=None, channels="c4,C3"))[0], X[:, [2, 0]])


def test_biosemi_status_bits_are_not_markers(tmp_path):
    data = np.vstack([SIGNAL[:, :1000] * 1e-6, np.full(1000, 2.0**20)])
    data[4, 300:320] += 1
    data[4, 320:700] += 2
    data[4, 500:] += 2**16
    info = mne.create_info(["C3", "Cz", "C4", "Pz", "Status"], 100, ["eeg"] * 4 + ["stim"])
    save(mne.io.RawArray(data, info, first_samp=77), tmp_path / "S1_1_1.fif")
    X, _, _ = get_data(write_card(tmp_path, tasks={"a": 1, "b": 2}, band=None))
    assert_allclose(X, [SIGNAL[:, 350:451], SIGNAL[:, 370:471]])


@pytest.mark.parametrize("seed", range(10))
def test_every_marker_is_kept_or_dropped(tmp_path, seed):
    rng = np.random.default_rng(seed)
    markers, onsets = rng.choice(["T1", "T2"], 20).tolist(), rng.integers(0, 63, 20).tolist()
    raw = make_raw(markers, onsets=onsets)
    bad, gap = rng.integers(0, 62, 2)
    raw.annotations.append(bad + 0.2, 0.1, "BAD_move")
    raw[1, gap * 100 + 20 : gap * 100 + 30] = np.nan
    save(raw, tmp_path / "S1_1_1.fif")
    source = open_source(write_card(tmp_path, window=[-1, 1]))
    (trials,) = load_trials(source, "1", source.card.tasks, [Recipe.of(source.card)]).values()
    cues = set(zip(onsets, markers, strict=True))
    spoiled = {0, 62, bad, bad + 1, gap, gap + 1}
    kept = sorted(t for t, _ in cues if t not in spoiled and not {(t, "T1"), (t, "T2")} <= cues)
    assert trials.index.columns["onset"] == kept
    assert np.isfinite(trials.samples).all()
    for count, marker in zip(trials.index.counts, ("T1", "T2"), strict=True):
        assert count["found"] == markers.count(marker)
        assert count["found"] == count["kept"] + sum(count["dropped"].values())
