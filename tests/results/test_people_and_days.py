"""Groups from a table of participants, and the trend over sessions, against SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from evaluation.toy import run, write_card, write_run
from invented import invented
from scipy import stats

import mibench
from mibench.report._content import Content
from mibench.report._page import render
from mibench.results._results import Results

TABLE = "participant_id\tgroup\tage\ttime\n" + "".join(
    f"sub-0{n}\t{group}\t{20 + n}\t=am\n" for n, group in enumerate([*"aaabbb", "n/a"], 1)
)


@pytest.fixture
def people(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for subject in range(1, 9):
        write_run(f"S{subject}_1_1.npz", subject, (0, 1) * 15)
    Path("participants.tsv").write_text(TABLE)
    return write_card(tmp_path, participants="participants.tsv")


def test_groups_are_compared_by_welchs_test(people):
    results = run(people, "logvar-lda", out="out")
    assert results.scores["group"].tolist() == [*"aaabbb", "", ""]
    assert results.scores["participant_time"][0] == "=am"
    pd.testing.assert_frame_equal(mibench.load_results("out").scores, results.scores)
    scores = results.scores["score"]
    expected = stats.ttest_ind(scores[:3], scores[3:6], equal_var=False)
    for given in (results, "out", "out/scores.csv"):
        (test,) = mibench.compare(given, "group", "a", "b").itertuples()
        assert (test.paired, test.p) == (False, pytest.approx(expected.pvalue))
    assert results.leaderboard()["n"].tolist() == [8]


def test_the_columns_follow_an_edited_table_an_append_and_a_merge(people):
    words = ("run", "--dataset", people, "--pipeline", "dummy", "--out", "a", "--subjects")
    command(*words, "1-4")
    Path("participants.tsv").write_text(TABLE.replace("\ta\t", "\tc\t"))
    command(*words, "1-4")
    command(*words, "5", "--append")
    run(write_card(people.parent), "dummy", subjects=6, out="b")
    mibench.make_report("a", "b", out="both")
    assert mibench.load_results("both").scores["group"].tolist() == [*"cccbb", ""]
    Path("participants.tsv").unlink()
    assert set(mibench.verify("a")["verdict"]) == {"agrees"}


def test_only_a_bids_folders_table_is_read_unasked(people):
    card = write_card(people.parent)
    assert "group" not in run(card, "dummy").scores
    Path("dataset_description.json").write_text("{}")
    assert run(card, "dummy").scores["age"][0] == "21"
    Path("participants.tsv").write_text("nothing of use")
    assert "age" not in run(card, "dummy").scores


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such file"),
        ("who,group\n1,a\n", "no column of subjects"),
        ("subject,group\nP1,a\n", "names none of the subjects"),
        ("subject,group\n1,a\n01,b\n", "two rows for subject 1"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(people, text, message):
    Path("participants.tsv").write_text(text) if text else Path("participants.tsv").unlink()
    with pytest.raises(mibench.InputError, match=message):
        run(people, "dummy")


def days(gain, sessions=("1", "2", "10"), seed=0, **condition):
    parts = [
        invented({"a": 0.6 + gain * day, "b": 0.55}, seed=[seed, day], **condition)
        for day in range(len(sessions))
    ]
    tables = [part.scores.assign(session=name) for part, name in zip(parts, sessions, strict=True)]
    return Results(pd.concat(tables, ignore_index=True), parts[0].predictions, parts[0].manifest)


def test_the_trend_is_a_t_test_of_the_subjects_slopes():
    results = days(0.1)
    own = results.scores.query("pipeline == 'a'").groupby("subject")["score"]
    slopes = [stats.linregress([1, 2, 3], scores).slope for _, scores in own]
    row = results.trend().iloc[0]
    assert (row["pipeline"], row["slope"]) == ("a", pytest.approx(np.mean(slopes)))
    assert row["p"] == pytest.approx(stats.ttest_1samp(slopes, 0).pvalue)
    assert "Over the sessions, a rises" in render(Content(results))


@pytest.mark.parametrize(
    "settings",
    [{"sessions": ("1", "2")}, {"sessions": ("lab", "home", "zoo")}, {"scheme": "forward"}],
)
def test_no_trend_is_given_where_it_would_mean_something_else(settings):
    assert days(0.1, **settings).trend().empty


@pytest.mark.slow
def test_noise_seldom_shows_a_trend():
    found = [days(0, seed=seed).trend()["p_adjusted"].lt(0.05).any() for seed in range(100)]
    assert stats.binomtest(sum(found), 100, 0.05, "greater").pvalue > 0.01
