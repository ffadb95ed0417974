import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin

import mibench
from mibench import InputError, MibenchWarning, get_pipeline
from mibench.estimators._cue_search import CueGridSearch
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._registry import find_entries
from mibench.plans._plan import make_plan

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

MODEL = """
import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from {helper} import power

pipeline = make_pipeline(FunctionTransformer(power), ExtraTreesClassifier({trees}))
"""
POWER = "def power(X):\n    return X.var(axis=2){}\n"
YAML = """
name: TS + SVM
paradigms: [LeftRightImagery, MotorImagery]
citations: [nobody]
pipeline:
  - {name: Covariances, from: pyriemann.estimation, parameters: {estimator: oas}}
  - {name: TangentSpace, from: pyriemann.tangentspace}
  - {name: SVC, from: sklearn.svm, parameters: {C: 1.0, shrinking: false}}
param_grid:
  svc__C: [0.01, 30]
  svc__kernel: [rbf, linear]
"""


@pytest.fixture(autouse=True)
def _own_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)


def small(labels=("a", "b")):
    y = np.tile(labels, 20)
    X = np.random.default_rng(0).normal(0, 10, (len(y), 8, 64))
    X[y == labels[0], 0] *= 1.1
    return mibench.dataset_from_arrays(X, y, sfreq=64, unit="uV")


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["mine.py:pipeline", "mine:pipeline"])
def test_an_edit_recomputes_that_pipeline_alone(spec):
    def counts(trees, ending):
        Path("mine.py").write_text(MODEL.format(helper="my_features", trees=trees))
        Path("my_features.py").write_text(POWER.format(ending))
        results = mibench.run(datasets=small(), pipelines=[spec, "dummy"], out="out", folds=2)
        assert get_pipeline(spec)[-1].n_estimators == trees
        assert get_pipeline(spec)[0].func(np.eye(2)[None]).min() == eval(f"0.25{ending}")
        return results.manifest["cells"]["computed"], results.manifest["cells"]["reused"]

    edits = [(3, "+0"), (3, "+0"), (4, "+0"), (4, "+1")]
    assert [counts(*edit) for edit in edits] == [(2, 0), (0, 2), (1, 1), (1, 1)]


class Tells(ClassifierMixin, BaseEstimator):
    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y):
        raise RuntimeError(f"seed {self.random_state}")

    def predict(self, X):
        raise NotImplementedError


def test_seeds_and_tracebacks():
    results = mibench.run(datasets=small(), pipelines={"free": Tells(), "set": Tells(3)}, seed=7)
    reasons = results.scores.set_index("pipeline")["reason"].to_dict()
    assert reasons == {"free": "RuntimeError: seed 7", "set": "RuntimeError: seed 3"}
    assert 'raise RuntimeError(f"seed' in results.tracebacks["free"]
    assert "_fitting.py" not in results.tracebacks["free"]


NOTEBOOK = """
import numpy as np, mibench
from sklearn.base import BaseEstimator, ClassifierMixin
y = np.tile([0, 0, 0, 1], 12)
X = np.random.default_rng(0).normal(0, 10, (48, 2, 32))
data = mibench.dataset_from_arrays(X, y, sfreq=64, unit="uV", subjects=np.repeat([1, 2], 24))
CELL = '''
class Always(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        return self
    def predict(self, X):
        return np.full(len(X), %d)
'''
for label, jobs in [(0, 2), (1, 2), (1, 1), (0, 1)]:
    exec(CELL % label)
    results = mibench.run(datasets=data, pipelines=Always(), jobs=jobs, out="out", folds=2)
    print(results.scores["accuracy"].mean(), results.manifest["cells"]["computed"])
assert "<table" in results._repr_html_()
"""


@pytest.mark.slow
def test_a_class_defined_again_in_a_notebook():
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == ["0.75 2", "0.25 2", "0.25 0", "0.75 0"]


