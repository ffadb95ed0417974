"""Which of several trigger lines gives the trials, and card keys that a file has no use for."""

import numpy as np
import pytest
from command_line import imported, inspected, kept_trials
from command_line import mibench as command
from data.planted import ELECTRODES, LABELS, ONSETS, RATE, card_for, noise, pulses, write, write_edf
from recordings import get_data, make_trials

import mibench

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

CONTINUOUS = [".edf", ".bdf", ".set", ".fif", ".vhdr", ".csv"]
EEG = noise(ELECTRODES)
# A fixation comes a second before each cue.
EVERY = np.sort([*ONSETS, *(ONSETS - RATE)])
CODES = np.column_stack([np.full(len(LABELS), 5), LABELS]).ravel()


def assert_cues(card, labels=LABELS, onsets=ONSETS):
    X, y, _ = get_data(card, band=None)
    assert list(y) == ["ab"[label - 1] for label in labels]
    np.testing.assert_allclose(X[:, 0, 0], EEG["C3"][onsets], atol=0.01)


@pytest.mark.parametrize("suffix", CONTINUOUS)
@pytest.mark.parametrize("index", ["MarkerIndex", "Trigger2"])
def test_a_running_index_makes_no_trials(tmp_path, suffix, index):
    lines = {index: pulses(1 + np.arange(len(EVERY)), EVERY), "Trigger": pulses(CODES, EVERY)}
    path = write(tmp_path / f"S1{suffix}", EEG | lines)
    assert inspected(path)["markers"] == {"1": 12, "2": 12, "5": 24}
    assert_cues(card_for(path))


def test_a_flag_that_comes_with_every_marker_is_no_task(tmp_path):
    lines = {"MarkerType": pulses(np.ones(len(EVERY)), EVERY), "Marker": pulses(CODES, EVERY)}
    assert_cues(card_for(write(tmp_path / "S1.edf", EEG | lines)))


@pytest.mark.parametrize("suffix", CONTINUOUS)
def test_rival_lines_need_marker_column(tmp_path, suffix):
    lines = {"Trigger1": pulses(), "Trigger2": pulses(3 - LABELS, ONSETS + 64)}
    path = write(tmp_path / f"S1{suffix}", EEG | lines)
    assert "could each hold the markers" in " ".join(inspected(path)["warnings"])
    refused = command("inspect", card_for(path))
    assert refused.exit_code == 2
    assert "Trigger1, Trigger2" in refused.stderr
    assert "marker_column" in refused.stderr
    assert_cues(card_for(path, marker_column="trigger1"))
    assert_cues(card_for(path, marker_column="Trigger2"), 3 - LABELS, ONSETS + 64)
    misspelled = command("inspect", card_for(path, marker_column="Triger2"))
    assert misspelled.exit_code == 2
    assert "Trigger2" in misspelled.stderr


@pytest.mark.parametrize("suffix", CONTINUOUS)
def test_marker_column_names_any_channel(tmp_path, suffix):
    path = write(tmp_path / f"S1{suffix}", EEG | {"Trigger": pulses(3 - LABELS), "in": pulses()})
    assert_cues(card_for(path, marker_column="in"))


def test_a_line_for_each_class_is_pooled_with_a_warning(tmp_path):
    lines = {f"Trig{code}": pulses(LABELS * (code == LABELS)) for code in (1, 2)}
    card = card_for(write(tmp_path / "S1.edf", EEG | lines))
    assert_cues(card)
    assert "were pooled" in inspected(card)["warnings"][0]


def test_an_unnamed_row_of_pulses_gives_the_markers_if_nothing_else_does(tmp_path):
    path = write(tmp_path / "S1.edf", noise(["ch1", "ch2", "ch3"]) | {"ch4": pulses()})
    assert_cues(card_for(path))


def test_annotations_or_the_line_alone(tmp_path):
    notes = zip((ONSETS + 64) / RATE, map(str, 3 - LABELS), strict=True)
    write_edf(path := tmp_path / "S1.edf", EEG | {"Trigger": pulses()}, annotations=notes)
    refused = command("inspect", card_for(path))
    assert "annotations, Trigger could each hold the markers" in refused.stderr
    assert_cues(card_for(path, marker_column="Trigger"))
    assert_cues(card_for(path, marker_column="annotations"), 3 - LABELS, ONSETS + 64)


