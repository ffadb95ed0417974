"""Files of arrays that are easily misread: each is read as it was planted, or is warned of."""

import numpy as np
import pandas as pd
import pytest
from array_files import (
    BASE,
    CLASSES,
    ONSETS,
    RATE,
    SIGNAL,
    WORDS,
    X,
    Y,
    assert_planted,
    by_hand,
    checks,
    edited,
    per_sample,
    save,
    structs,
)
from command_line import imported, inspected

from mibench.data.readers._matlab import load_mat

ROWS = np.arange(SIGNAL.shape[1])
SECONDS = ROWS / RATE
#: Half a second is lost within the fourth trial, and around the onset of the eighth.
RECORDED = ~np.isin(ROWS, np.r_[ONSETS[3] + 80 + ROWS[:50], ONSETS[7] - 20 + ROWS[:50]])
WHOLE = ~np.isin(np.arange(12), [3, 7])
WITH_EMG = np.concatenate([X, X[:, :1] * Y[:, None, None]], axis=1)
FOUR = ["C3", "Cz", "C4", "EMG"]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "lab"


@pytest.mark.parametrize(("suffix", "first"), [("mat", 1), ("npz", 0)])
def test_codes_that_may_count_from_0_or_1(folder, suffix, first):
    classes = np.array(["feet", "left", "right"])
    save(folder, f"S1.{suffix}", BASE | {"X": X, "y": Y, "classes": classes})
    card = imported(folder)
    assert f"It was read from {first}" in assert_planted(card, classes[Y - first])[0].warnings[0]
    assert not assert_planted(edited(card, tasks={"left": 1, "right": 2}), WORDS)[0].warnings


@pytest.mark.parametrize(
    ("classes", "sure"), [(["rest", *CLASSES], True), ([*CLASSES, "feet"], False)]
)
def test_class_names_and_a_pause_of_0(folder, classes, sure):
    save(folder, "S1.mat", BASE | {"X": SIGNAL, "y": per_sample(Y), "classes": classes})
    assert bool(assert_planted(imported(folder), WORDS)[0].warnings) != sure


def test_zero_is_a_class_where_it_is_held_like_the_others(folder):
    y = np.array([0, 1, 2, 0, 2, 1, 0, 1, 2, 1, 0, 2])
    save(folder, "S1.npz", BASE | {"X": np.hstack(X), "y": y.repeat(200)})
    card = imported(folder)
    assert "0 in 'y' was taken for a class" in checks(card)
    assert_planted(card, y)


@pytest.mark.parametrize("name", ["montage", "header", "anything"])
def test_channel_names_under_any_name(folder, name):
    numbers = ["1", "2", "3", "4"]
    save(folder, "S1.mat", {"X": WITH_EMG, "y": Y, "fs": RATE, "a": numbers, name: FOUR})
    assert assert_planted(imported(folder))[0].names("eeg") == FOUR[:3]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("channels.txt", "\n".join(FOUR)),
        ("montage.txt", " ".join(FOUR)),
        ("ch_names.txt", "\n".join(["name", *FOUR])),
        ("channels.csv", "\n".join(["0", *FOUR])),
        ("channels.tsv", "\n".join(f"{n}\t{name}" for n, name in enumerate(["name", *FOUR]))),
    ],
)
def test_channel_names_in_a_text_file(folder, name, text):
    save(folder, "S1.npz", {"X": WITH_EMG, "y": Y, "fs": RATE})
    (folder / name).write_text(text)
    assert assert_planted(imported(folder))[0].names("eeg") == FOUR[:3]


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("labels", [Y, Y - 1, WORDS], ids=["from 1", "from 0", "text"])
def test_labels_that_pandas_wrote(folder, labels, header):
    save(folder, "S1_X.npy", X)
    pd.Series(labels).to_csv(folder / "S1_labels.csv", index=False, header=header)
    (run,) = assert_planted(imported(folder, "--sfreq", RATE), labels)
    assert bool(run.warnings) == (header and 0 in labels.tolist())


def rows(*lines):
    return np.vstack([SIGNAL, *lines])[:, RECORDED]


TIMED = {"onsets": ONSETS / RATE, "y": Y}
GAPPED = {
    "time row": {"data": rows(SECONDS)} | TIMED,
    "time row with an offset": {"data": rows(SECONDS + 900), "onsets": ONSETS / RATE + 900, "y": Y},
    "onsets from the first sample": {"data": rows(SECONDS + 1.7e9)} | TIMED,
    "timestamps": {"data": rows(), "timestamps": SECONDS[RECORDED]} | TIMED,
    "timestamps in ms": {"data": rows().T, "t": 10 * ROWS[RECORDED]} | TIMED,
    "counter": {"data": rows(ROWS % 256), "fs": RATE} | TIMED,
}


@pytest.mark.parametrize("kind", GAPPED)
def test_no_trial_crosses_a_gap(folder, kind):
    save(folder, "S1.npz", GAPPED[kind])
    (run,) = assert_planted(imported(folder), Y[WHOLE], X[WHOLE])
    assert "Time jumps in 2 place(s)" in run.warnings[0]
    assert run.marker_counts().total() == 12


def test_a_trigger_row_and_a_table_of_events_keep_their_places_after_a_gap(folder):
    save(folder, "S1.npy", rows(ROWS % 256, 1.7e9 + SECONDS, per_sample(Y, 1)))
    assert_planted(imported(folder), Y[WHOLE], X[WHOLE])
    pd.DataFrame({"onset": ONSETS / RATE, "label": WORDS}).to_csv(folder / "e.csv", index=False)
    card = by_hand(folder, "S1.npy", events="e.csv", tasks=list(CLASSES))
    assert "have to be times" in assert_planted(card, WORDS[WHOLE], X[WHOLE])[0].warnings[0]