@pytest.mark.slow
def test_a_variant_by_flag_and_by_plan_is_the_one_made_by_hand():
    Path("plans").mkdir()
    Path("plans/svm.yml").write_text(YAML)
    Path("plans/plan.yaml").write_text(
        "pipelines:\n- plan: {base: multi-csp, params: {n_pairs: 1}}\n"
        "- flag=multi-csp(n_pairs=1)\n- svm=svm.yml(shrinking=true)\n- multi-csp"
    )
    named = make_plan("plans/plan.yaml", {}).pipelines
    assert find_entries(named)[2].build()[-1].estimator[-1].shrinking is True
    by_hand = get_pipeline("multi-csp").set_params(vote__n_pairs=1)
    made = {entry.name: entry.build().get_params() for entry in find_entries(named)}
    assert made["plan"]["vote__n_pairs"] == made["flag"]["vote__n_pairs"] == 1
    results = mibench.run(datasets=small(), pipelines=[*named, {"hand": by_hand}], folds=2)
    score = results.scores.set_index("pipeline")["score"]
    assert score["plan"] == score["flag"] == score["hand"] != score["multi-csp"]


def test_values_get_their_types():
    made = get_pipeline("ts-lr(C=1e-2, fit_intercept=False, solver=newton-cg, class_weight={0: 2})")
    last = made[-1]
    assert (last.C, last.fit_intercept, last.solver) == (0.01, False, "newton-cg")
    assert last.class_weight == {0: 2}
    params = get_pipeline("series-svm(Cs=[1, 0.5])").get_params()
    assert params["pairs__classifier__svm__Cs"] == (1, 0.5)


@pytest.mark.parametrize(
    ("pipelines", "words"),
    [
        ("a=multi-csp(npairs=1)", "Did you mean 'n_pairs'"),
        ("a=multi-csp(1)", "each parameter once"),
        ("ts-lr=ts-lr(C=2)", "built-in's name"),
        ("a=svm.yml(C=2)", "grid search"),
        ("a=twice.yml(estimator=lwf)", "covariances-1__estimator, covariances-2__estimator"),
        ({"a": {"base": "ts-lr", "param": {}}}, "Did you mean 'params'"),
        ([{"base": "ts-lr", "params": {"C": 1}}], "needs a name"),
        ("typo.yml", "Did you mean 'param_grid'"),
        ("grid.yml", "Did you mean 'svc__C'"),
        ("absent.yml", "cannot be read"),
        ("no_such_package.module:model", "No module named"),
    ],
)
def test_mistakes_are_explained(pipelines, words):
    Path("svm.yml").write_text(YAML)
    Path("typo.yml").write_text(YAML.replace("param_grid", "param-grid"))
    Path("grid.yml").write_text(YAML.replace("svc__C", "svm__C"))
    tangent = "TangentSpace, from: pyriemann.tangentspace"
    Path("twice.yml").write_text(
        YAML.replace(tangent, "Covariances, from: pyriemann.estimation").split("param_grid")[0]
    )
    with pytest.raises(InputError, match=words):
        find_entries(pipelines)


@pytest.mark.slow
@pytest.mark.parametrize("contrast", ["left_hand,right_hand", "left_hand,right_hand,word"])
def test_moabbs_format_gives_moabbs_scores(contrast, tmp_path):
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.pipelines.utils import parse_pipelines_from_directory

    Path("svm.yml").write_text(YAML)
    dataset = mibench.get_dataset("Demo", subjects="1", sessions=1, effect=0.5)
    (config,) = parse_pipelines_from_directory("svm.yml")
    paradigm = mibench.get_paradigm(dataset, contrast)
    stock = WithinSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], random_state=42, hdf5_path=str(tmp_path)
    ).process({"it": config["pipeline"]}, param_grid={"it": config["param_grid"]})
    ours = mibench.run(datasets=dataset, contrasts=[contrast], pipelines="svm.yml").scores
    assert list(ours["pipeline"]) == ["TS + SVM"]
    assert ours["score"].to_numpy() == pytest.approx(stock["score"].to_numpy(), abs=1e-6)


