"""Each layout of arrays goes through ``import``, and must give back the values planted in it."""

import h5py
import numpy as np
import pytest
import yaml
from array_files import (
    BASE,
    CLASSES,
    HOT,
    NAMES,
    ONSETS,
    RATE,
    SIGNAL,
    TIMES,
    WORDS,
    X,
    Y,
    assert_planted,
    by_hand,
    cells,
    checks,
    edited,
    per_sample,
    save,
    structs,
    trials_of,
)
from command_line import imported, inspected, kept_trials, mibench

from mibench.data._card import read_card
from mibench.data._source import FileSource

EVENTS = np.c_[ONSETS, 0 * Y, Y]
BERLIN = {
    "cnt": (SIGNAL.T * 10).round().astype(np.int16),
    "mrk": {"pos": ONSETS + 1, "y": Y * 2 - 3},
    "nfo": {"fs": RATE, "clab": NAMES, "classes": CLASSES, "xpos": [0.1, 0.2, 0.3]},
}
BBCI = {
    "cnt": {"x": SIGNAL.T, "fs": RATE, "clab": NAMES},
    "mrk": {"time": ONSETS * 10, "y": HOT.T, "className": CLASSES, "event": {"desc": Y * 16}},
}
EEGLAB = {
    **{"data": SIGNAL, "srate": RATE, "nbchan": 3, "pnts": 3900, "trials": 1, "xmin": 0},
    "chanlocs": structs(labels=NAMES),
    "event": structs(type=WORDS, latency=ONSETS + 1.0),
}
OPENBMI = {
    **{"x": SIGNAL.T, "smt": X.transpose(2, 0, 1), "t": ONSETS + 1, "fs": RATE, "chan": NAMES},
    **{"y_dec": Y, "y_logic": HOT.T, "y_class": WORDS.astype(object), "EMG": SIGNAL[:2].T},
}
CLOCK = 86400.5 + np.arange(3900) / RATE
CONTINUOUS = {
    "competition": ("mat", BERLIN, WORDS),
    "toolbox in ms": ("mat", BBCI, WORDS),
    "eeglab": ("mat", {"EEG": EEGLAB}, WORDS),
    "eeglab renamed": ("mat", {"cleaned": EEGLAB}, WORDS),
    "openbmi": ("mat", {"EEG_MI_train": OPENBMI}, WORDS),
    "mne events": ("npz", BASE | {"data": SIGNAL, "events": EVENTS}, Y),
    "mne cropped": (
        "npz",
        BASE | {"data": SIGNAL, "events": np.c_[ONSETS + 70, 0 * Y, Y], "first_samp": 70},
        Y,
    ),
    "events in rows": ("mat", BASE | {"eeg": SIGNAL.T, "ev": np.array([Y, ONSETS + 1])}, Y),
    "seconds": ("mat", BASE | {"samples": SIGNAL.T, "stims": np.c_[ONSETS / RATE, Y, 0 * Y]}, Y),
    "durations first": (
        "npz",
        BASE | {"eeg": SIGNAL, "events": np.c_[ONSETS / RATE, np.arange(12) % 2 * 4, Y]},
        Y,
    ),
    "seconds named as samples": (
        "mat",
        BASE | {"eeg": SIGNAL, "latency": ONSETS / RATE, "type": Y},
        Y,
    ),
    "a clock of its own": (
        "npz",
        {"eeg": SIGNAL.T, "timestamps": CLOCK, "marker_times": CLOCK[ONSETS], "markers": WORDS},
        WORDS,
    ),
    "a cell of events": (
        "mat",
        BASE | {"eeg": SIGNAL, "events": np.c_[(ONSETS / RATE).astype(object), CLASSES[Y - 1]]},
        WORDS,
    ),
    "label per sample": (
        "mat",
        {"o": {"data": SIGNAL.T, "marker": per_sample(Y), "sampFreq": RATE, "band": [8, 30]}},
        Y,
    ),
    "class 0 per sample": ("npz", BASE | {"X": SIGNAL, "y": per_sample(Y - 1, rest=-1)}, None),
    "onsets and label per sample": (
        "mat",
        {"data": BASE | {"X": SIGNAL.T, "y": per_sample(Y, 300), "trial": ONSETS + 1}},
        Y,
    ),
    "trigger row": ("npz", {"data": np.vstack([SIGNAL, per_sample(Y, 5)]), "fs": RATE}, Y),
    "named trigger row": (
        "mat",
        {"y": np.vstack([per_sample(Y, 1), SIGNAL]), "fs": RATE, "chnames": ["STI", *NAMES]},
        Y,
    ),
}
FIELDTRIP = {
    "trial": cells([trial[:, : 200 - number % 3] for number, trial in enumerate(X)]),
    "time": cells([TIMES[: 200 - number % 3] for number in range(12)]),
    **{"label": NAMES, "fsample": RATE, "hdr": {"Fs": 1000, "label": NAMES[::-1]}},
    "trialinfo": np.c_[np.arange(1, 13), Y, np.linspace(0.3, 0.9, 12)],
    "sampleinfo": np.c_[ONSETS + 1, ONSETS + 200],
}
CUT = {
    "one-hot": ("mat", BASE | {"x": X.T, "y": HOT.T, "className": CLASSES}, WORDS),
    "one-hot from 0": ("npz", BASE | {"X": X, "y": HOT}, Y - 1),
    "names from 0": ("npz", BASE | {"X": X, "y": Y - 1, "classes": ["left", "right"]}, WORDS),
    "cells": ("mat", {"trials": cells(X.transpose(0, 2, 1)), "labels": Y, "Fs": RATE}, Y),
    "structs": ("mat", {"t": structs(eeg=X, label=WORDS, fs=[RATE] * 12)}, WORDS),
    "cell of structs": (
        "mat",
        BASE | {"all": cells([{"eeg": x, "cond": y} for x, y in zip(X, Y, strict=True)])},
        Y,
    ),
    "mne epochs": ("npz", BASE | {"data": X, "events": EVENTS}, Y),
    "for a network": ("npz", BASE | {"X": X[:, None], "y": Y[:, None]}, Y),
    "labels of any name": ("npz", BASE | {"X": X, "word": WORDS, "run": np.arange(12) // 6}, WORDS),
    "integers": ("npz", BASE | {"X": (X * 20).round().astype("i2"), "y": Y, "scale_uV": 0.05}, Y),
    "integers, no unit": (
        "mat",
        BASE | {"X": (X * 1000).round().astype("i4"), "y": Y, "scale": 1e-9},
        Y,
    ),
}
LAYOUTS = {name: one for name, one in (CONTINUOUS | CUT).items() if one[2] is not None}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "lab"


@pytest.mark.parametrize("kind", LAYOUTS)
def test_a_layout_is_worked_out(folder, kind):
    suffix, content, labels = LAYOUTS[kind]
    save(folder, f"S1.{suffix}", content)
    card = imported(folder)
    runs = assert_planted(card, labels)
    assert not runs[0].warnings
    assert_planted(edited(card, arrays=...), labels)


def test_zero_is_a_class_where_another_label_fills_the_pauses(folder):
    save(folder, "S1.npz", CONTINUOUS["class 0 per sample"][1])
    assert_planted(edited(imported(folder), tasks=[0, 1]), Y - 1)


def test_labels_per_sample_without_pauses_are_warned_of(folder):
    path = save(folder, "S1.npz", BASE | {"X": SIGNAL[:, :3600], "y": np.repeat(Y, 300)})
    assert "count as one" in inspected(path)["warnings"][0]


def test_events_without_a_label_are_counted(folder):
    marks = {"pos": ONSETS + 1, "y": np.r_[Y[:9], [np.nan] * 3], "className": CLASSES}
    save(folder, "S1.mat", BERLIN | {"mrk": marks})
    card = imported(folder)
    runs = assert_planted(card, WORDS[:9], X[:9])
    assert runs[0].warnings == ["S1.mat: 3 of 12 events have no label, and were left out."]
    assert_planted(edited(card, tasks=[1, 2]), Y[:9], X[:9])  # the numbers still name them


def test_trials_without_a_label_are_counted(folder):
    save(folder, "S1.npz", BASE | {"X": X, "y": np.r_[np.nan, Y[1:]]})
    assert (
        "1 of 12 trials have no label"
        in assert_planted(imported(folder), Y[1:], X[1:])[0].warnings[0]
    )


@pytest.mark.parametrize("as_structs", [False, True])
def test_a_cell_of_runs(folder, as_structs):
    fields = {
        "X": [SIGNAL.T[:500], SIGNAL.T[:400], SIGNAL.T[400:]],
        "trial": [[], ONSETS[:1] + 1, ONSETS[1:] - 399],
        "y": [[], Y[:1], Y[1:]],
        "artifacts": [[], [0], np.arange(11) == 2],
        "fs": [RATE] * 3,
        "classes": [CLASSES] * 3,
    }
    runs = [{name: values[run] for name, values in fields.items()} for run in range(3)]
    save(folder, "S1.mat", {"data": structs(**fields) if as_structs else cells(runs)})
    card = imported(folder)
    assert "the cue may come later" in checks(card)
    assert [run.run for run in assert_planted(card, WORDS)] == ["2", "3"]
    kept = np.arange(12) != 3
    assert_planted(edited(card, drop_flagged=True), WORDS[kept], X[kept])


def test_biosig(folder):
    positions = np.r_[ONSETS - 100, ONSETS, ONSETS[4] - 100] + 1
    codes = np.r_[[768] * 12, Y + 768, 1023]
    order = np.argsort(positions, kind="stable")
    event = {"POS": positions[order], "TYP": codes[order], "DUR": codes[order] % 2 * 125}
    header = {"SampleRate": RATE, "Label": NAMES, "EVENT": event | {"SampleRate": RATE}}
    save(folder, "S1.mat", {"s": SIGNAL.T, "HDR": header | {"TRIG": ONSETS - 99, "Classlabel": Y}})
    card = imported(folder)
    assert assert_planted(card, Y + 768)[0].channels == list(NAMES)
    kept = np.arange(12) != 4
    assert_planted(edited(card, drop_flagged=True), Y[kept] + 768, X[kept])


def test_fieldtrip(folder):
    save(folder, "S1.mat", {"data": FIELDTRIP})
    card = imported(folder)
    run = assert_planted(card, Y, X[..., 50:150], (0, 1))[0]
    assert (run.sfreq, run.channels, run.warnings) == (RATE, list(NAMES), [])


def test_a_card_that_names_the_trials_still_counts_from_their_first_sample(folder):
    save(folder, "S1.npz", BASE | {"X": X, "y": Y, "tmin": -0.5})
    card = by_hand(folder, "S1.npz", arrays={"trials": "X", "labels": "y"})
    assert "'start: -0.5'" in assert_planted(card)[0].warnings[0]
    assert_planted(edited(card, arrays=...), window=(-0.5, 1.5))


def test_of_several_columns_of_classes_the_card_chooses(folder):
    other = np.arange(12) % 2 + 5
    save(folder, "S1.mat", {"data": FIELDTRIP | {"trialinfo": np.c_[other, Y]}})
    card = imported(folder)
    assert "'labels: data.trialinfo.2'" in checks(card)
    edited(card, arrays={"labels": "data.trialinfo.2"}, tasks=[1, 2])
    assert_planted(card, Y, X[..., 50:150], (0, 1))


@pytest.mark.parametrize(
    "content",
    [
        {"left": X[Y == 1].transpose(1, 2, 0), "right": X[Y == 2].transpose(1, 2, 0)},
        {"left": {"data": X[Y == 1]}, "right": {"data": X[Y == 2]}},
        {"eeg": {"left": cells(X[Y == 1]), "right": cells(X[Y == 2])}},
        {"eeg": cells([X[Y == 1], X[Y == 2]]), "classes": CLASSES},
        {"eeg": np.array([cells(X[Y == 1]), cells(X[Y == 2])]), "labels": CLASSES},
    ],
)
def test_an_array_for_each_class(folder, content):
    save(folder, "S1.mat", BASE | content)
    order = np.argsort(Y, kind="stable")
    (run,) = assert_planted(imported(folder), WORDS[order], X[order])
    assert "not the recording's" in run.warnings[0]


def test_numbered_classes_of_unequal_size(folder):
    save(folder, "S1.mat", BASE | {"class1": X[:5].T, "class2": X[5:].T})
    assert_planted(imported(folder), ["class1"] * 5 + ["class2"] * 7)


def test_labels_that_never_recur_have_to_be_named(folder):
    words = [f"word{letter}" for letter in "abcdefghijkl"]
    path = save(folder, "S1.npz", BASE | {"data": SIGNAL, "start": ONSETS, "said": words})
    line = yaml.safe_load(inspected(path)["warnings"][0].split("'")[-2])
    assert_planted(by_hand(folder, "S1.npz", tasks=words, **line), words)


def test_the_unnamed_eog_of_the_competition_is_warned_of(folder):
    run = {"X": np.c_[SIGNAL.T, SIGNAL.T[::-1]], "trial": ONSETS + 1, "y": Y, "fs": 250}
    path = save(folder, "S1.mat", {"data": cells([run, run])})
    assert "{ch4: eog, ch5: eog, ch6: eog}" in " ".join(inspected(path)["warnings"])


def test_a_filtered_copy_is_no_class_and_no_run(folder):
    save(folder, "S1.npz", BASE | {"X": X, "X_filtered": X / 2, "y": Y})
    card = imported(folder)
    assert "X_filtered was not read" in checks(card)
    assert_planted(card)
    unlabelled = save(folder, "S2.npz", BASE | {"raw": X, "filtered": X / 2})
    assert inspected(unlabelled)["markers"] == {}


@pytest.mark.parametrize(
    "content",
    [
        {"x_test": X[6:], "y_test": Y[6:], "x_train": X[:6], "y_train": Y[:6]},
        {"Xtest": X[8:].T, "Ytest": Y[8:], "Xtrain": X[:8].T, "Ytrain": Y[:8]},
        {"test": {"X": X[6:], "y": Y[6:]}, "train": {"X": X[:6], "y": Y[:6]}},
        {"X": X[:6], "y": Y[:6], "X_test": X[6:], "y_test": Y[6:]},
        {"run1": {"X": X[:6], "y": Y[:6]}, "run2": {"X": X[6:], "y": Y[6:]}},
        {"X": cells([X[:5], X[5:]]), "y": cells([Y[:5], Y[5:]])},
    ],
)
def test_the_parts_of_a_file_are_its_runs(folder, content):
    save(folder, "S1.mat", BASE | content)
    assert len(assert_planted(imported(folder))) == 2


def test_a_whole_is_not_pooled_with_its_parts(folder):
    parts = {"X_train": X[:8], "y_train": Y[:8], "X_test": X[8:], "y_test": Y[8:]}
    save(folder, "S1.npz", BASE | {"X": X, "y": Y} | parts)
    assert not assert_planted(imported(folder))[0].warnings


def test_the_times_at_which_trials_began_are_no_axis(folder):
    twice = {"X": np.r_[X, X + 1], "y": np.r_[Y, Y], "time": np.arange(24) * 10}
    save(folder, "S1.npz", BASE | twice)
    assert_planted(imported(folder), twice["y"], twice["X"])


def test_a_signal_for_each_class_with_pulses_at_its_onsets(folder):
    fields = {"left": SIGNAL, "right": -SIGNAL, "event": per_sample(Y * 0 + 1, 1), "srate": RATE}
    save(folder, "S1.mat", {"eeg": fields})
    arrays = {"signal": ["eeg.left", "eeg.right"], "onsets": "eeg.event"}
    card = by_hand(folder, "S1.mat", arrays=arrays, tasks=["left", "right"])
    assert_planted(card, CLASSES.repeat(12), np.r_[X, -X])


def test_a_test_part_is_never_left_out_in_silence(folder):
    save(folder, "S1.mat", BASE | {"x_train": X[:6], "y_train": Y[:6], "x_test": X[6:]})
    card = imported(folder)
    assert "for want of labels: the 6 trials of 'x_test'" in checks(card)
    assert "x_test" in assert_planted(card, Y[:6], X[:6])[0].warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "labels"),
    [
        ("S{}_X.npy", "S{}_y.npy"),
        ("X_sub{}.npy", "y_sub{}.npy"),
        ("S{}.npy", "S{}_labels.npy"),
        ("S{}/data.npy", "S{}/labels.npy"),
        ("S{}/trainX.npy", "S{}/trainY.npy"),
        ("data/S{}.npy", "labels/S{}.npy"),
        ("S{}-eeg.npy", "S{}-answers.npy"),
    ],
)
def test_a_pair_of_npy_files(folder, signal, labels):
    for subject, classes in {1: Y, 2: Y[::-1], 11: 3 - Y}.items():
        save(folder, signal.format(subject), X)
        save(folder, labels.format(subject), classes)
    card = imported(folder, "--sfreq", RATE)
    assert not assert_planted(card)[0].warnings
    assert kept_trials(card) == {"1": 18, "2": 18}
    before = FileSource(read_card(card)).content_hash("1", ["1", "2"])
    save(folder, labels.format(1), 3 - Y)
    assert FileSource(read_card(card)).content_hash("1", ["1", "2"]) != before