@pytest.mark.parametrize("texts", [("1", "2"), ("left", "right")])
@pytest.mark.parametrize(
    "line",
    [pulses(), pulses(onsets=ONSETS + 3), pulses(np.ones(24)), pulses(1 + np.arange(24))],
    ids=["the same", "late", "a flag", "an index"],
)
def test_a_line_that_echoes_the_annotations_adds_no_trial(tmp_path, texts, line):
    (folder := tmp_path / "study").mkdir()
    notes = zip(ONSETS / RATE, np.array(texts)[LABELS - 1].tolist(), strict=True)
    write_edf(path := folder / "S1.edf", EEG | {"Trigger": line}, annotations=notes)
    assert kept_trials(imported(folder)) == dict.fromkeys(texts, 12)
    assert_cues(card_for(path, tasks={"a": [texts[0], 1], "b": [texts[1], 2]}))


def test_a_cue_that_comes_twice_within_moments_is_one_trial(tmp_path):
    notes = [
        ((at + lag) / RATE, str(y)) for at, y in zip(ONSETS, LABELS, strict=True) for lag in (0, 3)
    ]
    write_edf(path := tmp_path / "S1.edf", EEG, annotations=notes)
    assert_cues(card_for(path))


def test_a_code_whose_bits_settle_is_one_marker(tmp_path):
    line = pulses(LABELS + 1, width=8)
    line[ONSETS[LABELS == 2] - 1] = 1
    line[ONSETS[LABELS == 2] + 8] = 2
    path = write(tmp_path / "S1.bdf", EEG | {"Status": line})
    assert inspected(path)["markers"] == {"2": 12, "3": 12}


def test_a_digital_input_for_each_class(tmp_path):
    lines = {f"DIN{code}": pulses(code == LABELS) for code in (1, 2)}
    path = write(tmp_path / "S1.edf", EEG | lines)
    assert_cues(card_for(path, tasks={"a": "DIN1", "b": "DIN2"}))


def test_a_label_on_every_row_without_pauses_is_warned_of(tmp_path):
    labels = np.resize(np.repeat([1, 2, 2, 0, 1, 0, 0, 2, 1, 1], 2 * RATE), len(pulses()))
    warnings = " ".join(inspected(write(tmp_path / "S1.csv", EEG | {"label": labels}))["warnings"])
    assert "no pause between trials" in warnings
    assert "0 in 'label' was taken for the pause" in warnings
    paused = EEG | {"label": pulses(width=2 * RATE)}
    assert inspected(write(tmp_path / "S1.csv", paused))["warnings"] == []


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("name", ["Marker", "Status", "Trigger", "port"])
def test_a_marker_channel_slower_than_the_eeg(tmp_path, suffix, name):
    slow = {name: pulses()[::4], "Battery": np.full(len(pulses()) // RATE, 80.0)}
    write_edf(path := tmp_path / f"S1{suffix}", EEG | slow, {name: RATE // 4, "Battery": 1})
    assert_cues(card_for(path))


IDLE = {
    "bits": 16,
    "eeg_stream": "amp",
    "marker_stream": "cues",
    "arrays": {"trials": "X"},
    "labels": "{name}.txt",
    "onset_column": "started",
    "drop_flagged": True,
}


@pytest.mark.parametrize("suffix", [".edf", ".csv"])
@pytest.mark.parametrize("key", IDLE)
def test_a_key_without_effect_is_named(tmp_path, suffix, key):
    card = card_for(
        write(tmp_path / f"S1{suffix}", EEG | {"Trigger": pulses()}), **{key: IDLE[key]}
    )
    (warning,) = inspected(card)["warnings"]
    assert f"'{key}' has no effect" in warning
    assert kept_trials(card) == {"a": 12, "b": 12}


def test_marker_column_without_effect_is_named(tmp_path):
    notes = zip(ONSETS / RATE, map(str, LABELS), strict=True)
    write_edf(tmp_path / "S1.edf", EEG, annotations=notes)
    for path in (tmp_path / "S1.edf", write(tmp_path / "S1.npz", EEG)):
        (warning,) = inspected(card_for(path, marker_column="cue"))["warnings"]
        assert "'marker_column: cue' has no effect" in warning


def test_keys_for_files_are_named_where_there_is_no_file():
    dataset = mibench.dataset_from_arrays(*make_trials(), sfreq=100, marker_column="cue")
    (warning,) = mibench.inspect(dataset)["warnings"]
    assert "'marker_column' has no effect on data in memory" in warning
