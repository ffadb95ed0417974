"""A pipeline with a band, or a bank of them, of its own."""

import warnings

import numpy as np
import pytest
import yaml
from evaluation.toy import run
from moabb.paradigms import FilterBankLeftRightImagery
from moabb.pipelines.utils import FilterBank
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from recordings import make_raw, save, write_card, write_study
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.metrics import get_scorer
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import mibench

pytestmark = pytest.mark.usefixtures("offline")
WIDE = {"wide": {"base": "mdm", "band": "2-45"}, "mdm": "mdm"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), subjects=3)


def banked():
    return make_pipeline(FilterBank(make_pipeline(Covariances("oas"), CSP(2))), LDA())


def stock_scores(study, bank):
    """By hand, since MOABB's evaluations pass only a bank's first band."""
    dataset = mibench.get_dataset(study)
    X, y, _ = FilterBankLeftRightImagery(**bank).get_data(dataset, dataset.subject_list[:1])
    folds = StratifiedKFold(shuffle=True, random_state=42)
    return cross_val_score(banked(), X, y, cv=folds, scoring="roc_auc").mean()


@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
def test_it_scores_as_a_run_at_that_band_and_is_paired_with_the_others(study, scheme):
    results = run(study, WIDE, schemes=scheme)
    wide, narrow = (results.scores.query(f"pipeline == '{name}'") for name in WIDE)
    for own, band in ((wide, "2-45"), (narrow, "8-30")):
        alone = run(study, "mdm", schemes=scheme, bands=band).scores
        assert list(own["score"]) == list(alone["score"])
    assert list(wide["score"]) != list(narrow["score"])
    assert list(wide["split_hash"]) == list(narrow["split_hash"])
    board = results.leaderboard().set_index("pipeline")
    assert sorted(board["rank"]) == [1, 2]
    assert (set(board["band"]), board["own_band"]["wide"]) == ({"8-30"}, "2-45")
    (paired,) = results.compare(a="wide", b="mdm").itertuples()
    difference = wide["score"].mean() - narrow["score"].mean()
    assert paired.difference == pytest.approx(difference)


def test_a_changed_band_is_not_served_from_the_store(study, tmp_path):
    for band in ("4-40", "10-14", ["8-12", "12-16"], ["8-10", "10-16"]):
        models = {"mine": {"base": "fbcsp", "band": band}}
        settings = {"subjects": 1, "folds": 2}
        stored, fresh = (run(study, models, out=out, **settings) for out in (tmp_path, None))
        assert stored.predictions.equals(fresh.predictions)


@pytest.mark.slow
def test_fbcsps_bank_spans_its_own_band_and_no_band_of_the_runs():
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(0, 10, (40, 3, 256))
    X[y == 1, 0] += 6 * np.sin(2 * np.pi * 38 * np.arange(256) / 128)
    dataset = mibench.dataset_from_arrays(X, y, sfreq=128, unit="uV")
    models = {
        "wide": {"base": "fbcsp", "band": "4-40"},
        "listed": {"base": "fbcsp", "band": ["8-12", "36-40"]},
        "fbcsp": "fbcsp",
    }
    results = run(dataset, models, bands="4-40", folds=2)
    scores = results.scores.set_index("pipeline")["score"]
    assert scores["fbcsp"] < 0.75 < 0.95 < min(scores["wide"], scores["listed"])
    for name, lows in (("wide", range(4, 40, 4)), ("fbcsp", range(8, 32, 4))):
        bands = results.model(name, 1).get_params()["bank__bands"]
        assert list(bands) == [(low, low + 4) for low in lows]


def as_yaml(folder):
    (folder / "steps.py").write_text(
        "from moabb.pipelines.utils import FilterBank\n"
        "from pyriemann.estimation import Covariances\n"
        "from pyriemann.spatialfilters import CSP\n"
        "from sklearn.pipeline import make_pipeline\n"
        "def Bank():\n"
        "    return FilterBank(make_pipeline(Covariances('oas'), CSP(2)))\n"
    )
    steps = [
        {"name": "Bank", "from": str(folder / "steps.py")},
        {"name": "LinearDiscriminantAnalysis", "from": "sklearn.discriminant_analysis"},
    ]
    content = {"name": "FB", "paradigms": ["FilterBankLeftRightImagery"], "pipeline": steps}
    (folder / "fb.yml").write_text(yaml.safe_dump(content))
    return str(folder / "fb.yml")


