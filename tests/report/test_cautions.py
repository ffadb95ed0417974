"""A flag or a warning goes with the scores that it concerns, and with no others."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import mibench

pytestmark = [
    pytest.mark.filterwarnings("ignore::mibench.MibenchWarning"),
    pytest.mark.usefixtures("no_figures"),
]


def study(late_c=False):
    """``a`` differs from the others after the cue, and ``c`` before it, at 20 Hz only."""
    random, times = np.random.default_rng(0), np.arange(-100, 100) / 100
    own = [*"ab" * 15, *"c" * 15] if late_c else random.permutation(list("abc" * 15))
    y = np.tile(own, 2)
    X = random.normal(0, 10, (len(y), 3, len(times)))
    X[y == "a", 0, 100:] *= 3
    if not late_c:
        X[y == "c", 1] += 20 * np.sin(2 * np.pi * 20 * times) * (times < 0)
    number = np.arange(len(y))
    settings = {"subjects": number // 45 + 1, "runs": number % 45 // 23, "window": [0, 0.9]}
    return mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", start=-1, **settings)


def captioned(folder):
    """The captions by title, the methods, and whether each leaderboard is marked."""
    page = mibench.make_report(folder).read_text("utf-8")
    texts = {path.stem: path.read_text("utf-8") for path in sorted(folder.glob("export/**/*.md"))}
    captions = {name: text.partition("\n")[0] for name, text in texts.items()}
    captions["methods"] = texts["methods"]
    findings = re.findall(r'<p class="finding"><a href="#(.*?)">(.*?)</p>', page, re.DOTALL)
    marked = [name for name, text in findings if "#warnings" in text]
    return captions, marked, page


def flagged_boards(captions, what):
    return [
        n.removesuffix("-leaderboard")
        for n in captions
        if n.endswith("-leaderboard") and what in captions[n]
    ]


@pytest.mark.slow
def test_a_flag_stays_with_its_contrast_and_band(tmp_path):
    plan = {"datasets": [study()], "pipelines": "multi-csp", "out": tmp_path}
    plan |= {"contrasts": ["a,b", "a,c"], "bands": ["6-12", "15-30"]}
    mibench.run(**plan)
    rows = mibench.audit(**plan, permutations=0).query("flagged")
    assert set(zip(rows["contrast"], rows["band"], strict=True)) == {("a,c", "15-30")}
    captions, marked, _ = captioned(tmp_path)
    (board,) = flagged_boards(captions, "Caution")
    assert "a,c · band 15-30" in captions[f"{board}-leaderboard"]
    (sweep,) = marked  # the opening answer has one sentence for a contrast's bands
    assert "Arrays · a,c ·" in captions[sweep]
    assert "before the cue for subjects 1, 2 (band 15-30)." in captions[sweep]
    assert "before the cue for subjects 1, 2." in captions[f"{board}-subjects"]
    (comparison,) = (name for name in captions if name.startswith("contrast"))
    for name in (comparison, "methods"):
        assert "before the cue for subjects 1, 2 (a vs c · band 15-30)." in captions[name]


@pytest.mark.slow
def test_a_flag_of_a_contrast_that_was_not_run_is_in_no_caption(tmp_path):
    plan = {"datasets": [study()], "pipelines": "multi-csp", "out": tmp_path}
    mibench.run(**plan, contrasts=["a,b", "a,b,c"])
    assert mibench.audit(**plan, contrasts=["b,c"], permutations=0)["flagged"].any()
    captions, marked, page = captioned(tmp_path)
    assert not marked and not any("Caution" in text for text in captions.values())
    assert re.search(r"did not cover .*\(a vs b; a vs b vs c\)", page)


@pytest.mark.slow
def test_a_permutation_flag_stays_with_its_pipeline_and_scheme(tmp_path):
    plan = {"datasets": [study()], "contrasts": ["a,b"], "out": tmp_path}
    both = ["within-session", "blockwise"]
    mibench.run(**plan, pipelines=["multi-csp", "dummy"], schemes=both)
    mibench.run(**plan, pipelines="multi-csp", schemes="cross-run", append=True)
    mibench.audit(**plan, pipelines="dummy", schemes=["blockwise", "cross-run"], permutations=19)
    captions, _, page = captioned(tmp_path)
    (board,) = flagged_boards(captions, "Caution")
    assert "blockwise" in board
    assert "told from chance for subjects 1, 2 (dummy)." in captions[f"{board}-leaderboard"]
    assert "told from chance for subjects 1, 2 (blockwise · dummy)." in captions["methods"]
    assert re.search(r"did not cover .*within-session", page)


@pytest.mark.slow
@pytest.mark.parametrize("older", [False, True])
def test_a_flag_stays_with_its_holdout_and_its_size_of_a_curve(tmp_path, older):
    plan = {"datasets": [study()], "contrasts": ["a,b"], "pipelines": "dummy", "out": tmp_path}
    holdouts = [{"name": "holdout", "test": f"run={run}"} for run in (0, 1)]
    mibench.run(**plan, schemes=[*holdouts, {"name": "learning-curve", "train": "5,10"}])
    audited = [holdouts[1], {"name": "learning-curve", "train": "5"}]
    mibench.audit(**plan, schemes=audited, permutations=19)
    if older:
        rows = json.loads((tmp_path / "audit.json").read_text("utf-8"))
        for row in rows:
            del row["scheme_name"], row["folds"], row["repeats"], row["seed"]
        (tmp_path / "audit.json").write_text(json.dumps(rows))
    captions, _, _ = captioned(tmp_path)
    (board,) = flagged_boards(captions, "Caution")
    assert "test run=1" in captions[f"{board}-leaderboard"]
    (curve,) = (text for name, text in captions.items() if name.startswith("learning-curve"))
    assert curve.endswith("told from chance for subjects 1, 2 (learning-curve, 5 per class).")


@pytest.mark.slow
def test_audits_of_two_splits_each_name_theirs_and_mark_their_own_scores(tmp_path):
    plan = {"datasets": [study()], "contrasts": ["a,b"], "pipelines": "dummy", "out": tmp_path}
    splits = [{"name": "within-session", "folds": folds} for folds in (2, 3, 4)]
    mibench.run(**plan, schemes=splits)
    mibench.audit(**plan, schemes=splits[:2], permutations=19)
    captions, marked, page = captioned(tmp_path)
    assert [name[0] for name in marked] == ["1", "2"]
    assert "for subjects 1, 2 (folds 2; folds 3)." in captions["methods"]
    assert "subject 1, a,b · dummy · folds 2)" in page
    assert re.search(r"did not cover .*folds 4\)", page)
    (table,) = tmp_path.glob("export/more/audit-*.csv")
    tests = pd.read_csv(table).query("check == 'permutation'")
    assert set(tests["condition"]) == {f"a,b · dummy · within-session · folds {n}" for n in (2, 3)}


@pytest.mark.slow
def test_a_flag_from_other_folds_than_the_runs_still_marks_its_scheme(tmp_path):
    plan = {"datasets": [study()], "contrasts": ["a,b"], "pipelines": "dummy", "out": tmp_path}
    mibench.run(**plan, folds=3)
    mibench.audit(**plan, folds=2, permutations=19)
    captions, marked, _ = captioned(tmp_path)
    assert marked == flagged_boards(captions, "score cannot be told from chance for") != []


@pytest.mark.slow
def test_an_order_warning_stays_with_its_contrast_unless_the_folder_is_older(tmp_path):
    mibench.run(datasets=[study(True)], pipelines="dummy", contrasts=["a,b", "a,c"], out=tmp_path)
    captions, marked, _ = captioned(tmp_path)
    (board,) = flagged_boards(captions, "recording order")
    assert marked == [board] and "-a-c-" in board
    assert "class follows recording order for subjects 1, 2 (a vs c)." in captions["methods"]
    path = tmp_path / "manifest.json"
    manifest = json.loads(path.read_text("utf-8"))
    for warning in manifest["warnings"]:
        del warning["concerns"], warning["code"]
    path.write_text(json.dumps(manifest))
    captions, marked, _ = captioned(tmp_path)
    assert len(marked) == len(flagged_boards(captions, "recording order")) == 2
