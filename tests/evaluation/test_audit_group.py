"""The audit's test of the group, and the verdict that rests on it."""

import html
import json

import numpy as np
import pytest
from recordings import make_raw, save, write_study
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app

SPLIT = ("folds", "repeats", "seed", "train", "test")
ADDED = ["p_group", "p_group_adjusted", "n_group", "n_significant", "n_expected"]


def study(effects, seed=0, copies=False):
    """A subject for each effect, all with one order of 20 cues."""
    random = np.random.default_rng(seed)
    y = np.tile(random.permutation(20) % 2, len(effects))
    X = random.normal(0, 10, (len(y), 3, 30))
    X[:, 0] *= 1 + (np.repeat(effects, 20) * y)[:, None]
    if copies:
        X = np.tile(X[:20], (len(effects), 1, 1))
    subjects = np.arange(len(y)) // 20 + 1
    return mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", subjects=subjects)


def audited(dataset, **options):
    options = {"pipelines": "multi-csp", "permutations": 39} | options
    return mibench.audit(datasets=[dataset], **options).query("check == 'permutation'")


def saved(folder):
    rows = json.loads((folder / "audit.json").read_text("utf-8"))
    return [row for row in rows if row["check"] == "permutation"]


def verdict_on(folder):
    page = mibench.make_report(folder).read_text("utf-8")
    return html.unescape(page.partition('<h2 id="audit">')[2].partition("<details")[0])


def plain_p(rows):
    score = np.mean([row["score"] for row in rows])
    shuffled = np.mean([row["shuffled"] for row in rows], axis=0)
    return (1 + np.sum(shuffled >= score - 1e-12)) / (1 + len(shuffled))


@pytest.mark.slow
def test_one_lucky_subject_of_six_is_no_result(tmp_path):
    dataset = study([0] * 6, seed=2)
    mibench.run(datasets=[dataset], pipelines="multi-csp", out=tmp_path)
    rows = audited(dataset, out=tmp_path)
    assert len(rows) == 6 and rows["flagged"].sum() == 5
    assert set(rows["n_significant"]) == {1} and set(rows["n_expected"]) == {0.3}
    assert set(rows["p_group"]) == {plain_p(saved(tmp_path))} and rows["p_group"].min() > 0.05
    said = verdict_on(tmp_path)
    assert "No mean score over subjects can be told from chance." in said
    assert "1 of 6 tested, where luck would give 0.3" in said and "no reason to doubt" not in said


@pytest.mark.slow
def test_a_weak_effect_in_everyone_is_found_beside_a_constant_pipeline(tmp_path):
    dataset, pipelines = study([0.3] * 6), ["multi-csp", "dummy"]
    mibench.run(datasets=[dataset], pipelines=pipelines, out=tmp_path)
    rows = audited(dataset, pipelines=pipelines, out=tmp_path).groupby("pipeline").first()
    assert rows["p_group_adjusted"].to_dict() == {"dummy": 1, "multi-csp": 1 / 40}
    assert rows.loc["multi-csp", "n_significant"] < 6
    said = verdict_on(tmp_path)
    assert "above chance for multi-csp (within-session) over all 6 subjects." in said
    assert "no reason to doubt" in said and "corrected for the 2 tests" in said


@pytest.mark.slow
def test_copies_of_a_subject_add_no_evidence():
    rows = audited(study([0.1] * 4, copies=True))
    assert list(rows["p_group"]) == list(rows["p"])


@pytest.mark.slow
def test_the_groups_p_keeps_its_level_over_schemes():
    schemes = ["within-session", "cross-subject"]
    studies = [
        audited(study([0] * 3, seed), schemes=schemes, permutations=19).groupby("scheme").first()
        for seed in range(40)
    ]
    p, adjusted = (np.array([rows[name] for rows in studies]) for name in ADDED[:2])
    assert p.mean(axis=0) == pytest.approx([0.525] * 2, abs=0.13)
    assert (p <= 0.05).sum(axis=0).max() <= 6 and (adjusted.min(axis=1) <= 0.05).sum() <= 5
    assert (adjusted >= p).all() and adjusted.mean() > p.mean() + 0.08


