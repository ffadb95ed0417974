"""A results folder, computed again by someone else."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from evaluation.people import people
from evaluation.toy import run, write_run, write_study
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import mibench

METHOD = """
from pathlib import Path

from helper import POWER
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

Path("imported").touch()
power = FunctionTransformer(lambda X: (abs(X) ** POWER).mean(axis=2))
model = make_pipeline(power, LinearDiscriminantAnalysis())
"""
SCALE = 2.0


class Scaled(TransformerMixin, BaseEstimator):
    def __init__(self, channel=0):
        self.channel = channel

    def fit(self, X, y):
        return self

    def transform(self, X):
        return np.log(X.var(axis=2))[:, self.channel :] * SCALE


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mibench.report._page.write_page", lambda *arguments: None)
    Path("data").mkdir()


@pytest.fixture
def card():
    return write_study(Path("data"))


@pytest.fixture
def passed_on(card):
    """A folder and recordings on a co-author's machine, where nothing of the author's is left."""
    Path("data/my.py").write_text(METHOD)
    Path("data/helper.py").write_text("POWER = 2\n")
    run(card, ["mdm", "mine=data/my.py:model"], schemes=["cross-session", "cross-subject"], out="a")
    shutil.copytree("a", "theirs", ignore=shutil.ignore_patterns("store"))
    shutil.copytree("data", "copy", ignore=shutil.ignore_patterns("*.py", "*.yaml"))
    for gone in ("a", "data"):
        shutil.rmtree(gone)
    Path("imported").unlink()


pytestmark = pytest.mark.filterwarnings("error::mibench.MibenchWarning")


def verdicts(rows):
    return rows.groupby("pipeline")["verdict"].agg(lambda own: ",".join(sorted(set(own)))).to_dict()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_code_runs_only_with_leave_and_the_folder_stays_as_it_is(passed_on, tmp_path):
    before = contents("theirs")
    assert not [path for path, content in before.items() if str(tmp_path).encode() in content]
    rows = mibench.verify("theirs", root="copy")
    assert verdicts(rows) == {"mdm": "agrees", "mine": "unchecked"}
    assert "add --run-code" in rows["cause"].iloc[-1]
    assert not Path("imported").exists()
    rows = mibench.verify("theirs", root="copy", run_code=True)
    assert verdicts(rows) == {"mdm": "agrees", "mine": "agrees"}
    assert rows["recomputed"].tolist() == rows["score"].tolist()
    assert contents("theirs") == before


@pytest.mark.slow
def test_the_command_exits_with_0_only_if_all_agree(passed_on):
    done = command("verify", "theirs")
    assert done.exit_code == 1
    assert "Give the folder of the recordings of Toy with --root" in done.stdout
    assert command("verify", "theirs", "--root", "copy").exit_code == 1
    assert command("verify", "theirs", "--root", "nowhere").exit_code == 2
    assert command("verify", "theirs", "--root", "Tyo=copy").exit_code == 2
    done = command("verify", "theirs", "--root", "Toy=copy", "--run-code")
    assert (done.exit_code, done.stdout) == (0, "Cells: 16 agree, 0 differ, 0 unchecked.\n")
    write_run(Path("copy/S2_1_1.npz"), seed=99)
    done = command("verify", "theirs", "--root", "copy", "--json")
    assert done.exit_code == 1
    assert {row["changed"] for row in json.loads(done.stdout) if row["verdict"] == "differs"} == {
        "data"
    }


def test_other_data_is_named_with_the_cells_that_it_reaches(passed_on):
    write_run(Path("copy/S2_1_1.npz"), seed=99)
    rows = mibench.verify("theirs", root="copy").query("pipeline == 'mdm'")
    untouched = rows["scheme"].eq("cross-session") & rows["subject"].eq("1")
    untouched |= rows["scheme"].eq("cross-subject") & rows["subject"].add(rows["session"]).eq("22")
    assert set(rows.loc[untouched, "verdict"]) == {"agrees"}
    assert set(rows.loc[~untouched, "verdict"]) == {"differs"}
    assert set(rows.loc[~untouched, "cause"]) == {
        "What changed: in Toy, S2_1_1.npz is not the same."
    }


def test_a_missing_subject_costs_only_what_it_took_part_in(passed_on):
    for path in Path("copy").glob("S2*"):
        path.unlink()
    rows = mibench.verify("theirs", root="copy").query("pipeline == 'mdm'")
    agreeing = rows.loc[rows["verdict"] == "agrees", ["scheme", "subject"]]
    assert agreeing.to_numpy().tolist() == [["cross-session", "1"]] * 2
    assert set(rows["cause"]) == {"", "This copy of Toy lacks subject 2. Check the root."}


def test_a_missing_file_is_named(passed_on):
    for path in Path("copy").glob("S2_2*"):
        path.unlink()
    rows = mibench.verify("theirs", root="copy").query("pipeline == 'mdm' and verdict != 'agrees'")
    assert rows["cause"].str.contains("S2_2_1.npz, S2_2_2.npz are missing").all()
    assert set(rows.query("subject == '2' and session == '2'")["verdict"]) == {"unchecked"}


def test_edited_choices_differ_and_an_edited_plan_is_named(card):
    run(card, "csp-grid-svm", subjects=1, out="a")
    fits = pd.read_parquet("a/fits.parquet")
    fits.loc[0, "params"] = '{"C": 12345}'
    fits.to_parquet("a/fits.parquet")
    plan = Path("a/provenance/plan.yaml")
    plan.write_text(plan.read_text().replace("seed: 42", "seed: 1"))
    with pytest.warns(mibench.MibenchWarning, match="manifest has it: provenance/plan.yaml"):
        assert mibench.verify("a")["verdict"].tolist() == ["differs", "agrees"]


def test_edited_code_is_named(passed_on):
    (helper,) = Path("theirs").rglob("helper.py")
    helper.write_text("POWER = 0.25\n")
    with pytest.warns(mibench.MibenchWarning, match="Not as the manifest has it: helper.py"):
        rows = mibench.verify("theirs", root="copy", run_code=True)
    assert verdicts(rows)["mdm"] == "agrees"
    differing = rows[rows["verdict"] == "differs"]
    assert set(differing["changed"]) == {"code"}
    assert differing["cause"].str.contains("helper.py was edited").all()


@pytest.mark.parametrize("is_gone", [True, False])
def test_code_that_no_longer_loads_costs_no_other_pipeline(passed_on, is_gone):
    helper = next(Path("theirs").rglob("helper.py"))
    helper.unlink() if is_gone else helper.write_text("import what_is_not_installed")
    with pytest.warns(mibench.MibenchWarning):
        rows = mibench.verify("theirs", root="copy", run_code=True)
    assert verdicts(rows) == {"mdm": "agrees", "mine": "unchecked"}


def test_an_edited_score_differs_and_the_store_is_not_asked(card):
    run(card, "mdm", out="a")
    scores = pd.read_csv("a/scores.csv")
    scores.loc[1, "accuracy"] += 0.01
    scores.to_csv("a/scores.csv", index=False)
    rows = mibench.verify("a")
    assert rows["verdict"].tolist() == ["agrees", "differs", "agrees", "agrees"]
    assert "its tables were edited" in rows["cause"][1]
    manifest = json.loads(Path("a/manifest.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    Path("a/manifest.json").write_text(json.dumps(manifest))
    rows = mibench.verify("a")
    assert rows["changed"].tolist() == ["", "versions", "", ""]
    assert f"numpy was 1.0 and is {np.__version__}" in rows["cause"][1]


def test_objects_and_splitters_from_python_are_kept_as_source(card):
    tangent = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    pipelines = {
        "own class": make_pipeline(Scaled(channel=1), SVC(C=3)),
        "lambda": make_pipeline(FunctionTransformer(lambda X: X.std(axis=2) * SCALE), SVC()),
        "last": {"base": tangent, "sweep": {"logisticregression": [SVC(C=0.1), SVC(C=9)]}},
        "narrow": {"base": "multi-csp", "params": {"n_pairs": 1}, "band": "8-13"},
    }
    results = run(card, pipelines, schemes=ShuffleSplit(2, test_size=0.5, random_state=0), out="a")
    assert set(results.scores["status"]) == {"ok"}
    assert set(mibench.verify("a")["verdict"]) == {"unchecked"}
    assert set(mibench.verify("a", run_code=True)["verdict"]) == {"agrees"}
    own = results.manifest["pipelines"][0]
    assert (own["parameters"]["svc__C"], own["parameters"]["scaled__channel"]) == (3, 1)
    assert (
        "class Scaled"
        in Path("a/provenance/code", own["files"]["folder"], "rebuilt.py").read_text()
    )


def test_two_models_never_have_the_same_entry(card):
    entries = [
        run(card, {"m": make_pipeline(Scaled(), SVC(C=C))}, subjects=1).manifest["pipelines"][0]
        for C in (1, 2)
    ]
    assert all(entries[0][key] != entries[1][key] for key in ("code", "parameters", "files"))


def test_an_object_that_holds_recordings_is_not_copied(card):
    template = np.random.default_rng(0).normal(size=(50, 3, 100))
    step = FunctionTransformer(
        lambda X, t: (X * t.mean(axis=0)).sum(axis=2), kw_args={"t": template}
    )
    run(card, {"m": make_pipeline(step, SVC())}, subjects=1, out="a")
    assert sum(map(len, contents("a/provenance").values())) < 10_000
    rows = mibench.verify("a", run_code=True)
    assert rows["cause"].str.contains("does not hold its code in a form that can be run").all()


SCHEMES = [
    *("cross-run", "forward", "within-subject", {"name": "blockwise", "folds": 3}),
    {"name": "within-session", "folds": 3, "repeats": 2},
    {"name": "holdout", "train": "session=1", "test": "session=2;run=1"},
    {"name": "learning-curve", "train": "3,5", "folds": 2},
    {"name": "transfer", "train": "0,2,4"},
    {"name": "transfer", "train": "0"},
    {"name": "calibration", "train": "2,4"},
    "paper",
]


@pytest.mark.slow
def test_the_stored_plan_gives_every_kind_of_cell_again():
    card = write_study(Path("data"), protocol={"train": 4, "test": 3, "repeats": 2})
    asked = {"bands": ["broad", "8-30"], "channels": [["C3", "C4"]], "seed": 7, "metric": "kappa"}
    first = run(card, "mdm", schemes=SCHEMES, out="a", **asked).scores
    assert set(first["status"]) == {"ok"}
    assert set(mibench.verify("a")["verdict"]) == {"agrees"}
    again = run(None, None, plan="a/provenance/plan.yaml", root="data").scores
    pd.testing.assert_frame_equal(first.drop(columns="time"), again.drop(columns="time"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Demo", "DaSalla2009", "Gurkok2010"])
def test_a_simulation_needs_no_recordings(name):
    contrast = str(mibench.get_paradigm(name).contrast)
    run(name, "logvar-lda", subjects=2, sessions=1, effect=0.5, contrasts=contrast, out="a")
    assert set(mibench.verify("a", root="data")["verdict"]) == {"agrees"}


@pytest.mark.slow
def test_merged_runs_of_other_seeds_pools_and_datasets(card):
    data = {name: people(name, n_subjects=3, effect=0.2, seed=n) for n, name in enumerate("AB")}
    run(list(data.values()), "mdm", train="dataset=A", out="a")
    run(data["B"], "mdm", schemes="cross-subject", out="b", subjects="1,2", seed=1)
    run(card, {"m": make_pipeline(Scaled(), SVC())}, out="c")
    with warnings.catch_warnings(action="ignore"):
        mibench.make_report("a", "b", "c", out="all")
    rows = mibench.verify("all", root={"Toy": "data"}, run_code=True)
    assert verdicts(rows) == {"m": "agrees", "mdm": "unchecked"}
    assert "root={'B': dataset}" in rows["cause"][0]
    rows = mibench.verify("all", root={"Toy": "data", **data}, run_code=True)
    assert rows["verdict"].tolist() == ["agrees"] * (6 + 4 + 4)


def test_a_later_run_removes_only_its_own_files(card):
    run(card, {"m": make_pipeline(Scaled(), SVC())}, subjects=1, out="a")
    Path("a/provenance/notes.txt").write_text("mine")
    run(card, "mdm", subjects=1, out="a")
    kept = {path.name for path in contents("a/provenance")}
    assert kept == {"notes.txt", "plan.yaml", "Toy.yaml", ".written.json"}


@pytest.mark.slow
def test_a_folder_of_the_first_release():
    shutil.copytree(Path(__file__).parents[1] / "stored" / "format-1", "old")
    rows = mibench.verify(next(Path("old").rglob("manifest.json")).parent)
    assert set(rows["verdict"]) == {"agrees"}


def test_a_plan_may_name_the_root(card):
    Path("plan.yaml").write_text(f"datasets: [{card}]\nroot: data\npipelines: [mdm]\n")
    assert set(run(None, None, plan="plan.yaml", out="a").scores["status"]) == {"ok"}
    assert set(mibench.verify("a")["verdict"]) == {"agrees"}


@pytest.mark.parametrize("place", ["scheme", "built_in"])
def test_a_manifest_cannot_name_code_in_place_of_a_built_in(card, place):
    run(card, "mdm", subjects=1, out="a")
    Path("planted.py").write_text("open('imported', 'w').close()")
    manifest = json.loads(Path("a/manifest.json").read_text())
    entry = manifest["plan"]["conditions"][0] if place == "scheme" else manifest["pipelines"][0]
    entry |= {place: "planted.py:thing", "splitter": {}}
    Path("a/manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(mibench.MibenchWarning, match="plan.yaml"):
        assert set(mibench.verify("a")["verdict"]) == {"unchecked"}
    assert not Path("imported").exists()
