"""The log of a presentation program as the table of events."""

import numpy as np
import pandas as pd
import pytest
from command_line import imported, inspected, kept_trials, mibench

from mibench import InputError
from mibench.data._card import Card
from mibench.data.readers._dispatch import read_recording
from mibench.data.survey._event_keys import is_log
from mibench.data.survey._first_look import first_look

ONSETS = np.arange(12) * 3 + 2.25
SIDES = ["left", "right", "right", "left"] * 3
PLANTED = list(zip(ONSETS, SIDES, strict=True))
MILLISECONDS = (ONSETS * 1000).astype(int)


def write_recording(path, seed=0):
    samples = np.random.default_rng(seed).normal(0, 10, (4000, 2)).round(1)
    frame = pd.DataFrame(samples, columns=["C3", "C4"]).assign(time=np.arange(4000) / 100)
    path.parent.mkdir(exist_ok=True)
    frame.to_csv(path, index=False)
    return path


def psychopy():
    trials = {"key_resp.keys": [*SIDES[1:], "left"], "side": SIDES}
    trials |= {"trials.thisRepN": np.arange(12) // 4, "trials.thisN": range(12)}
    trials |= {"fixation.started": ONSETS - 1, "cue.started": ONSETS, "cue.stopped": ONSETS + 2}
    welcome = pd.DataFrame({"welcome.started": [0.1], "cue.started": ["None"]})
    frame = pd.concat([welcome, pd.DataFrame(trials)]).assign(participant="S1", frameRate=59.9)
    return frame.to_csv(index=False).replace("\n", ",\n").encode("utf-8-sig")


def eprime_trials():
    trials = {"Block": np.arange(12) // 6, "Hand": SIDES, "Fix.OnsetTime": MILLISECONDS - 900}
    return pd.DataFrame(trials | {"Arrow.OnsetDelay": [1, 17] * 6, "Arrow.OnsetTime": MILLISECONDS})


def eprime_export():
    return ("C:\\mi-1-1.edat2\n" + eprime_trials().to_csv(sep="\t", index=False)).encode("utf-16")


def eprime_text():
    frames = [*eprime_trials().to_dict("records"), {"Experiment": "mi", "Bye.OnsetTime": 39000}]
    lines = ["*** Header Start ***", "Subject: 1", "*** Header End ***"]
    for frame in frames:
        pairs = (f"\t{name}: {value}" for name, value in frame.items())
        lines += ["\tLevel: 2", "\t*** LogFrame Start ***", *pairs, "\t*** LogFrame End ***"]
    return "\r\n".join(lines).encode("utf-16")


def opensesame():
    trials = {"correct": [0, 1] * 6, "count_cue": range(12), "count_logger": range(12)}
    trials |= {"direction": SIDES, "response_time": 500, "time_logger": MILLISECONDS + 2000}
    return pd.DataFrame(trials | {"time_cue": MILLISECONDS}).to_csv(index=False).encode()


def home_made(onsets=ONSETS):
    trials = {"trial": range(1, 13), "cue_onset": onsets, "word": SIDES}
    return pd.DataFrame(trials).to_csv(index=False).encode()


LOGS = {
    "psychopy": (psychopy, "cue.started", "side"),
    "eprime export": (eprime_export, "Arrow.OnsetTime", "Hand"),
    "eprime text": (eprime_text, "Arrow.OnsetTime", "Hand"),
    "opensesame": (opensesame, "time_cue", "direction"),
    "home-made": (home_made, "cue_onset", "word"),
    "home-made in ms": (lambda: home_made(MILLISECONDS), "cue_onset (ms)", "word"),
}


def markers(recording):
    return [marker[:2] for marker in recording.segments[0].markers]


def read(folder, log, **keys):
    (folder / "log.csv").write_bytes(log)
    card = Card(**{"name": "Study", "tasks": ["left", "right"], "events": "log.csv"} | keys)
    return read_recording(write_recording(folder / "S1.csv"), card)


@pytest.mark.parametrize("program", LOGS)
def test_a_log_is_found_beside_a_recording(tmp_path, program):
    write, onset, label = LOGS[program]
    (log := tmp_path / "S1_mi.txt").write_bytes(write())
    recording, keys = first_look(write_recording(tmp_path / "S1.csv"))
    assert keys == {"events": "{name}_mi.txt", "onset_column": onset, "marker_column": label}
    assert markers(recording) == PLANTED
    assert "from the recording's first sample" in recording.warnings[-1]
    assert (is_log(log), is_log(tmp_path / "S1.csv")) == (True, False)


@pytest.mark.parametrize("program", LOGS)
def test_the_tasks_show_the_column_of_classes(tmp_path, program):
    write, onset, _ = LOGS[program]
    recording = read(tmp_path, write(), onset_column=onset)
    assert (markers(recording), recording.warnings) == (PLANTED, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recording", "log"),
    [
        ("S{n}.csv", "S{n}_mi_2024-05-0{n}_10h1{n}.csv"),
        ("S{n}.csv", "S{n}_events.csv"),
        ("S{n}/eeg.csv", "S{n}/subject-{n}.csv"),
    ],
)
def test_import_drafts_the_log_and_says_what_it_guessed(tmp_path, recording, log):
    (folder := tmp_path / "study").mkdir()
    for n in (1, 2):
        write_recording(folder / recording.format(n=n), n)
        (folder / log.format(n=n)).write_bytes(psychopy())
    card = imported(folder)
    text = card.read_text().replace("\n# ", " ")
    assert "can name another column: fixation.started" in text
    assert "from the recording's first sample" in text
    assert kept_trials(card) == {"left": 12, "right": 12}
    assert "its rows are events" in mibench("inspect", folder / log.format(n=1)).stderr


def test_a_log_of_another_recording_is_not_taken(tmp_path):
    write_recording(tmp_path / "S1_2.csv")
    (tmp_path / "S1_2_log.csv").write_bytes(psychopy())
    assert inspected(write_recording(tmp_path / "S1.csv"))["markers"] == {}
    assert inspected(tmp_path / "S1_2.csv")["markers"] == {"left": 6, "right": 6}


def test_the_message_gives_the_line_that_reads_a_log(tmp_path):
    with pytest.raises(InputError, match=r"'onset_column: cue\.started'"):
        read(tmp_path, psychopy())
    with pytest.raises(InputError, match=r"Did you mean 'cue\.started'"):
        read(tmp_path, psychopy(), onset_column="cue.start")
    in_samples = home_made(MILLISECONDS // 10)
    with pytest.raises(InputError, match=r"'onset_column: cue_onset \(s\)'.*\(samples\)"):
        read(tmp_path, in_samples, onset_column="cue_onset")
    assert markers(read(tmp_path, in_samples, onset_column="cue_onset (samples)")) == PLANTED


def test_onsets_that_fit_only_as_milliseconds_are_read_with_a_warning(tmp_path):
    recording = read(tmp_path, home_made(MILLISECONDS), onset_column="cue_onset")
    assert markers(recording) == PLANTED
    assert "was read as milliseconds" in recording.warnings[0]


def test_a_trial_without_an_onset_is_counted(tmp_path):
    recording = read(tmp_path, home_made([np.nan, *ONSETS[1:]]), onset_column="cue_onset")
    assert markers(recording) == PLANTED[1:]
    assert "1 row(s) have a 'word' but no 'cue_onset'" in recording.warnings[0]


@pytest.mark.parametrize("codes", [(1, 2), (10, 20)])
def test_emotivs_list_of_markers_needs_no_other_key(tmp_path, codes):
    values = [codes[side == "right"] for side in SIDES]
    columns = {"latency": ONSETS, "duration": 0, "type": SIDES, "marker_value": values, "key": -1}
    log = pd.DataFrame(columns | {"timestamp": ONSETS + 1.6e9, "marker_id": range(1, 13)})
    recording = read(tmp_path, log.to_csv(index=False).encode(), tasks=list(map(str, codes)))
    assert markers(recording) == list(zip(ONSETS, map(str, values), strict=True))
