import numpy as np
import pandas as pd
import pytest
import yaml
from evaluation.toy import run, write_run, write_study
from pyriemann.estimation import Covariances
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import mibench
from mibench.data._channels import make_info


class Power(TransformerMixin, BaseEstimator):
    per_trial = True

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return np.log(X.var(axis=2))


class Centred(Power):
    """Learns, although its parent does not."""

    def fit(self, X, y=None):
        self.mean_ = super().transform(X).mean(axis=0)
        return self

    def transform(self, X):
        return super().transform(X) - self.mean_


class Drifting(ClassifierMixin, BaseEstimator):
    adaptive = True

    def fit(self, X, y):
        self.calls_ = 0
        return self

    def predict(self, X):
        self.calls_ += 1
        return np.full(len(X), int(self.calls_ > 1))


def diagonal(X):
    return np.log(np.einsum("tcc->tc", X))


@pytest.mark.slow
@pytest.mark.parametrize(
    "pipeline",
    [
        "csp-lda",
        "ts-lr",
        "multi-csp",
        "gabor-dbi-lda",
        make_pipeline(Power(), SVC()),
        make_pipeline(Centred(), LogisticRegression(fit_intercept=False)),
        make_pipeline(Covariances(), FunctionTransformer(diagonal), SVC()),
    ],
)
def test_predictions_are_those_of_cross_val_predict(tmp_path, pipeline):
    found = run(write_study(tmp_path, sessions=[1]), pipeline, subjects="1").predictions
    found = found.sort_values("trial")
    files = [np.load(tmp_path / f"S1_1_{number}.npz") for number in (1, 2)]
    X, y = (np.concatenate([file[name] for file in files]) for name in "Xy")
    if isinstance(pipeline, str):
        info = make_info(["C3", "Cz", "C4"], 100)
        pipeline = mibench.get_pipeline(pipeline, info=info, tasks=["left", "right"])
    cv = StratifiedKFold(5, shuffle=True, random_state=42)
    assert list(found["predicted"] == "right") == list(cross_val_predict(pipeline, X, y, cv=cv))
    method = "decision_function" if hasattr(pipeline, "decision_function") else "predict_proba"
    plain = cross_val_predict(pipeline, X, y, cv=cv, method=method).reshape(len(y), -1)
    np.testing.assert_allclose(np.stack(found["decision"])[:, 1], plain[:, -1], atol=1e-5)


@pytest.mark.slow
def test_values_per_pair_are_not_taken_for_values_per_class(tmp_path):
    card = write_study(tmp_path, (0, 1, 2) * 4, tasks={"a": 0, "b": 1, "c": 2})
    search = GridSearchCV(SVC(decision_function_shape="ovo"), {"C": [1]}, cv=2)
    scores = run(card, make_pipeline(Power(), search), schemes="cross-session").scores
    assert scores["reason"].str.contains("rests on its predicted labels").all()


def test_an_adaptive_estimator_starts_each_session_from_its_training(card):
    results = run(card, Drifting(), schemes="cross-subject")
    assert results.scores["adaptive"].all()
    assert set(results.predictions["predicted"]) == {"left"}


@pytest.mark.slow
def test_each_point_of_a_sweep_equals_its_own_run(card):
    common = {"subjects": "1", "schemes": "cross-session"}
    sweep = {"bands": ["8-13", "broad"], "windows": ["0,0.5", "0.2,0.9"]}
    swept = run(card, channels=["C3,C4", "all"], **sweep, **common)
    assert len(swept.scores) == swept.scores["split_hash"].nunique() == 16
    alone = run(card, bands=[8, 13], windows=[0.2, 0.9], channels=["C3", "C4"], **common)
    point = swept.predictions.query("band == '8-13' & window == '0.2,0.9' & channel_set != 'all'")
    pd.testing.assert_frame_equal(point.reset_index(drop=True), alone.predictions)


@pytest.mark.slow
def test_the_order_of_a_contrast_does_not_matter(card):
    both = run(card, contrasts=["right,left", "left,right"])
    pd.testing.assert_frame_equal(both.predictions, run(card, contrasts="right,left").predictions)
    assert list(both.scores["contrast"]) == ["left,right"] * 4


def test_holdout_by_task_in_a_pooled_contrast(tmp_path):
    card = write_study(tmp_path, (0, 1, 2, 3) * 3, tasks={"a": 0, "b": 1, "a2": 2, "b2": 3})
    results = run(card, contrasts="a+a2,b+b2", train="task=a,b", subjects="1")
    assert sorted(results.predictions["trial"]) == [n for n in range(48) if n % 4 > 1]


def test_a_run_of_one_class_has_no_roc_auc_and_says_so(card):
    write_run(card.parent / "S1_1_3.npz", 99, [0] * 6)
    row = run(card, schemes="cross-run").scores.iloc[0]
    assert row["status"] == "ok"
    assert "1 of 3 folds test one class only" in row["reason"]


def write_plan(card, **plan):
    path = card.parent / "plan.yaml"
    path.write_text(yaml.safe_dump({"pipelines": ["dummy"], **plan}))
    return path


def test_flags_override_a_plan_at_every_level(card):
    schemes = [{"name": "within-session", "folds": 3}, "blockwise"]
    entry = {"name": "card.yaml", "subjects": [2], "schemes": schemes}
    plan = write_plan(card, datasets=[entry], folds=4, metric="kappa")
    columns = ["subject", "pipeline", "folds", "metric"]
    planned = mibench.run(plan).scores[columns].drop_duplicates()
    assert planned.to_numpy().tolist() == [["2", "dummy", k, "kappa"] for k in (3, 4)]
    changed = run(plan=plan, subjects="1", folds=2, metric="accuracy").scores
    assert changed[columns].drop_duplicates().to_numpy().tolist() == [
        ["1", "csp-lda", 2, "accuracy"]
    ]


def test_another_scheme_replaces_a_plans_holdout(card):
    plan = write_plan(card, datasets=["card.yaml"], train="session=1")
    assert set(mibench.run(plan, schemes="cross-run").scores["scheme"]) == {"cross-run"}


def test_overlapping_entries_of_a_plan_lose_and_repeat_no_cell(card):
    plan = write_plan(card, datasets=[{"name": "card.yaml", "subjects": [1]}, "card.yaml"])
    assert list(mibench.run(plan).scores["subject"]) == ["1", "1", "2", "2"]
    with pytest.raises(mibench.InputError, match="two lists of subjects"):
        mibench.run(plan, schemes="cross-subject")


def test_what_cannot_apply_is_skipped_with_a_reason(card):
    results = run(card, subjects="1", schemes=["cross-subject", "cross-run"])
    assert list(results.scores["status"]) == ["skipped", "skipped", "ok", "ok"]
    assert "one subject only" in results.scores["reason"][0]
    assert results.scores["score"][:2].isna().all()


@pytest.mark.slow
def test_two_processes_give_the_same_predictions(card):
    schemes = ["within-session", "cross-subject", "forward"]
    one, two = (run(card, ["csp-lda", "ts-lr"], schemes=schemes, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.predictions, two.predictions, check_exact=True)
