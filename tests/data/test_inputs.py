"""What goes wrong with channels and markers, each from the card to the trials or the scores."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from recordings import CHANNELS, get_data, make_raw, save, write_card, write_study

import mibench
from mibench.pipelines._catalogue import DEFAULTS

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
CUES = 300 * np.arange(1, 21)


def study(folder, *raws, **keys):
    for run, raw in enumerate(raws, start=1):
        save(raw, folder / f"S1_1_{run}.fif")
    return write_card(folder, **keys)


def warned(card, message):
    with pytest.warns(mibench.MibenchWarning, match=message):
        return get_data(card)


def run(card, pipelines="csp-lda", **options):
    return mibench.run(datasets=card, pipelines=pipelines, **options)


def said(results):
    return " ".join(map(str, [results.manifest, *results.scores.to_numpy().ravel()]))


def with_channel(raw, name, values, kind="eeg"):
    extra = mne.io.RawArray(values[None], mne.create_info([name], 100, kind), verbose="error")
    return raw.add_channels([extra])


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return get_data(study(tmp_path_factory.mktemp("clean"), make_raw()))


def assert_same(found, clean, rows=slice(None), atol=1e-9):
    assert_allclose(found[0], clean[0][rows], atol=atol)
    assert list(found[1]) == list(clean[1][rows])


@pytest.mark.parametrize("spelling", ["C3..", "c3", "EEG C3", "EEG C3-REF", "C3-A2"])
def test_channel_spellings(tmp_path, clean, spelling):
    raw = make_raw(channels=[spelling, "T3", "t4", "T5"])
    assert_same(get_data(study(tmp_path, raw, channels=["C3", "T7", "T8", "P7"])), clean)


def test_bipolar_channels_keep_their_names(tmp_path, clean):
    names = ["C3-P3", "F3-C3", "C3-Cz", "Pz"]
    card = study(tmp_path, make_raw(channels=names))
    assert_same(get_data(card, channels=names), clean)
    with pytest.raises(mibench.InputError, match="Unknown channel 'C3'"):
        run(card, channels=["C3", "Pz"])
    card = study(tmp_path, make_raw(channels=["F3-C3", "CP3", "F5", "CP5"]))
    results = run(card, ["xcorr-svm", "csp-lda"])
    status = results.scores.set_index("pipeline")["status"].to_dict()
    assert status == {"xcorr-svm": "skipped", "csp-lda": "ok"}
    assert "no channel named F3" in said(results)


@pytest.mark.parametrize("name", ["S1_1_2.fif", "S1_2_1.fif", "S2_1_1.fif"])
def test_channel_order(tmp_path, clean, name):
    save(make_raw().reorder_channels(CHANNELS[::-1]), tmp_path / name)
    assert_allclose(get_data(study(tmp_path, make_raw()))[0][20:], clean[0])


def test_a_channel_missing_in_one_run(tmp_path, clean):
    card = study(tmp_path, make_raw(), make_raw(seed=1).drop_channels("Cz"))
    assert_allclose(warned(card, "left out of all: Cz")[0][:20], clean[0][:, [0, 2, 3]])


def test_other_channels_typed_as_eeg(tmp_path, clean):
    raw, names = make_raw(), ["HEOG", "EMG1", "ECG", "Accel X", "Counter", "Time", "Trigger"]
    for name in names:
        with_channel(raw, name, np.random.default_rng(1).normal(0, 1e-5, raw.n_times))
    card = study(tmp_path, raw)
    assert_same(get_data(card), clean)
    shown = str(mibench.inspect(card))
    assert all(name in shown for name in names)


@pytest.mark.parametrize(("unit", "factor"), [("V", 1), ("mV", 1e3), ("µV", 1e6)])
def test_units(tmp_path, clean, unit, factor):
    raw = make_raw().apply_function(lambda data: data * factor)
    assert_same(get_data(study(tmp_path, raw, unit=unit)), clean)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["S1_1_2.fif", "S2_1_1.fif"])
@pytest.mark.parametrize(("keys", "rate"), [({}, 100), ({"sfreq": 80}, 80)])
def test_rates_that_differ(tmp_path, name, keys, rate):
    save(make_raw(), tmp_path / name)
    card = study(tmp_path, make_raw(sfreq=200), **keys)
    assert warned(card, f"[rR]esampled .*to {rate} Hz")[0].shape == (40, 4, rate + 1)


def test_a_band_edge_at_half_the_rate(tmp_path):
    with pytest.raises(mibench.InputError, match=r"50 Hz.*100 Hz"):
        get_data(study(tmp_path, make_raw(), band=[8, 50]))


@pytest.mark.slow
def test_flat_duplicated_and_dependent_channels(tmp_path):
    raw = make_raw(("T1", "T2") * 8, channels=[*CHANNELS, "F3", "CP3", "F5", "CP5"])
    data = raw._data
    data[4], data[5] = data[0], data[1] - data[2]
    data[:7] -= data[:7].mean(axis=0)
    data[7] = 0
    results = run(study(tmp_path, raw), list(DEFAULTS), folds=2)
    status = results.scores.set_index("pipeline")["status"]
    assert set(status.drop(["dt1", "dt2"])) == {"ok"}
    assert "Flat channels: CP5" in said(results)
    assert "Identical channels: C3, F3" in said(results)


@pytest.mark.parametrize("reason", ["missing samples", "marked bad"])
def test_a_gap_costs_only_its_trial(tmp_path, clean, reason):
    raw = make_raw()
    if reason == "marked bad":
        raw.annotations.append(6.9, 0.2, "BAD_blink")
    else:
        raw._data[1, 690:710] = np.nan
    found = warned(study(tmp_path, raw), f"Dropped 1 of 20.*{reason}")
    assert_same(found, clean, np.arange(20) != 1, atol=1e-3)


def test_an_offset(tmp_path, clean):
    raw = make_raw()
    raw._data += np.array([[0.05], [-0.03], [0.01], [0.08]])
    assert_same(get_data(study(tmp_path, raw)), clean, atol=1e-6)


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (50_000, "truncated")])
def test_other_subjects_outlive_a_damaged_file(tmp_path, size, cause):
    card, path = write_study(tmp_path, subjects=2), tmp_path / "S1_1_1.fif"
    path.write_bytes(path.read_bytes()[:size])
    results = run(card)
    assert list(results.scores.query("status == 'ok'")["subject"]) == ["2"]
    assert f"S1_1_1.fif: the file is {cause}" in said(results)


@pytest.mark.slow
def test_odd_paths_and_subject_labels(tmp_path):
    folder = tmp_path / "my é 数据 [1]"
    for seed, subject in enumerate(["P10", "anna", "P2", "sub-1", "S01"]):
        save(make_raw(seed=seed), path := folder / f"{subject}.fif")
        path.rename(path.with_suffix(".FIF"))
    for name in ("._P2.fif", ".DS_Store"):
        (folder / name).write_bytes(b"\0\5")
    scores = run(write_card(folder, files="{subject}.fif")).scores
    assert list(scores["subject"]) == ["anna", "P2", "P10", "S01", "sub-1"]
    assert set(scores["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("stored", "named"),
    [
        (("769", "770"), (769, "770")),
        (("769.0", "770.0"), ("769", 770.0)),
        (("Stimulus/S  1", "Stimulus/S  2"), ("S 1", "s2")),
        (("LEFT", "Right"), ("left", "RIGHT")),
    ],
)
def test_marker_spellings(tmp_path, clean, stored, named):
    tasks = dict(zip(("left_hand", "right_hand"), named, strict=True))
    assert_same(get_data(study(tmp_path, make_raw(stored * 10), tasks=tasks)), clean)


@pytest.mark.parametrize(("held", "high"), [(1, 0), (40, 0x1F0000), (300, 0x110000), (9, -(2**23))])
def test_triggers(tmp_path, clean, held, high):
    raw, codes = make_raw().set_annotations(None), np.zeros(6300)
    for number, cue in enumerate(CUES):
        codes[cue : cue + held] = 1 + number % 2
    codes[305:] += high
    raw = with_channel(raw, "Status", codes, "stim")
    assert_same(get_data(study(tmp_path, raw, tasks={"left_hand": 1, "right_hand": 2})), clean)


@pytest.mark.parametrize(
    ("onset", "text", "first", "message"),
    [
        (3.0, "T1", 0, "repeated marker: 1"),
        (3.0, "T2", 1, "two tasks on one sample: 2"),
        (62.0, "T1", 0, "window leaves the recording: 1"),
    ],
)
def test_markers_that_give_no_trial(tmp_path, clean, onset, text, first, message):
    raw = make_raw()
    raw.annotations.append(onset, 0, text)
    assert_same(warned(study(tmp_path, raw), message), clean, slice(first, None))


def test_a_marker_that_no_file_has(tmp_path):
    with pytest.raises(mibench.InputError, match=r"T9.*'T1' \(10\).*'T2' \(10\)"):
        get_data(study(tmp_path, make_raw(), tasks={"a": "T1", "b": "T9"}))


def test_a_class_absent_from_a_run_or_a_session(tmp_path):
    card = study(tmp_path, make_raw(("T2",) * 5, seed=1), make_raw())
    assert list(get_data(card)[1][:7]) == ["right_hand"] * 5 + ["left_hand", "right_hand"]
    save(make_raw(("T2",) * 10, seed=2), tmp_path / "S1_2_1.fif")
    results = run(card)
    assert list(results.scores["status"]) == ["ok", "skipped"]
    assert "left_hand" in str(results.scores.iloc[1].drop("contrast").to_list())


def test_fewer_trials_than_folds(tmp_path):
    results = run(study(tmp_path, make_raw(("T1",) * 10 + ("T2",) * 3)), folds=5)
    assert list(results.scores["status"]) == ["skipped"]
    assert re.search(r"right_hand\W+(has )?(only )?3|3 trials of \W?right_hand", said(results))


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_recording_that_does_not_start_at_sample_zero(tmp_path, date):
    raw = make_raw().set_meas_date(date)
    whole = get_data(study(tmp_path, raw, band=None))
    assert_same(get_data(study(tmp_path, raw.crop(1.23), band=None)), whole)
