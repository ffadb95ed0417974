"""Files of earlier versions open, and those of later ones are left alone.

Never write tests/stored/format-1 again: a new format gets a folder beside it.
"""

import json
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import ttest_rel
from sklearn.dummy import DummyClassifier
from typer.testing import CliRunner

import mibench
from mibench import _code_hash
from mibench._keys import KEY_COLUMNS
from mibench.cli._app import app
from mibench.engine._store import Store
from mibench.estimators._eegnet import EEGNetClassifier
from mibench.pipelines._fingerprint import fingerprint
from mibench.report._content import Content
from mibench.report._methods import methods
from mibench.results._manifest import FORMAT
from mibench.results._merge import merge

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "format-1", tmp_path / "copy"))


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("mibench.report._page.write_page", lambda path, *_: path.write_text("page"))


def paragraph(results):
    return methods(Content(results))[0]


def run(pipelines, **settings):
    return mibench.run("plan.yaml", pipelines=pipelines, **{"subjects": "1"} | settings)


def test_this_format_has_its_stored_folder():
    assert (STORED / f"format-{FORMAT}/results/manifest.json").is_file()


def test_the_folder_opens_whole():
    results = mibench.load_results("results")
    assert results.scores["status"].tolist() == ["ok"] * 6 + ["skipped"] * 3
    assert results.scores["simulated"].all()
    assert results.manifest == json.loads(Path("results/manifest.json").read_bytes())
    trials = results.predictions
    assert len(trials) == 2 * 3 * 12
    assert list(trials) == list(pd.read_parquet("results/predictions.parquet"))
    right = trials["true"].eq(trials["predicted"]).groupby([trials.pipeline, trials.subject]).mean()
    scores = results.scores.dropna(subset="score").set_index(["pipeline", "subject"])["score"]
    assert scores.to_dict() == pytest.approx(right.to_dict())


def test_plain_pandas_reads_the_same_scores():
    plain = pd.read_csv("results/scores.csv")
    ours = mibench.load_results("results").scores
    assert list(ours) == [*plain, "own_band", "shares_subjects"]
    ours = ours[list(plain)]
    assert not plain.duplicated(list(KEY_COLUMNS)).any()
    assert plain["simulated"].dtype == plain["adaptive"].dtype == bool
    numbers = list(ours.select_dtypes("number"))
    assert set(numbers) <= set(plain.select_dtypes("number"))
    pd.testing.assert_frame_equal(plain[numbers].astype(float), ours[numbers].astype(float))
    for column in set(ours) - set(numbers):
        assert ["" if pd.isna(v) else str(v) for v in plain[column]] == [*map(str, ours[column])]


@pytest.mark.slow
def test_the_folder_is_compared_and_reported():
    wide = pd.read_csv("results/scores.csv").pivot(
        index="subject", columns="pipeline", values="score"
    )
    expected = [ttest_rel(wide["series"], wide["one-pair"]).pvalue]
    assert mibench.compare("results", a="series", b="one-pair")["p"].tolist() == pytest.approx(
        expected
    )
    planned = mibench.load_results("results").planned_comparisons()
    assert planned["p"].tolist() == pytest.approx(expected)
    page = mibench.make_report("results").read_text("utf-8")
    assert all(text in page for text in ("SIMULATED", "0.806", "n_pairs=1"))


def test_the_card_and_the_plan_still_ask_for_the_same_cells():
    columns = [*KEY_COLUMNS, "metric", "status", "n_trials", "channels"]
    stored = mibench.load_results("results").scores
    pd.testing.assert_frame_equal(mibench.run("plan.yaml").scores[columns], stored[columns])


@pytest.mark.slow
@pytest.mark.parametrize("later", [FORMAT + 1, "2.0"])
def test_a_newer_folder_is_refused_and_left_untouched(later, no_page):
    def command(line):
        time.sleep(0.03)  # files of this very moment get no receipt
        return CliRunner().invoke(app, line.split())

    def state():
        paths = [Path(), *Path().rglob("*")]
        return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in paths}

    assert command("run plan.yaml --out new").exit_code == 0
    assert Store(Path("new/store")).get("receipt", "latest")  # so a repeat could take the shortcut
    Path("new/store/lock").unlink(missing_ok=True)
    Path("new/.unfinished.part").touch()
    manifest = Path("new/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"format": later}))
    before = state()
    for line in (
        "run plan.yaml --out new",
        "run plan.yaml --out new --append",
        "audit plan.yaml --out new",
        "report new",
        "report results new",
        "report results --out new",
        "compare new",
    ):
        result = command(line)
        assert result.exit_code == 2, line
        assert f"format {later}" in result.output and "Upgrade mibench" in result.output
        assert state() == before, line
    with pytest.raises(mibench.InputError, match="Upgrade mibench"):
        mibench.load_results("new")
    assert state() == before


def test_the_methods_say_what_each_name_stood_for():
    Path("mine.py").write_text("from sklearn.dummy import DummyClassifier as Mine")
    results = run(
        {
            "ts-lr": DummyClassifier(),
            "file": "mine.py:Mine(strategy=most_frequent)",
            "mdm": "multi-csp",
            "one": "multi-csp(n_pairs=1)",
            "auto": "auto",
            "fbcsp": "fbcsp",
        }
    )
    text, works = methods(Content(results))
    assert "ts-lr (user-supplied: DummyClassifier, not the built-in of that name);" in text
    assert "file (user-supplied: mine.py:Mine; changed to strategy=most_frequent);" in text
    assert "mdm (the built-in multi-csp: CSP per class pair" in text
    assert "class means; changed to n_pairs=1)" in text
    assert "auto (the built-in auto-v2: linear models of band power" in text
    assert not any(words in text for words in ("tangent", "Riemannian", "Ours", "Reference"))
    assert any("FBCSP" in work for work in works)
    assert Path.cwd().parent.name not in json.dumps(results.manifest)


@pytest.mark.slow
def test_definitions_follow_their_rows_through_append_and_merge(no_page):
    theirs = {"ts-lr": DummyClassifier()}
    both = ("OAS covariances, tangent space", "user-supplied")
    built_in = run("ts-lr", out="out")
    del built_in.manifest["pipelines"]  # as before they were recorded
    merged = merge({Path("a"): built_in, Path("b"): run(theirs, subjects="2")})
    assert all(words in paragraph(merged) for words in both)
    mixed = run(theirs, subjects="2", out="out", append=True)
    assert all(words in paragraph(mixed) for words in both)
    assert "ts-lr (earlier) (the built-in ts-lr: OAS" in paragraph(mixed)
    run("ts-lr", out="out")
    assert "tangent" not in paragraph(run(theirs, out="out", append=True))


@pytest.mark.parametrize("library", ["braindecode", "skorch", "torch"])
def test_eegnets_cells_go_stale_with_its_libraries(library, monkeypatch):
    def hashes(upgraded):
        monkeypatch.setattr(_code_hash, "version", lambda name: "2" if name == upgraded else "1")
        monkeypatch.setattr(
            "mibench.pipelines._fingerprint.versions", _code_hash.versions.__wrapped__
        )
        return fingerprint(EEGNetClassifier()), fingerprint(other)

    other = mibench.get_pipeline("ts-lr")
    fingerprint(other)  # caches the true versions of the other libraries
    before, after = hashes(None), hashes(library)
    assert before[0] != after[0] and before[1] == after[1]