@pytest.mark.slow
def test_moabbs_filter_bank_pipelines_get_the_bank_of_its_paradigm(study, tmp_path):
    forms = {
        "yaml": as_yaml(tmp_path),
        "dict": {"name": "FB", "paradigms": ["FilterBankMotorImagery"], "pipeline": banked()},
        "bare": banked(),
        "span": {"base": banked(), "band": "4-14"},
        "list": {"base": banked, "band": ["4-8", "8-12", "12-14"]},
    }
    scores = run(study, forms | {"mdm": "mdm"}, subjects=1, probe=False).scores
    assert set(scores["status"]) == {"ok"}, list(scores["reason"])
    assert scores["split_hash"].nunique() == 1
    usual, own = (stock_scores(study, b) for b in ({}, {"filters": [[4, 8], [8, 12], [12, 14]]}))
    assert usual != own
    assert_allclose(scores.set_index("pipeline")["score"][list(forms)], [usual] * 3 + [own] * 2)


@pytest.mark.slow
def test_own_bands_hold_where_subjects_and_datasets_are_pooled(study, tmp_path):
    save(make_raw(seed=9), tmp_path / "S1_1_1.fif")
    other = write_card(tmp_path, name="Other", band=[10, 20])
    models = WIDE | {"bank": {"base": banked(), "band": "8-16"}}
    sides = {"train": "dataset=Study", "test": "dataset=Other"}
    scores = run([study, other], models, probe=False, **sides).scores.set_index("pipeline")
    assert scores["split_hash"].nunique() == 1
    paradigm = FilterBankLeftRightImagery(filters=[[8, 12], [12, 16]])
    train, test = (paradigm.get_data(mibench.get_dataset(card))[:2] for card in (study, other))
    expected = get_scorer("roc_auc")(banked().fit(*train), *test)
    assert scores["score"]["bank"] == pytest.approx(expected)
    alone = run([study, other], "mdm", bands="2-45", **sides).scores
    assert scores["score"]["wide"] == alone["score"].item()


def test_a_filter_bank_that_only_a_call_reveals_is_told_to_name_its_bands(study):
    assert "Give it a bank" in run(study, banked, subjects=1).scores["reason"].item()


@pytest.mark.parametrize(
    ("base", "band", "message"),
    [
        ("mdm", ["8-12", "12-16"], "mine: mdm takes one band"),
        ("mdm", "30-8", "mine: "),
        ("fbcsp", [8, None], "needs both edges"),
        (banked(), "none", "needs both edges"),
    ],
)
def test_a_band_that_does_not_suit_stops_the_run(study, base, band, message):
    with pytest.raises(mibench.InputError, match=message):
        run(study, {"mine": {"base": base, "band": band}})


def test_a_band_beyond_the_rate_spares_the_other_pipelines(study):
    scores = run(study, {"high": {"base": "mdm", "band": "60-80"}, "mdm": "mdm"}).scores
    assert set(scores.query("status == 'ok'")["pipeline"]) == {"mdm"}
    assert scores.query("pipeline == 'high'")["reason"].str.contains("Hz").all()


@pytest.mark.slow
@pytest.mark.parametrize("models", [WIDE, {"bank": {"base": "fbcsp", "band": ["8-12", "12-16"]}}])
def test_the_audit_tests_each_pipeline_in_its_own_band(study, models):
    settings = {"subjects": 1, "folds": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mibench.MibenchWarning)
        rows = mibench.audit(datasets=study, pipelines=models, permutations=20, **settings)
    tested = rows[rows["check"] == "permutation"].set_index("pipeline")["score"]
    expected = run(study, models, **settings).scores.set_index("pipeline")["score"]
    assert tested.to_dict() == pytest.approx(expected.to_dict())
    assert not rows[rows["check"] != "permutation"]["check"].duplicated().any()
    assert not rows["message"].str.contains("failed").any(), list(rows["message"])


@pytest.mark.slow
def test_check_gives_a_filter_bank_its_bands():
    found = mibench.check({"mine": {"base": banked(), "band": ["8-14", "16-26"]}})
    assert set(found["status"]) == {"passed"}, list(found["message"])