def test_events_rate_and_names_beside_a_signal(folder):
    for name, content in {"eeg": SIGNAL.T, "events": EVENTS}.items():
        save(folder, f"S1_{name}.npy", content)
    save(folder, "sfreq.npy", RATE)
    save(folder, "ch_names.npy", NAMES.astype(str))
    assert assert_planted(imported(folder))[0].channels == list(NAMES)


def test_the_labels_of_another_recording_are_not_taken(folder):
    save(folder, "anna_y.npy", Y)
    save(folder, "S2_y.npy", Y)
    save(folder, "S3_1_y.npy", Y)
    for name in ("bob_X.npy", "S1_X.npy", "S1_3_X.npy"):
        assert inspected(save(folder, name, X), "--sfreq", RATE)["markers"] == {}


@pytest.mark.parametrize("turned", [False, True])
def test_a_file_for_each_trial(folder, turned):
    for number, (trial, word) in enumerate(zip(X, WORDS, strict=True)):
        save(folder, f"{word}/{number}.npy", trial.T if turned else trial)
    card = by_hand(folder, "{task}/{run}.npy", tasks=["left", "right"], sfreq=RATE)
    assert_planted(card, WORDS)
    found = inspected(folder / "left/0.npy", "--sfreq", RATE)
    assert (found["already_cut"], found["duration"], found["markers"]) == (True, 2, {})


