"""Reports of tables that MOABB wrote, and of results that share no leaderboard."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from evaluation.toy import run

import mibench


def moabb_table(**columns):
    """As ``evaluation.process(...).to_csv()`` writes it."""
    pipeline, subject, session = np.indices((2, 5, 2)).reshape(3, -1)
    score = 0.6 + 0.1 * pipeline + np.random.default_rng(0).normal(0, 0.03, 20)
    table = pd.DataFrame({"score": score, "time": 0.1, "samples": 144.0, "samples_test": 28.8})
    table = table.assign(
        n_classes=2.0, subject=subject + 1, session=np.array(["0train", "1test"])[session]
    )
    table = table.assign(channels=22, n_sessions=2, dataset="BNCI2014-001")
    return table.assign(pipeline=np.array(["CSP", "=TS<b>"])[pipeline], **columns)


def report(table, *others):
    table.to_csv("moabb.csv")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        page = mibench.make_report("moabb.csv", *others)
    return (
        mibench.load_results(page.parent),
        page.read_text("utf-8"),
        " ".join(str(w.message) for w in caught),
    )


def test_moabbs_table_is_ranked_and_its_unknowns_are_named(card):
    table = moabb_table()
    results, page, said = report(table)
    means = table.groupby("pipeline")["score"].mean()
    assert results.leaderboard().set_index("pipeline")["mean"].to_dict() == pytest.approx(
        means.to_dict()
    )
    assert "does not name its evaluation" in said
    assert "does not name its evaluation" in page
    assert "were read from moabb.csv" in page
    assert "inside the training fold" not in page
    assert "TS<b>" not in page
    assert set(mibench.verify("mibench-report")["verdict"]) == {"unchecked"}


def test_each_evaluation_has_its_leaderboard_and_cross_subject_is_corrected(card):
    kinds = [
        moabb_table(evaluation=name, paradigm="LeftRightImagery")
        for name in ("WithinSession", "CrossSubject")
    ]
    results, _, said = report(pd.concat(kinds))
    board = results.leaderboard().drop_duplicates("scheme").set_index("scheme")
    widths = board["ci_high"] - board["ci_low"]
    assert widths["cross-subject"] / widths["within-session"] == pytest.approx(np.sqrt(1 + 5 / 4))
    assert "does not name" not in said


def test_sizes_are_kept_apart_and_their_permutations_averaged(card):
    parts = [moabb_table(data_size=size, permutation=n) for size in (10, 20) for n in (1, 2)]
    parts[1]["score"] += 0.1
    results, _, said = report(pd.concat(parts))
    means = results.scores.groupby("train")["score"].mean()
    assert means["10"] - means["20"] == pytest.approx(0.05)
    assert "were averaged" in said


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (moabb_table().drop(columns="pipeline"), "has no 'pipeline'"),
        (pd.concat([moabb_table(montage="a"), moabb_table(montage="b")]), "differ in 'montage'"),
    ],
)
def test_a_table_that_cannot_be_ranked_is_refused(card, table, message):
    with pytest.raises(mibench.InputError, match=message):
        report(table)
    assert not Path("mibench-report").exists()


def test_a_merge_that_shares_no_leaderboard_says_why(card):
    run(card, "mdm", out="a")
    run(card, "csp-lda", out="b", seed=1, bands="8-30")
    run(card, "ts-lr", out="c")
    with pytest.warns(
        mibench.MibenchWarning,
        match=r"a and b differ in band \(broad against 8-30\), seed \(42 against 1\)",
    ):
        assert "No leaderboard is shared" in mibench.make_report("a", "b").read_text("utf-8")
    assert "No leaderboard is shared" not in mibench.make_report("a", "c").read_text("utf-8")
    _, page, _ = report(moabb_table(), "a")
    assert "dataset (BNCI2014-001 against Toy)" in page
