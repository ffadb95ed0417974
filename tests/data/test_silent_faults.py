"""Slips in cards, events and file names that would change a score without a word."""

import json

import numpy as np
import pandas as pd
import pytest
from recordings import CHANNELS, make_raw, save, write_card, write_study
from typer.testing import CliRunner

import mibench
from mibench import InputError
from mibench.cli._app import app
from mibench.data._catalogue import open_source

CUES = [(3 * n, 2, "T1" if n % 2 else "T2") for n in range(1, 7)]


def with_events(folder, rows, header="onset,duration,label", start=0.0, suffix="csv", **keys):
    """A run of 21 s whose clock starts at ``start``, and its table of events."""
    raw = make_raw(("T1", "T2") * 3)
    if suffix == "fif":
        save(raw, folder / "run.fif")
    else:
        frame = pd.DataFrame(raw.get_data().T * 1e6, columns=CHANNELS)
        frame.assign(**{"Time (s)": raw.times + start}).to_csv(folder / "run.csv", index=False)
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / "events.csv").write_text("\n".join(lines))
    return write_card(folder, files=f"run.{suffix}", events="events.csv", **keys)


def said(card):
    return " ".join(mibench.inspect(card)["warnings"])


def test_a_task_run_must_exist_for_some_subject(tmp_path):
    write_study(tmp_path, subjects=2, runs=2)
    (tmp_path / "S1_1_2.fif").unlink()

    def card(*runs):
        tasks = {name: {"marker": name, "runs": list(runs)} for name in ("T1", "T2")}
        return write_card(tmp_path, tasks=tasks, subjects=[1])

    assert not said(card(1, 2))
    with pytest.raises(InputError, match="Unknown run '21'"):
        mibench.get_dataset(card(1, 21))
    with pytest.raises(InputError, match="subject 1 has no run"):
        mibench.inspect(card(2))


def test_a_run_without_trials_and_a_missed_file_are_named(tmp_path):
    card = write_study(tmp_path)
    save(make_raw(("go",) * 3, seed=5), tmp_path / "S1_1_2.fif")
    save(make_raw(seed=6), tmp_path / "S1-1-3.fif")
    found = mibench.inspect(card)
    (warning,) = found["warnings"]
    assert "run 2 gives no trial" in warning
    assert "'go' (3)" in warning
    assert "S1-1-3.fif" in found["notes"][-1]


@pytest.mark.slow
def test_only_slips_of_spelling_are_pointed_out(tmp_path):
    def pointed_out(text, marker):
        markers = (marker, "other", text) * 2
        return "spelled almost" in said(
            write_study(tmp_path, markers=markers, tasks=[marker, "other"])
        )

    for pair in ("Rigth right", "left. left", "lft left", "lefft left", "left-hand left_hand"):
        assert pointed_out(*pair.split())
    for pair in ("T0 T1", "769 770", "-1 1", "cueL cueR", "test rest", "class_a class_b", "f v"):
        assert not pointed_out(*pair.split())
    card = write_study(tmp_path, markers=("left", "right", "Rigth") * 3, tasks=["left", "right"])
    assert "'Rigth' (3), which is spelled almost like 'right'" in said(card)


@pytest.mark.parametrize(
    ("header", "scale", "start", "suffix"),
    [
        ("onset,duration,label", 1, 0, "csv"),
        ("onset,duration,label", 1, 0, "fif"),
        ("onset_ms,duration_ms,label", 1000, 0, "csv"),
        ("timestamp,duration,label", 1, 500, "csv"),
    ],
)
def test_bad_rows_drop_the_trials_they_touch(tmp_path, header, scale, start, suffix):
    rows = [((t + start) * scale, d * scale, text) for t, d, text in [*CUES, (-1, 8, "BAD_move")]]
    card = with_events(tmp_path, rows, header, start, suffix)
    assert "Dropped 2 of 6 trials (marked bad: 2)" in said(card)


def test_events_without_a_label_are_counted(tmp_path):
    assert "1 of 7 events have no label" in said(with_events(tmp_path, [*CUES, (1, 2, "")]))
    rows = [*((t, "cue", text) for t, _, text in CUES), (1, "fixation", "n/a")]
    assert not said(with_events(tmp_path, rows, "onset,trial_type,value"))


def test_overlap_is_measured_and_a_boundary_is_none(tmp_path):
    assert not said(with_events(tmp_path, CUES, window=[-1, 2]))
    card = with_events(tmp_path, CUES, window=[-2, 2], include_end=False)
    assert "6 of 6 trials overlap a trial of another cue, by up to 1 s (25%" in said(card)


@pytest.mark.parametrize(
    ("column", "start", "shift"),
    [("onset", 5, 5), ("onset", 15, 15), ("onset", 5, 0), ("onset_s", 2, 0), ("timestamp", 2, 2)],
)
def test_onsets_follow_the_only_clock_that_fits(tmp_path, column, start, shift):
    rows = [(t + shift, text) for t, _, text in CUES]
    source = open_source(with_events(tmp_path, rows, f"{column},label", start))
    (segment,) = next(source.recordings("1", ["left_hand"])).segments
    np.testing.assert_allclose([m.onset for m in segment.markers], [cue[0] for cue in CUES])


@pytest.mark.parametrize("column", ["onset", "Onset (s)", "start"])
def test_onsets_that_fit_both_clocks_are_refused(tmp_path, column):
    rows = [(t + 2, text) for t, _, text in CUES]
    with pytest.raises(InputError, match=r"starts at 2 s.*'onset_s'.*'timestamp'"):
        mibench.inspect(with_events(tmp_path, rows, f"{column},label", 2))


def test_repeated_subjects_are_merged(tmp_path):
    card = str(write_study(tmp_path, subjects=3))
    result = CliRunner().invoke(
        app, ["inspect", card, "--subjects", "1", "--subjects", "3", "--json"]
    )
    assert list(json.loads(result.stdout)["subjects"]) == ["1", "3"]


def test_messages_give_the_fix(tmp_path):
    with pytest.raises(InputError, match="mibench import"):
        mibench.get_dataset(tmp_path)
    with pytest.raises(InputError, match="--pipeline csp-lda --pipeline ts-lr"):
        mibench.get_pipeline("csp-lda,ts-lr")
    with pytest.raises(InputError, match=r"^\S+ looks like a card: pass it as --dataset"):
        mibench.run(write_card(tmp_path), out=tmp_path / "out")
    with pytest.raises(InputError, match="add quotes"):
        mibench.get_dataset(write_card(tmp_path, contrasts=["left_hand", "right_hand"]))