def write_v73(path, content):
    def write(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(item, field, inner)
        elif isinstance(value, str):
            letters = np.array([[ord(letter)] for letter in value], np.uint16)
            item, kind = group.create_dataset(name, data=letters), "char"
        elif np.asarray(value).dtype == object:
            store = group.file.require_group("#refs#")
            links = [write(store, f"{id(value)}_{n}", cell).ref for n, cell in enumerate(value)]
            item, kind = group.create_dataset(name, data=[links], dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    path.parent.mkdir()
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in content.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    ("content", "labels", "window"),
    [(BBCI, WORDS, (0.5, 1.5)), ({"data": FIELDTRIP}, Y, (0, 1))],
)
def test_matlab_v73(folder, content, labels, window):
    write_v73(folder / "S1.mat", content)
    assert assert_planted(imported(folder), labels, X[..., 50:150], window)[0].channels == [*NAMES]


def test_the_rate_of_the_file_holds(folder):
    path = save(folder, "S1.npz", BASE | {"X": X, "y": Y})
    assert inspected(path, "--sfreq", 250)["sfreq"] == RATE
    card = imported(folder, "--sfreq", 250)
    assert read_card(card).sfreq is None
    assert "resamples it to 50 Hz" in assert_planted(edited(card, sfreq=50))[0].warnings[0]


def test_declared_channel_types(folder):
    path = save(folder, "S1.npz", {"X": X, "y": Y, "fs": RATE, "ch_types": ["eeg", "eeg", "eog"]})
    assert inspected(path)["other_channels"] == {"ch3": "eog"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"X": X, "y": Y[1:]}, "the labels 'y' do not fit 'X'"),
        ({"X": SIGNAL, "y": Y}, "an onset for each label"),
        ({"X": X.reshape(12, -1), "y": Y}, "(trials, channels, samples)"),
        ({"X": X, "y": Y.astype(object)}, "never loaded"),
        ({"X": cells(X), "y": Y}, "never loaded"),
        ({"X": np.stack([X, X]), "y": Y}, "X (2, 12, 3, 200)"),
        ({"X": SIGNAL, "ev": np.c_[ONSETS * 1e4, Y], "y": Y}, "an onset for each label"),
        ({"X": SIGNAL, "events": np.c_[ONSETS * 1e4, Y]}, "onset_unit: samples"),
        ({"X": X, "y": Y, "srate": 200}, "'sfreq: 100'"),
    ],
)
def test_what_cannot_be_read_is_refused(folder, content, message):
    save(folder, "S1.npz", BASE | content)
    done = mibench("import", folder, "--out", folder / "card.yaml")
    assert done.exit_code != 0
    assert message in " ".join(done.stderr.split())


def test_the_line_of_a_refusal_makes_a_card_work(folder):
    path = save(folder, "S1.npz", BASE | {"X": X, "hand": Y, "side": np.arange(12) % 2})
    (message,) = inspected(path)["warnings"]
    assert "X (12, 3, 200)" in message
    assert_planted(by_hand(folder, "S1.npz", **yaml.safe_load(message.split("'")[-2])))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"trials": "X", "onsets": "t"}, "Keep one"),
        ({"axes": ["channels", "time"]}, "trials, channels and samples"),
        ({"trials": "X", "labels": ["a", "b"]}, "one array for each"),
        ({"signal": "X"}, "no continuous signal"),
        ({"trials": "Z"}, "Unknown array 'Z'"),
        ({"axes": ["samples", "channels", "trials"]}, "do not fit the axes"),
    ],
)
def test_bad_keys(folder, arrays, message):
    save(folder, "S1.npz", BASE | {"X": X, "y": Y})
    with pytest.raises(ValueError, match=message):
        trials_of(by_hand(folder, "S1.npz", arrays=arrays))