def test_a_single_trial_with_a_gap_is_dropped(folder):
    for number, lost in enumerate([0, 0.5, 0]):
        times = SECONDS[:200] + lost * (ROWS[:200] > 99)
        save(folder, f"{number}.npz", BASE | {"X": X[number], "y": Y[number], "times": times})
    assert_planted(by_hand(folder, "{run}.npz"), Y[[0, 2]], X[[0, 2]])


def test_times_of_arrival_are_no_gaps(folder):
    arrivals = 1.7e9 + (ROWS // 20 + 1) * 20 / RATE + ROWS % 20 * 1e-5
    save(folder, "S1.npz", BASE | {"X": SIGNAL, "y": per_sample(Y), "timestamps": arrivals})
    (run,) = assert_planted(imported(folder))
    assert (len(run.segments), run.warnings) == (1, [])


def test_a_time_row_overrules_a_rate_that_is_passed(folder):
    save(folder, "S1.mat", {"y": np.vstack([SECONDS, SIGNAL, per_sample(Y, 5)])})
    card = imported(folder, "--sfreq", 128)
    assert assert_planted(card)[0].sfreq == RATE
    assert any("sampled at 100 Hz" in w for w in inspected(edited(card, sfreq=80))["warnings"])


def test_times_that_contradict_the_stored_rate(folder):
    save(folder, "S1.npz", BASE | {"X": SIGNAL, "t": ROWS / 128} | TIMED)
    assert "run at 128 Hz" in assert_planted(imported(folder))[0].warnings[0]


def test_onsets_that_fit_both_the_clock_and_the_first_sample(folder):
    content = {"X": SIGNAL, "t": SECONDS + 1, "onsets": ONSETS / RATE + 1, "y": Y}
    save(folder, "S1.npz", BASE | content)
    assert "which starts at 1 s" in assert_planted(imported(folder))[0].warnings[0]


def test_a_second_column_of_onsets_is_offered(folder):
    table = np.c_[ONSETS - 100, ONSETS, (ONSETS - 100) / RATE, Y]
    save(folder, "S1.npz", BASE | {"eeg": SIGNAL, "events": table})
    card = imported(folder)
    assert "'onsets: events.2, onset_unit: samples'" in checks(card)
    assert "events.3" not in checks(card)
    assert_planted(edited(card, arrays={"onsets": "events.2", "onset_unit": "samples"}))


def test_xmin_is_the_start(folder):
    save(folder, "S1.mat", BASE | {"X": X, "y": Y, "xmin": -0.5})
    assert_planted(imported(folder), window=(-0.5, 1.5))


@pytest.mark.parametrize("starts", [True, False])
def test_biosig_lists_the_trials_with_artefacts(folder, starts):
    events = np.c_[ONSETS - 99, 0 * Y + 768, ONSETS + 1, Y + 768].reshape(-1, 2)
    events = events if starts else np.r_[[[1, 276]], events[1::2]]
    header = {"TRIG": ONSETS - 99, "ArtifactSelection": ~WHOLE}
    header["EVENT"] = {"POS": events[:, 0], "TYP": events[:, 1]}
    save(folder, "S1.mat", BASE | {"s": SIGNAL.T, "h": header})
    assert_planted(edited(imported(folder), drop_flagged=True), Y[WHOLE] + 768, X[WHOLE])


def test_joined_trials_of_each_class_share_their_pulses(folder):
    fields = {f"imagery_{word}": np.hstack(X[word == WORDS]) for word in CLASSES}
    fields |= {"imagery_event": ROWS[:1200] % 200 == 50, "rest": SIGNAL[:, :700], "srate": RATE}
    save(folder, "S1.mat", {"eeg": fields})
    card, order = imported(folder), np.argsort(Y, kind="stable")
    assert "eeg.rest was not read" in checks(card)
    tasks = [f"imagery_{word}" for word in WORDS[order]]
    assert len(assert_planted(card, tasks, X[order], (-0.5, 1.5))[0].segments) == 12


def test_the_unnamed_emg_of_gigadb_is_warned_of(folder):
    left, right = np.random.default_rng(0).normal(0, 10, (2, 68, 600))
    fields = {"imagery_left": left, "imagery_right": right, "imagery_event": ROWS[:600] % 200 == 9}
    path = save(folder, "S1.mat", {"eeg": fields | {"srate": RATE}})
    assert "{ch65: emg, ch66: emg, ch67: emg, ch68: emg}" in " ".join(inspected(path)["warnings"])


def test_a_trial_in_each_row_is_recognised(folder):
    path = save(folder, "S1.mat", {"EEG": np.c_[X.reshape(12, -1), Y, 0 * Y], "fs": RATE})
    assert "seems to hold 12 trials" in " ".join(inspected(path)["warnings"])
    path = save(folder, "S2.mat", {"EEG": X.reshape(12, -1), "fs": RATE})
    assert "seems to hold" not in " ".join(inspected(path)["warnings"])


def test_predictions_are_not_the_labels(folder):
    save(folder, "S1.mat", BASE | {"X": X, "pred_label": np.roll(Y, 1), "true_label": Y})
    assert not assert_planted(imported(folder))[0].warnings


def test_no_element_of_a_matrix_of_structs_is_lost(folder):
    trials = structs(eeg=X, label=Y)
    path = save(folder, "S1.mat", BASE | {"trials": trials.reshape(3, 4)})
    assert load_mat(path)["trials"]["label"] == Y.reshape(3, 4).tolist()
    assert_planted(imported(folder))
