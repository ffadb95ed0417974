"""The opponents for transfer, and pyRiemann's transfer steps, against pyRiemann itself."""

import numpy as np
import pytest
from evaluation.people import arrays, as_dataset
from evaluation.toy import run
from numpy.testing import assert_allclose
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import MDWM, TLCenter, TLClassifier, TLRotate, encode_domains
from scipy.linalg import fractional_matrix_power
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import mibench
from mibench.estimators import WithDomains

X, Y, SUBJECTS, SESSIONS = arrays(3, 2, 16, effect=0.3)
# Each session has its own mixing of the sources, which alignment is there to undo.
MIXINGS = np.eye(3) + np.random.default_rng(1).normal(0, 0.2, (4, 3, 3, 3))
X = MIXINGS[SUBJECTS, SESSIONS] @ X
COVARIANCES = Covariances("oas").transform(X)
CALIBRATION = np.sort([np.flatnonzero(label == Y)[:4] for label in (0, 1)], axis=None)
TRAIN = np.r_[CALIBRATION, np.flatnonzero(SUBJECTS > 1)]
TEST = np.flatnonzero((SUBJECTS == 1) & (SESSIONS == 2))


def transferred(pipeline, **settings):
    dataset = as_dataset(X, Y, SUBJECTS, SESSIONS, band=None)
    return run(dataset, [pipeline], **{"schemes": "transfer", "train": "4"} | settings)


def decisions(results):
    """For the second class, in the first subject's second session."""
    own = results.predictions.query("subject == '1' and session == '2'")
    return np.stack(own["decision"])[:, 1], own["predicted"].eq("right").to_numpy(int)


def with_pyriemann(model):
    domains = np.where(SUBJECTS == 1, "target", SUBJECTS.astype(str))
    return clone(model).fit(*encode_domains(COVARIANCES[TRAIN], Y[TRAIN], domains[TRAIN]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        MDWM(0.3, "target"),
        make_pipeline(TLCenter("target"), TLClassifier("target", MDM())),
        make_pipeline(TLCenter("target"), TLRotate("target"), TLClassifier("target", MDM())),
    ],
    ids=["MDWM", "TLCenter", "TLRotate"],
)
def test_pyriemanns_steps_predict_through_the_wrapper_as_they_do_alone(model):
    elsewhere = {key: "any" for key in model.get_params() if key.endswith("target_domain")}
    wrapped = make_pipeline(Covariances("oas"), WithDomains(clone(model).set_params(**elsewhere)))
    values, labels = decisions(transferred(wrapped))
    expected = with_pyriemann(model)
    assert_allclose(values, expected.predict_proba(COVARIANCES[TEST])[:, 1], atol=1e-6)
    assert list(labels) == [int(label) for label in expected.predict(COVARIANCES[TEST])]


@pytest.mark.parametrize(
    "model",
    [
        MDWM(0.5, "target"),
        make_pipeline(TLCenter("target"), MDM()),
        GridSearchCV(MDWM(0.5, "target"), {"domain_tradeoff": [0.5]}),
    ],
    ids=lambda model: type(model).__name__,
)
def test_without_the_wrapper_a_run_and_a_check_name_it(model):
    pipeline = make_pipeline(Covariances("oas"), model)
    scores, checked = transferred(pipeline).scores, mibench.check(pipeline)
    (reason,) = set(scores["reason"])
    assert set(scores["status"]) == {"failed"}
    assert "Wrap it, with the steps after it, in mibench.estimators.WithDomains" in reason
    assert list(checked["message"][checked["status"] == "failed"]) == [reason]


def test_mdwm_equals_pyriemanns():
    results = transferred("mdwm")
    expected = with_pyriemann(MDWM(0.5, "target")).predict_proba(COVARIANCES[TEST])
    assert_allclose(decisions(results)[0], expected[:, 1], atol=1e-6)
    assert not results.scores["adaptive"].any()


def test_rct_equals_pyriemanns_recentring():
    results, last = transferred("rct-ts-lr"), make_pipeline(TangentSpace(), LogisticRegression())
    model = with_pyriemann(make_pipeline(TLCenter("target"), TLClassifier("target", last)))
    expected = model[-1].estimator.decision_function(model[0].transform(COVARIANCES[TEST]))
    assert_allclose(decisions(results)[0], expected, atol=2e-3)
    assert not results.scores["adaptive"].any()


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("ea-csp-lda", (CSP(6), LinearDiscriminantAnalysis())),
        ("ea-ts-lr", (TangentSpace(), LogisticRegression())),
    ],
)
def test_euclidean_alignment_equals_its_formula_and_is_declared(name, steps):
    def aligned(rows):
        whitener = fractional_matrix_power(COVARIANCES[rows].mean(axis=0), -0.5)
        return whitener @ COVARIANCES[rows] @ whitener

    sessions = [CALIBRATION, *np.flatnonzero(SUBJECTS > 1).reshape(4, -1)]
    model = make_pipeline(*steps).fit(np.concatenate([*map(aligned, sessions)]), Y[TRAIN])
    results = transferred(name)
    assert_allclose(decisions(results)[0], model.decision_function(aligned(TEST)), atol=2e-3)
    assert results.scores["adaptive"].all()


@pytest.mark.parametrize("name", ["rct-ts-lr", "mdwm"])
def test_those_that_need_calibration_trials_say_so_where_there_are_none(name):
    scores = transferred(name, train="0").scores
    assert set(scores["status"]) == {"skipped"}
    assert scores["reason"].str.contains("tested subject's").all()