def test_only_steps_outside_the_grid_are_hoisted():
    for grid, hoisted in [("", 1), ("  covariances__estimator: [oas, lwf]", 0)]:
        Path("svm.yml").write_text(YAML + grid)
        assert len(split_per_trial(get_pipeline("svm.yml"))[0]) == hoisted


def test_the_search_keeps_a_cue_together():
    from sklearn.neighbors import KNeighborsClassifier

    cues = np.repeat(np.arange(60), 4)
    X, y = np.random.default_rng(0).normal(size=(60, 5))[cues], cues % 2
    search = CueGridSearch(KNeighborsClassifier(), {"n_neighbors": [1]}, random_state=0)
    assert search.fit(X, y).best_score_ > 0.9
    assert search.fit(X, y, groups=cues).best_score_ < 0.7


def install(name, files, entry_points):
    info = f"{name}-1.0.dist-info"
    files = files | {
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": entry_points,
    }
    files[f"{info}/RECORD"] = "".join(f"{path},,\n" for path in [*files, f"{info}/RECORD"])
    with zipfile.ZipFile(f"{name}-1.0-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
    flags = ["--no-deps", "--no-index", "--disable-pip-version-check", "--target", "site-packages"]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, wheel.filename], check=True)
    return Path("site-packages").resolve()


@pytest.mark.slow
def test_a_package_adds_a_pipeline_and_a_card(monkeypatch):
    demo = (Path(__file__).parents[2] / "datasets" / "Demo.yaml").read_text("utf-8")
    site = install(
        "mylab",
        {
            "mylab/__init__.py": "import os\nCARD = os.path.dirname(__file__) + '/c.yaml'",
            "mylab/c.yaml": demo.replace("name: Demo", "name: LabStudy"),
            "mylab/models.py": MODEL.format(helper=".features", trees=3),
            "mylab/features.py": POWER.format(""),
            "mylab/broken.py": "raise ImportError('no GPU')",
        },
        "[mibench.pipelines]\nlab-trees = mylab.models:pipeline\nlab-gpu = mylab.broken:pipeline\n"
        "dummy = mylab.models:pipeline\n[mibench.datasets]\nLabStudy = mylab:CARD\n"
        "LabLost = mylab.broken:CARD\nBNCI2014_001 = mylab:CARD\n",
    )
    listed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mibench", "list"],
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(name in listed.stdout for name in ("lab-trees", "lab-gpu", "LabStudy"))
    assert "'dummy' of mylab is ignored" in listed.stderr
    assert "sklearn" not in listed.stderr

    monkeypatch.syspath_prepend(site)
    with pytest.warns(MibenchWarning, match="ignored"):
        assert "mylab" in mibench.available("pipelines")["lab-trees"]
    assert "mylab" not in sys.modules
    results = mibench.run(
        datasets="LabStudy", pipelines="lab-trees", subjects="1", sessions=1, folds=2, out="out"
    )
    rows = results.scores[["dataset", "pipeline", "status"]].drop_duplicates()
    assert rows.to_numpy().tolist() == [["LabStudy", "lab-trees", "ok"]]
    assert results._inputs is None
    assert get_pipeline("dummy").steps[-1][0] == "majority"
    for opener, name in [(get_pipeline, "lab-gpu"), (mibench.get_dataset, "LabLost")]:
        with pytest.raises(InputError, match=r"package mylab is broken.*no GPU"):
            opener(name)
    with pytest.raises(InputError, match="one of MOABB's"):
        mibench.get_dataset("BNCI2014_001")

    for name, points in [("rival", "lab-trees = rival:model"), ("damaged", "no equals sign")]:
        info = site / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[mibench.pipelines]\n{points}\n")
    monkeypatch.syspath_prepend(site)
    with pytest.raises(InputError, match="mylab and rival each offer"):
        get_pipeline("lab-trees")
