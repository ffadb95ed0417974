"""In a folder, a name stands for one version, whether its rows were appended or merged."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from evaluation.toy import run, write_card, write_run
from sklearn.dummy import DummyClassifier

import mibench

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/format-1"
MINE = """
from pathlib import Path
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

class Mine(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_, self.channel_ = np.unique(y), {channel}
        self.limit_ = X[y == self.classes_[0], self.channel_].var()
        return self

    def predict(self, X):
        return self.classes_[(X[:, self.channel_].var(axis=1) > self.limit_).astype(int)]
"""
GUESSING = """
    def decision_function(self, X):
        return np.random.default_rng().normal(size=len(X))
"""


def append(card, pipelines="dummy", **settings):
    run(card, pipelines, out="out", append=True, **settings)
    return mibench.load_results("out")


def merge(card, pipelines="dummy", **settings):
    run(card, pipelines, out="second", **settings)
    mibench.make_report("out", "second", out="both")
    return mibench.load_results("both")


@pytest.fixture(params=[append, merge])
def join(request):
    return request.param


def subjects(results, column):
    """The subjects under each name, on which the tables and the manifest must agree."""
    found = results.scores.groupby(column)["subject"].agg(lambda own: "".join(sorted(set(own))))
    assert set(results.predictions[column]) == set(found.index)
    names = {"dataset": set(results.manifest["datasets"])}
    names["pipeline"] = {entry["name"] for entry in results.manifest["pipelines"]}
    assert names[column] == set(found.index)
    return found.to_dict()


def codes(results):
    return [warning.get("code") for warning in results.manifest["warnings"]]


def trials_kept(results, dataset="Toy"):
    entries = [entry for entry in results.manifest["trials"] if entry["dataset"] == dataset]
    return sum(count["kept"] for entry in entries for count in entry["counts"])


def as_released(folder):
    manifest = json.loads(Path(folder, "manifest.json").read_bytes())
    del manifest["fingerprints"], manifest["rows"]
    for entry in (*manifest["pipelines"], *manifest["trials"], *manifest["warnings"]):
        for key in ("code", "reads", "libraries", "repr", "signatures", "concerns"):
            entry.pop(key, None)
    Path(folder, "manifest.json").write_text(json.dumps(manifest))
    scores = pd.read_csv(Path(folder, "scores.csv"), dtype=str)
    scores.drop(columns="notes").to_csv(Path(folder, "scores.csv"), index=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("dummy", "multi-csp"),
        ("multi-csp(n_pairs=1)", "multi-csp"),
        (DummyClassifier(), DummyClassifier(strategy="uniform")),
    ],
)
def test_another_pipeline_of_the_same_name_is_kept_apart(card, join, first, second):
    run(card, {"mine": first}, subjects="1", out="out")
    results = join(card, {"mine": second}, subjects="2")
    assert subjects(results, "pipeline") == {"mine (earlier)": "1", "mine": "2"}
    assert codes(results) == ["kept-apart"]


@pytest.mark.slow
def test_the_user_is_warned(card):
    run(card, {"mine": "dummy"}, subjects="1", out="out")
    run(card, {"mine": "mdm"}, subjects="2", out="second")
    with pytest.warns(mibench.MibenchWarning, match=r"apart as 'mine \(earlier\)'"):
        mibench.make_report("second", "out", out="both")
    with pytest.warns(mibench.MibenchWarning, match="'mine' stands for different pipelines"):
        mibench.run(datasets=card, pipelines={"mine": "mdm"}, subjects="2", out="out", append=True)
    assert "mine (earlier) (the built-in dummy" in Path("out/index.html").read_text("utf-8")


@pytest.mark.slow
def test_each_edit_of_a_file_gets_a_name(card):
    for channel, subject in enumerate("121"):
        Path(f"v{channel}").mkdir()
        Path(f"v{channel}/mine.py").write_text(MINE.format(channel=channel))
        mine = {"mine": f"v{channel}/mine.py:Mine"}
        results = append(card, mine, subjects=subject)
    assert subjects(results, "pipeline") == {
        "mine (earlier)": "1",
        "mine (earlier 2)": "2",
        "mine": "1",
    }


@pytest.mark.slow
@pytest.mark.parametrize(("then", "names"), [("0", 1), ("1", 2)])
def test_a_file_that_a_pipeline_reads_counts(card, join, then, names):
    Path("mine.py").write_text(MINE.format(channel="int(Path('channel.txt').read_text())"))
    Path("channel.txt").write_text("0")
    run(card, "mine.py:Mine", subjects="1", out="out")
    Path("channel.txt").write_text(then)
    assert len(subjects(join(card, "mine.py:Mine", subjects="2"), "pipeline")) == names


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "expected", "code"),
    [
        (0, {"mine": "12"}, "unverified-version"),
        (1, {"mine": "1", "mine (earlier)": "2"}, "kept-apart"),
    ],
)
def test_a_released_folder_goes_by_its_predictions(card, channel, expected, code):
    Path("mine.py").write_text(MINE.format(channel=0))
    run(card, {"mine": "mine.py:Mine"}, out="out")
    as_released("out")
    Path("new").mkdir()
    Path("new/mine.py").write_text(MINE.format(channel=channel))
    results = append(card, {"mine": "new/mine.py:Mine"}, subjects="1")
    assert subjects(results, "pipeline") == expected
    assert set(codes(results)) - {"remark"} == {code}
    assert results.scores["notes"].tolist()[:2] == ["", ""]


@pytest.mark.slow
def test_a_pipeline_that_is_not_repeatable_still_joins(card):
    Path("mine.py").write_text(MINE.format(channel=0) + GUESSING)
    run(card, {"mine": "mine.py:Mine"}, out="out")
    results = append(card, {"mine": "mine.py:Mine"}, subjects="1")
    assert subjects(results, "pipeline") == {"mine": "12"}
    assert results.scores["notes"].str.contains("not-repeatable").all()
    assert set(codes(results)) == {"remark"}
    assert not append(card, {"mine": "dummy"}).manifest["warnings"]


@pytest.mark.slow
def test_an_object_under_other_libraries_joins(card, join, monkeypatch):
    run(card, {"mine": DummyClassifier()}, subjects="1", out="out")
    monkeypatch.setattr("sklearn.__version__", "99")
    monkeypatch.setattr("mibench.results._pipeline_definitions.python_version", lambda: "4")
    results = join(card, {"mine": DummyClassifier()}, subjects="2")
    assert subjects(results, "pipeline") == {"mine": "12"}
    assert codes(results) == ["unverified-version"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"steps": [{"reference": "average"}]},
        {"tasks": {"left": 1, "right": 0}},
        {"runs": [1]},
        {"channels": ["C4", "Cz", "C3"]},
    ],
)
def test_a_card_that_shapes_other_trials_is_kept_apart(card, join, change):
    run(card, "dummy", subjects="1", out="out")
    results = join(write_card(card.parent, **change), subjects="2")
    assert subjects(results, "dataset") == {"Toy (earlier)": "1", "Toy": "2"}
    (key,) = change
    assert f"card differs in {key}" in results.manifest["warnings"][0]["message"]
    earlier, now = (results.manifest["datasets"][name] for name in ("Toy (earlier)", "Toy"))
    assert earlier["card"].get(key) != now["card"][key]
    assert trials_kept(results, "Toy (earlier)") == 48


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "settings"),
    [
        ({"description": "New.", "subjects": [1, 2], "steps": ["band"]}, {"metric": "kappa"}),
        ({"band": [8, 30]}, {}),
        ({"window": [0, 0.5]}, {}),
        ({"tasks": {"left": 0, "right": 1, "feet": 2}}, {"contrasts": "left,right"}),
        ({"sessions": [2]}, {}),
    ],
)
def test_a_card_that_shapes_the_same_trials_joins(card, join, change, settings):
    run(card, "dummy", out="out")
    results = join(write_card(card.parent, **change), "mdm", **settings)
    assert subjects(results, "dataset") == {"Toy": "12"}
    assert set(codes(results)) <= {"no-shared-leaderboard"}


@pytest.mark.slow
def test_another_labs_subjects_join(card, join):
    run(card, "dummy", out="out")
    Path("lab").mkdir()
    write_run("lab/S3_1_1.npz", 30)
    results = join(card, root="lab")
    assert (subjects(results, "dataset"), codes(results)) == ({"Toy": "123"}, [])


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"effect": 0}, {"seed": 7}])
def test_another_simulation_is_kept_apart(card, join, change):
    stored = yaml.safe_load((STORED / "card.yaml").read_text("utf-8"))
    card.write_text(yaml.safe_dump(stored))
    run(card, "dummy", subjects="1", out="out")
    card.write_text(yaml.safe_dump(stored | {"simulation": stored["simulation"] | change}))
    assert subjects(join(card, subjects="2"), "dataset") == {"Stored (earlier)": "1", "Stored": "2"}


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"bands": "8-30"}, {"windows": "0,0.5"}, {"seed": 1}])
def test_other_recordings_are_kept_apart(card, join, settings):
    run(card, "dummy", out="out")
    write_run("S1_2_1.npz", 99)
    results = join(card, subjects="1", **settings)
    assert subjects(results, "dataset") == {"Toy (earlier)": "12", "Toy": "1"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "scheme", "expected"),
    [
        (["S1_1_1.npz"], "within-session", {"Toy": "12"}),
        (["S1_1_1.npz", "S2_1_1.npz"], "within-session", {"Toy": "1", "Toy (earlier)": "2"}),
        (["S1_1_1.npz"], "cross-subject", {"Toy": "1", "Toy (earlier)": "12"}),
    ],
)
def test_one_subjects_new_file_leaves_the_rows_that_it_cannot_affect(card, files, scheme, expected):
    run(card, "dummy", schemes=scheme, out="out")
    for seed, name in enumerate(files):
        write_run(name, 90 + seed)
    assert subjects(append(card, subjects="1"), "dataset") == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "code"), [("within-session", "kept-apart"), ("blockwise", "unverified-version")]
)
def test_other_recordings_than_a_released_folders(card, scheme, code):
    run(card, "dummy", out="out")
    as_released("out")
    write_run("S1_1_1.npz", 99)
    assert code in codes(append(card, "mdm", schemes=scheme))


@pytest.mark.slow
def test_trials_count_once(card, join):
    for number, path in enumerate(sorted(Path().glob("*.npz"))):
        write_run(path, number, (0, 1, 2) * 6)
    write_card(card.parent, tasks={"left": 0, "right": 1, "feet": 2})
    run(card, "dummy", contrasts="left,right", out="out")
    results = join(card, contrasts="left,feet")
    assert (subjects(results, "dataset"), trials_kept(results)) == ({"Toy": "12"}, 8 * 18)


@pytest.mark.slow
def test_a_warning_goes_with_its_rows(card):
    for number, path in enumerate(sorted(Path().glob("*.npz"))):
        write_run(path, number, [number % 2] * 12)
    assert codes(run(card, "dummy", out="out")) == ["order"]
    for number in range(4):
        write_run(f"S1_{number // 2 + 1}_{number % 2 + 1}.npz", 50 + number)
    (warning,) = append(card, subjects="1").manifest["warnings"]
    assert warning["subjects"] == warning["concerns"][0]["subjects"] == ["2"]


@pytest.mark.slow
def test_a_planned_comparison_follows_its_version(card):
    plan = {"datasets": [str(card)], "pipelines": {"mine": "mdm", "dummy": "dummy"}}
    Path("plan.yaml").write_text(
        yaml.safe_dump(plan | {"comparisons": [{"a": "mine", "b": "dummy"}]})
    )
    before = mibench.run("plan.yaml", out="out").planned_comparisons()
    after = merge(card, {"mine": "ts-lr"}, schemes="blockwise").planned_comparisons()
    assert after[["a", "p"]].to_numpy().tolist() == [["mine (earlier)", before["p"].item()]]


@pytest.mark.slow
def test_an_audit_stays_with_its_trials(card, join):
    run(card, "dummy", subjects="1", out="out")
    mibench.audit(datasets=card, pipelines="dummy", subjects="1", permutations=19, out="out")
    join(write_card(card.parent, steps=[{"reference": "average"}]), subjects="2")
    page = Path("out" if join is append else "both", "index.html").read_text("utf-8")
    assert "Audit of Toy (earlier):" in page and "Audit of Toy:" not in page


@pytest.mark.slow
def test_an_audit_does_not_pass_to_a_pipeline_that_reads_another_value(card, join):
    Path("mine.py").write_text(MINE.format(channel="int(Path('channel.txt').read_text())"))
    Path("channel.txt").write_text("0")
    run(card, "mine.py:Mine", subjects="1", out="out")
    mibench.audit(datasets=card, pipelines="mine.py:Mine", subjects="1", permutations=19, out="out")
    Path("channel.txt").write_text("1")
    join(card, "mine.py:Mine", subjects="2")
    page = Path("out" if join is append else "both", "index.html").read_text("utf-8")
    assert "An audit is out of date" in page


@pytest.mark.slow
def test_a_simulation_from_another_machine_joins(card):
    shutil.copytree(STORED / "results", "out")
    pipelines = {"one-pair": "multi-csp(n_pairs=1)", "dummy": "dummy"}
    results = append(STORED / "card.yaml", pipelines, subjects="1", folds=2, metric="accuracy")
    assert subjects(results, "dataset") == {"Stored": "123"}
    assert results.scores["pipeline"].value_counts()["one-pair"] == 3
    assert "failed" not in set(results.scores["status"])
    assert not codes(results)
    assert trials_kept(results, "Stored") == 3 * 12


@pytest.mark.slow
def test_the_published_scores_join_a_new_run(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = mibench.load_results(shutil.copytree(ROOT / "results/real", "out"))
    asked = {
        "subjects": [2],
        "schemes": "within-session",
        "repeats": 2,
        "pipelines": {"new": "mdm"},
    }
    root = real_data / "eegmmidb"
    after = mibench.run("published-eegmmidb", root=root, out="out", append=True, **asked)
    pd.testing.assert_frame_equal(after.scores[list(before.scores)][:-1], before.scores)
    assert not {"kept-apart", "unverified-version"} & set(codes(after))
    assert trials_kept(after, "eegmmidb") == trials_kept(before, "eegmmidb")