@pytest.mark.slow
def test_separate_audits_and_merged_folders_make_one_group(tmp_path):
    dataset = study([0.05] * 4)
    whole = audited(dataset)[ADDED].iloc[0].to_dict()
    for name, parts in {"one": ["1-2", "3-4"], "a": ["1-3"], "b": ["3-4"]}.items():
        for subjects in parts:
            audited(dataset, subjects=subjects, out=tmp_path / name)
        mibench.run(datasets=[dataset], pipelines="dummy", out=tmp_path / name)
    mibench.make_report(tmp_path / "a", tmp_path / "b", out=tmp_path / "merged")
    for name in ("one", "merged"):
        assert [{key: row[key] for key in ADDED} for row in saved(tmp_path / name)] == [whole] * 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [({}, {"metric": "kappa"}), ({"schemes": "cross-subject"}, {"schemes": "cross-subject"})],
)
def test_unlike_tests_are_not_averaged(tmp_path, first, second):
    audited(study([0] * 5), subjects="1-3", out=tmp_path, **first)
    audited(study([0] * 5), subjects="4-5", out=tmp_path, **second)
    assert [row["n_group"] for row in saved(tmp_path)] == [3, 3, 3, 2, 2]


@pytest.mark.slow
def test_a_subject_that_is_out_of_date_leaves_the_group(tmp_path):
    out, card = tmp_path / "out", write_study(tmp_path, subjects=3)
    plan = {"pipelines": "multi-csp", "schemes": ["within-session", "cross-subject"], "out": out}
    audited(card, **plan)
    save(make_raw(seed=9), tmp_path / "S3_1_1.fif")
    mibench.run(datasets=[card], **plan)
    left = [r for r in saved(out) if r["subject"] != "3" and r["scheme"] == "within-session"]
    said = verdict_on(out)
    assert f"the mean score is {np.mean([row['score'] for row in left]):.3f}" in said
    assert f"p = {plain_p(left):.3g}." in said and "of 2 tested" in said
    assert "cross-subject" not in said  # all its folds were trained on subject 3


@pytest.mark.slow
def test_an_older_audit_claims_nothing_of_the_group_until_it_is_repeated(tmp_path):
    dataset = study([1, 0, 0])
    mibench.run(datasets=[dataset], pipelines="multi-csp", out=tmp_path)
    audited(dataset, out=tmp_path)
    path, new = tmp_path / "audit.json", {*ADDED, "shuffled", "test_hash", *SPLIT}
    rows = json.loads(path.read_text("utf-8"))
    path.write_text(json.dumps([{key: row[key] for key in row.keys() - new} for row in rows]))
    said = verdict_on(tmp_path)
    assert "cannot say whether the scores beat chance" in said and "audit again" in said
    assert "of 3 tested, where luck would give 0.15" in said
    audited(dataset, out=tmp_path, permutations=0)
    assert [row["p"] is None for row in saved(tmp_path)] == [False] * 3
    audited(dataset, out=tmp_path)
    assert json.loads(path.read_text("utf-8")) == rows


@pytest.mark.slow
def test_the_terminal_gives_the_groups_p(tmp_path):
    flags = ["--dataset", write_study(tmp_path, subjects=2), "--out", tmp_path / "out"]
    flags += ["--pipeline", "multi-csp", "--permutations", 19]
    said = " ".join(CliRunner().invoke(app, ["audit", *map(str, flags)]).stdout.split())
    rows = saved(tmp_path / "out")
    assert "where luck would give 0.1 " in said
    assert f"{np.mean([row['score'] for row in rows]):.3f}: p = {plain_p(rows):.3g}." in said
