"""Tables without names, with a row for each channel, gzipped, or with several marker columns."""

import gzip

import numpy as np
import pandas as pd
import pytest
from command_line import imported, inspected, kept_trials, mibench

from mibench import InputError
from mibench.data._card import Card
from mibench.data.readers._table import read_table

SIZE = 3000
CUES = np.arange(1, 13) * 230
CLASSES = [1, 2, 2, 1] * 3


def noise(columns, size=SIZE, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (size, columns)).round(2)


def pulses(values=CLASSES):
    line = np.zeros(SIZE, dtype=int)
    line[CUES] = values
    return line


def brainflow():
    """A counter, EEG, an idle column, a battery, a button, Unix time and the marker."""
    rows = np.arange(SIZE)
    rest = [0 * rows, 90 - rows // 1000, rows // 700 % 2, 1.7e9 + rows / 100, pulses()]
    return pd.DataFrame(np.column_stack([rows % 256, noise(3), *rest]))


def read(path, **keys):
    return read_table(path, Card(**{"name": "Study", "tasks": ["1", "2"]} | keys))


def assert_planted(recording):
    (segment,) = recording.segments
    np.testing.assert_allclose(segment.data[recording.rows("eeg")].T * 1e6, noise(3))
    found = [(round(m.onset * 100), int(m.text)) for m in segment.markers]
    assert (recording.sfreq, found) == (100, list(zip(CUES, CLASSES, strict=True)))


SAVED = {
    "tabs": lambda f: f.to_csv(sep="\t", header=False, index=False, float_format="%.6f"),
    "numpy": lambda f: "# day 1\n" + f.to_csv(sep=" ", header=False, index=False),
    "pandas": lambda f: f.to_csv(),
    "pandas without its index": lambda f: f.to_csv(index=False),
    "pandas twice": lambda f: f.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "some columns": lambda f: f[[1, 2, 3, 7, 8]].to_csv(index=False),
    "a named label": lambda f: f.rename(columns={8: "label"}).to_csv(index=False),
    "seconds first": lambda f: f.assign(t=f.index / 100)[["t", 1, 2, 3, 8]].to_csv(header=False),
    "milliseconds": lambda f: f.assign(t=f.index * 10)[[8, 1, 2, 3, "t"]].to_csv(header=False),
    "a row for each channel": lambda f: f.T.to_csv(header=False, index=False),
    "pandas, a row for each channel": lambda f: f.T.to_csv(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_time_and_markers_are_found_by_their_values(tmp_path, saved):
    (tmp_path / "S1.csv").write_text(SAVED[saved](brainflow()))
    recording = read(tmp_path / "S1.csv")
    assert_planted(recording)
    assert any("each row was read as" in w for w in recording.warnings) == ("a row" in saved)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_unnamed_columns_does_not_matter(tmp_path, seed):
    blocks = np.random.default_rng(seed).permutation(5)
    order = [column for n in blocks for column in [[0], [1, 2, 3], [4], [7], [8]][n]]
    brainflow()[order].to_csv(tmp_path / "S1.csv", header=False, index=False)
    assert_planted(read_table(tmp_path / "S1.csv", None))


@pytest.mark.slow
def test_unnamed_columns_can_be_named_in_a_card(tmp_path):
    (tmp_path / "S1.csv").write_text(SAVED["tabs"](brainflow()))
    (card := tmp_path / "card.yaml").write_text(
        "name: Study\nfiles: S{subject}.csv\ntasks: [0, 1]\nwindow: [0, 1]\n"
        "marker_column: column 7\nchannels: [column 2, column 3]\nchannel_types: {column 4: eog}"
    )
    assert kept_trials(card) == {"0": 3, "1": 2}


@pytest.mark.slow
def test_brainflow_is_imported(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "S1.csv").write_text(SAVED["tabs"](brainflow()))
    assert inspected(folder / "S1.csv")["channels"] == ["column 2", "column 3", "column 4"]
    assert kept_trials(imported(folder)) == {"1": 6, "2": 6}


@pytest.mark.slow
@pytest.mark.parametrize("turned", [False, True])
def test_a_table_for_each_trial(tmp_path, turned):
    (folder := tmp_path / "study").mkdir()
    for number, task in enumerate(["left", "right"] * 3):
        frame = pd.DataFrame(noise(3, 200, number))
        (frame.T if turned else frame).to_csv(folder / f"S1_{task}_{number // 2 + 1}.csv")
    assert "--sfreq" in mibench("inspect", folder / "S1_left_1.csv").stderr
    found = inspected(folder / "S1_left_1.csv", "--sfreq", 100)
    assert (found["channels"], found["duration"]) == (["0", "1", "2"], 2)
    assert kept_trials(imported(folder, "--sfreq", 100)) == {"left": 3, "right": 3}


@pytest.mark.parametrize("header", [False, True, [f"V{n}" for n in range(SIZE)]])
def test_rows_that_are_named_as_electrodes_are_channels(tmp_path, header):
    frame = pd.DataFrame(noise(3), columns=["C3", "Cz", "C4"]).assign(marker=pulses())
    frame.T.to_csv(tmp_path / "S1.csv", header=header)
    recording = read(tmp_path / "S1.csv", sfreq=100)
    assert_planted(recording)
    assert (recording.channels, recording.warnings) == (["C3", "Cz", "C4"], [])


def test_a_row_for_each_trial_is_refused(tmp_path):
    np.savetxt(tmp_path / "S1.csv", noise(400, 200), "%.2f", ",")
    with pytest.raises(InputError, match="200 rows and 400 columns"):
        read(tmp_path / "S1.csv", sfreq=100)


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "separator"), [("csv", ","), ("tsv", "\t"), ("txt", " ")])
def test_gzipped_tables_and_their_events_are_imported(tmp_path, suffix, separator):
    (folder := tmp_path / "study").mkdir()
    events = pd.DataFrame({"onset": CUES / 100, "label": CLASSES})
    for subject in (1, 2):
        frame = pd.DataFrame(noise(2, seed=subject), columns=["C3", "C4"])
        for name, table in (("", frame.assign(time=frame.index / 100)), ("_events", events)):
            text = table.to_csv(sep=separator, index=False)
            (folder / f"S{subject}{name}.{suffix}.gz").write_bytes(gzip.compress(text.encode()))
    card = imported(folder)
    assert f'events: "{{name}}_events.{suffix}.gz"' in card.read_text()
    assert kept_trials(card) == {"1": 12, "2": 12}


@pytest.mark.parametrize("index", ["MarkerIndex", "event_nr", "trigger2"])
@pytest.mark.parametrize("with_card", [False, True])
def test_a_running_index_and_a_flag_make_no_trials(tmp_path, index, with_card):
    frame = pd.DataFrame(noise(3), columns=["C3", "Cz", "C4"]).assign(time=np.arange(SIZE) / 100)
    frame = frame.assign(**{index: pulses(range(1, 13))}, stim=pulses(1), trigger=pulses())
    frame.to_csv(path := tmp_path / "S1.csv", index=False)
    assert_planted(read(path) if with_card else read_table(path, None))
    frame.drop(columns=["stim", "trigger"]).to_csv(path, index=False)
    assert not (read(path) if with_card else read_table(path, None)).marker_counts()
