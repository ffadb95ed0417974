import subprocess
import sys
import time

import pandas as pd
import pytest
from evaluation.toy import run, write_card, write_run

import mibench

MINE = """
import os, time
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

def power(X):
    # Stand still once two cells are stored, until killed.
    if os.getenv("HANG") and sum(len(f) for _, _, f in os.walk("out/store/cells")) >= 2:
        open("hanging", "w").close()
        time.sleep(100)
    return X.var(axis=2) ** 1

model = make_pipeline(FunctionTransformer(power), LinearDiscriminantAnalysis(tol=1e-4))
"""


@pytest.fixture
def again(card):
    """Run into one folder, and count the cells computed and reused."""
    (card.parent / "mine.py").write_text(MINE)

    def counted(**settings):
        pipelines = ["csp-lda", f"{card.parent / 'mine.py'}:model"]
        cells = run(card, pipelines, out=card.parent / "out", **settings).manifest["cells"]
        return cells["computed"], cells["reused"]

    assert counted() == (8, 0)
    return counted


@pytest.mark.slow
def test_only_what_changed_is_computed(again, tmp_path):
    assert again() == (0, 8)
    assert again(metric="kappa", contrasts="right,left") == (0, 8)
    assert again(seed=1) == (8, 0)
    for old, new in (("1e-4", "1e-3"), ("** 1", "** 2")):
        (tmp_path / "mine.py").write_text(MINE.replace(old, new))
        assert again() == (4, 4)
    write_run(tmp_path / "S2_1_2.npz", 99)
    assert again() == (2, 6)
    write_card(tmp_path, description="Only words.")
    assert again() == (0, 8)
    write_card(tmp_path, tasks={"left": 1, "right": 0})
    assert again() == (8, 0)
    write_card(tmp_path, band=[8, 30])
    assert again() == (8, 0)


@pytest.mark.slow
def test_damaged_stored_files_are_computed_again(again, tmp_path):
    before = mibench.load_results(tmp_path / "out").predictions
    first, second, *_ = (tmp_path / "out/store/cells").glob("*/*")
    first.write_bytes(first.read_bytes()[:-9])
    second.write_bytes(second.read_bytes().replace(b"0,", b"1,"))
    next((tmp_path / "out/store/trials").glob("*/*")).write_bytes(b"")
    assert again() == (2, 6)
    pd.testing.assert_frame_equal(mibench.load_results(tmp_path / "out").predictions, before)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_predictions(card, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    flags = ["--dataset", card, "--pipeline", "mine.py:model", "--out", "out"]
    with monkeypatch.context() as patch:
        patch.setenv("HANG", "1")
        process = subprocess.Popen([sys.executable, "-m", "mibench", "run", *flags])
    try:
        while process.poll() is None and not (tmp_path / "hanging").exists():
            time.sleep(0.05)
    finally:
        process.kill()
        process.wait()
    resumed = run(card, "mine.py:model", out="out")
    assert (resumed.manifest["cells"]["computed"], resumed.manifest["cells"]["reused"]) == (2, 2)
    whole = run(card, "mine.py:model")
    pd.testing.assert_frame_equal(resumed.predictions, whole.predictions, check_exact=True)


@pytest.mark.slow
def test_append_keeps_other_rows_and_replaces_its_own(card, tmp_path):
    out = tmp_path / "out"
    run(card, ["dummy", "ts-lr"], out=out)
    both = run(card, ["ts-lr", "csp-lda"], out=out, append=True)
    names = ("dummy", "ts-lr", "csp-lda")
    assert both.scores["pipeline"].value_counts().to_dict() == dict.fromkeys(names, 4)
    assert both.predictions["pipeline"].value_counts().to_dict() == dict.fromkeys(names, 96)
    assert set(run(card, "dummy", out=out).scores["pipeline"]) == {"dummy"}


def test_results_come_back_as_they_were_written(card, tmp_path):
    schemes = ["within-session", "cross-subject", "holdout"]
    results = run(card, schemes=schemes, subjects="1", train="run=1", out=tmp_path / "out")
    loaded = mibench.load_results(tmp_path / "out")
    pd.testing.assert_frame_equal(loaded.scores, results.scores, check_exact=True)
    pd.testing.assert_frame_equal(loaded.predictions, results.predictions, check_exact=True)
    assert loaded.manifest == results.manifest


def test_someone_elses_files_are_not_overwritten(card, tmp_path):
    (tmp_path / "scores.csv").write_text("mine")
    with pytest.raises(mibench.InputError, match="would be lost"):
        run(card, out=tmp_path)
    assert (tmp_path / "scores.csv").read_text() == "mine"
