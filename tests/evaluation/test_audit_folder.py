"""Which of an audit's rows a results folder keeps and shows, and files that no task uses."""

import json

import pytest
from evaluation import toy
from recordings import make_raw, save, write_card, write_study

import mibench
from mibench.analyses.audit._out_of_date import read_audit
from mibench.analyses.audit._verdict import verdict
from mibench.data._card import read_card
from mibench.data._source import FileSource
from mibench.paradigms._inspection import inspect_source
from mibench.report._page import write_page

MINE = """
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer as Step

CHANNEL = 0
model = make_pipeline(Step(lambda X: np.log(X.var(axis=2))[:, [CHANNEL]]), LDA())
"""
pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

SORTED = ("a",) * 10 + ("b",) * 10 + ("c",) * 10


@pytest.fixture
def plan(tmp_path):
    card = write_study(tmp_path, markers=SORTED, tasks={name: name for name in "abc"})
    return {"datasets": [card], "pipelines": "multi-csp", "out": tmp_path / "out"}


@pytest.mark.slow
def test_the_audit_of_one_contrast_is_shown_until_its_trials_change(plan, tmp_path):
    page = plan["out"] / "index.html"
    results = mibench.run(**plan, contrasts=["a,b", "a,c"])
    mibench.audit(**plan, contrasts=["a,b"], permutations=0)
    write_page(page, results.scores, results.predictions, results.manifest)
    text = page.read_text("utf-8")
    assert "Audit, order" in text and "out of date" not in text
    save(make_raw(SORTED, seed=9), tmp_path / "S1_1_1.fif")
    mibench.audit(**plan, contrasts=["a,b"], permutations=0)
    write_page(page, results.scores, results.predictions, results.manifest)
    text = page.read_text("utf-8")
    assert "Audit, order" not in text and "An audit is out of date" in text
    assert "have not been" not in text


def shown(folder):
    results = mibench.load_results(folder)
    return [row for row in read_audit(folder, results) if row["check"] == "permutation"]


@pytest.mark.slow
@pytest.mark.parametrize("edit", [("CHANNEL = 0", "CHANNEL = 1"), ("np.log", "np.sqrt")])
def test_the_audit_of_an_estimator_is_out_of_date_once_that_is_edited(plan, tmp_path, edit):
    source = tmp_path / "mine.py"
    source.write_text(MINE)
    plan |= {"pipelines": f"{source}:model", "contrasts": ["a,b"]}
    mibench.run(**plan)
    mibench.audit(**plan, permutations=19)
    mibench.run(**plan)
    assert [row.get("stale") for row in shown(plan["out"])] == [None]
    source.write_text(MINE.replace(*edit))
    results = mibench.run(**plan)
    assert [row.get("stale") for row in shown(plan["out"])] == [True]
    write_page(plan["out"] / "index.html", results.scores, results.predictions, results.manifest)
    page = (plan["out"] / "index.html").read_text("utf-8")
    assert "An audit is out of date" in page and "significantly above chance:" not in page
    assert "with shuffled folds" not in page


@pytest.mark.slow
def test_audits_of_two_splits_are_both_kept_and_named(tmp_path):
    plan = {"datasets": toy.write_study(tmp_path), "pipelines": "logvar-lda", "subjects": "1"}
    for train in ("session=1", "session=2"):
        mibench.run(**plan, train=train, out=tmp_path / "out", append=True)
        mibench.audit(**plan, train=train, out=tmp_path / "out", permutations=19)
    first, second = shown(tmp_path / "out")
    assert (first["train"], second["train"]) == ("session=1", "session=2")
    results, page = mibench.load_results(tmp_path / "out"), tmp_path / "out/index.html"
    write_page(page, results.scores, results.predictions, results.manifest)
    audit = page.read_text("utf-8").partition('id="audit"')[2].partition("<h2")[0]
    assert "train session=1" in audit and "train session=2" in audit


@pytest.mark.slow
def test_a_folder_without_hashes_per_task_keeps_its_audit(plan):
    results = mibench.run(**plan, contrasts=["a,b"])
    mibench.audit(**plan, contrasts=["a,b"], permutations=0)
    del results.manifest["trials"][0]["task_hashes"]
    rows = read_audit(plan["out"], results)
    assert len(rows) == 6 and not any("stale" in row for row in rows)
    for row in rows:
        del row["contrast_hash"]
    (plan["out"] / "audit.json").write_text(json.dumps(rows))
    assert read_audit(plan["out"], results) == rows


@pytest.mark.slow
def test_a_skipped_test_leaves_a_finished_one_on_the_same_trials(plan, tmp_path):
    def saved_p(permutations, *contrasts):
        mibench.audit(**plan, contrasts=["a,b", *contrasts], permutations=permutations)
        rows = json.loads((plan["out"] / "audit.json").read_text())
        (row,) = (r for r in rows if (r["check"], r["contrast"]) == ("permutation", "a,b"))
        return row["p"]

    p = saved_p(19)
    assert p is not None and saved_p(0) == saved_p(0, "a,c") == p
    save(make_raw(SORTED, seed=9), tmp_path / "S1_1_1.fif")
    assert saved_p(0) is None


def test_the_wording_is_one_for_all_subjects_and_says_how_often_luck_flags(tmp_path):
    for subject in (1, 2):
        save(make_raw(seed=subject), tmp_path / f"S{subject}_1_1.fif")
    rows = mibench.audit(datasets=[write_card(tmp_path)], pipelines="dummy", permutations=0)
    rows = rows[rows["check"] == "pre-cue"]
    assert rows["message"].nunique() == 1 and "cosine" not in rows["message"].iloc[0]
    said = " ".join(verdict(rows.assign(flagged=True)))
    assert "for both subjects" in said and "1% of the time, and this audit made 2." in said


@pytest.mark.parametrize("runs", [..., [1, 2]])
def test_a_file_that_no_task_uses_is_named(tmp_path, runs):
    tasks = {
        "a": {"marker": "T1", "runs": [1]},
        "b": {"marker": "T2", "runs": [1]},
        "c": {"marker": "T1", "runs": [2]},
    }
    card = write_study(tmp_path, runs=2)
    write_card(tmp_path, tasks=tasks, runs=runs)
    save(make_raw(seed=9), tmp_path / "S1_1_1 (redo).fif")
    manifest = mibench.run(datasets=[card], pipelines="dummy", contrasts=["a,b"]).manifest
    inspected = inspect_source(FileSource(read_card(card)))["warnings"]
    for warnings in ([each["message"] for each in manifest["warnings"]], inspected):
        unused = [message for message in warnings if "no task uses" in message]
        assert len(unused) == (runs is ...)
        assert all("S1_1_1 (redo).fif" in text and "S1_1_2" not in text for text in unused)


def test_no_check_passes_on_a_contrast_that_a_subject_lacks(plan, tmp_path):
    write_study(tmp_path, subjects=2, markers=SORTED, tasks={name: name for name in "abc"})
    save(make_raw(("c",) * 10, seed=9), tmp_path / "S2_1_1.fif")
    rows = mibench.audit(**plan, contrasts=["a,b", "a,c"], permutations=0)
    assert not rows.query("subject == '2' and contrast == 'a,b'")["applicable"].any()
    assert rows.query("subject == '1' and check == 'duplicates'")["applicable"].all()
