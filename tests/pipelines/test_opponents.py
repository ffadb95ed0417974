"""Each opponent against the plain way of writing it. Noise and faulty channels: test_builtin."""

import sys
from functools import partial

import mne
import numpy as np
import pytest
from evaluation.toy import run
from moabb.pipelines.features import AugmentedDataset, LogVariance
from moabb.pipelines.utils import FilterBank
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.special import expit, softmax
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from mibench import NotApplicableError, dataset_from_arrays, get_pipeline
from mibench.estimators import MultiCSP, TaskTree, TrialCovariances
from mibench.estimators._eegnet import EEGNetClassifier
from mibench.estimators._inner_folds import inner_folds
from mibench.estimators._kernel_search import KernelSearchSVM
from mibench.pipelines._catalogue import BUILT_IN, DEFAULTS

OPPONENTS = [
    *("mdm", "fgmdm", "ts-svm", "ts-elasticnet", "acm-ts-svm", "fbcsp"),
    *("logvar-lda", "xdawn-ts-lr", "learned-tree"),
]
SVM_GRID = {"C": [0.5, 1, 1.5], "kernel": ["rbf", "linear"]}
classes = pytest.mark.parametrize("n_classes", [2, 3])


def trials(n_classes=2, n_channels=4, n_trials=36, gain=1.25):
    rng = np.random.default_rng(0)
    y = np.arange(n_trials + 20) % n_classes
    X = rng.normal(size=(len(y), n_channels, 128))
    X[np.arange(len(y)), y] *= gain
    X = (np.eye(n_channels) + 0.2 * rng.normal(size=(n_channels, n_channels))) @ X
    return X[:n_trials], y[:n_trials], X[n_trials:]


def ours(name, X, sfreq=128.0):
    return get_pipeline(name, info=mne.create_info(X.shape[1], sfreq, "eeg"))


def tangents():
    return make_pipeline(Covariances("oas"), TangentSpace())


@classes
@pytest.mark.parametrize("n_channels", [3, 12])  # fewer features than trials, and more
@pytest.mark.parametrize(("name", "plain"), [("mdm", MDM), ("fgmdm", FgMDM)])
def test_nearest_means_equal_pyriemann(name, plain, n_channels, n_classes):
    X, y, new = trials(n_classes, n_channels, 35)
    values = ours(name, X).fit(X, y).decision_function(new)
    expected = make_pipeline(Covariances("oas"), plain()).fit(X, y).predict_proba(new)
    if n_classes == 2:
        assert_allclose(expit(values), expected[:, 1], atol=1e-6)
    else:
        assert_allclose(softmax(values, axis=1), expected, atol=1e-6)


@classes
@pytest.mark.parametrize("name", ["logvar-lda", "xdawn-ts-lr", "ts-svm", "ts-elasticnet"])
def test_decisions_equal_the_plain_pipeline(name, n_classes):
    X, y, new = trials(n_classes, gain=1.4)
    saga = LogisticRegression(solver="saga", l1_ratio=0.7, max_iter=5000, tol=1e-6, random_state=0)
    ratios = {"l1_ratio": [0.2, 0.3, 0.45, 0.65, 0.75]}
    xdawn = XdawnCovariances(estimator="oas", xdawn_estimator="oas")
    steps = {
        "logvar-lda": (LogVariance(), LinearDiscriminantAnalysis()),
        "xdawn-ts-lr": (xdawn, TangentSpace(), LogisticRegression()),
        "ts-svm": (tangents(), GridSearchCV(SVC(break_ties=True), SVM_GRID, cv=3)),
        "ts-elasticnet": (tangents(), GridSearchCV(saga, ratios, cv=3)),
    }[name]
    expected = make_pipeline(*steps).fit(X, y).decision_function(new)
    values = ours(name, X).fit(X, y).decision_function(new)
    if n_classes > 2:  # a softmax ignores what all classes share
        values, expected = (v - v.mean(axis=1, keepdims=True) for v in (values, expected))
    assert_allclose(values, expected, atol=5e-3)


@pytest.mark.slow
@classes
def test_acm_equals_moabbs_embedding_and_sees_a_rhythm_that_power_hides(n_classes):
    X, y, new = trials(n_classes, 3, gain=1)
    phases = np.random.default_rng(1).uniform(0, 7, (len(y), 1))
    X[:, 0] += 0.8 * np.sin(np.outer(0.3 + 0.2 * y, np.arange(128)) + phases)
    model = ours("acm-ts-svm", X).fit(X, y)
    candidates = [(1, 1), *((o, lag) for o in model[0].orders for lag in model[0].lags)]
    plain = {
        (order, lag): make_pipeline(
            AugmentedDataset(order, lag),
            Covariances("cov" if 128 - order * lag >= 10 * 3 * order else "oas"),
            TangentSpace(),
            GridSearchCV(SVC(break_ties=True), SVM_GRID, cv=3),
        ).fit(X, y)
        for order, lag in candidates
        if order * lag <= 64
    }
    best = max(plain, key=lambda pair: plain[pair][-1].best_score_)
    assert (model[-1].order_, model[-1].lag_) == best != (1, 1)
    assert_allclose(model.decision_function(new), plain[best].decision_function(new), atol=5e-3)


@pytest.mark.slow
@classes
def test_fbcsp_equals_moabbs_filter_bank(n_classes):
    X, y, new = trials(n_classes, gain=1.6)

    def bank(X):
        iir = {"order": 4, "ftype": "butter", "output": "sos", "padlen": 64}
        band_pass = partial(mne.filter.filter_data, method="iir", iir_params=iir, verbose="error")
        return np.stack([band_pass(X, 128, low, low + 4) for low in range(8, 32, 4)], axis=3)

    plain = make_pipeline(
        FilterBank(make_pipeline(Covariances("oas"), CSP(nfilter=4))),
        SelectKBest(partial(mutual_info_classif, random_state=0), k=10),
        GridSearchCV(SVC(kernel="linear", break_ties=True), {"C": np.logspace(-2, 2, 10)[:7]}),
    )
    model = ours("fbcsp", X).fit(X, y)
    expected = [Covariances("oas").transform(part) for part in np.moveaxis(bank(X), 3, 0)]
    assert_allclose(model[0].transform(X), np.stack(expected, axis=1), atol=5e-3)

    # MNE pads a trial's ends twice, so what follows the filters is compared on our covariances.
    plain.steps[0] = ("bank", FilterBank(CSP(nfilter=4)))
    train, test = (np.moveaxis(model[0].transform(part), 1, 3) for part in (X, new))
    expected = plain.fit(train, y).decision_function(test)
    assert_allclose(model.decision_function(new), expected, atol=0.02)


def test_learned_tree_recovers_a_planted_hierarchy():
    y = np.array(["a", "b", "c", "d"] * 10)
    X = np.random.default_rng(0).normal(size=(40, 4, 128))
    X[np.isin(y, ["a", "c"]), 0] *= 4
    X[np.isin(y, ["a", "d"]), 1] *= 1.6
    X[:, 3] = 0
    model = ours("learned-tree", X).fit(X, y)
    assert set(map(frozenset, model[-1].tree_)) == {frozenset("ac"), frozenset("bd")}
    fixed = make_pipeline(TrialCovariances(), TaskTree((("a", "c"), ("b", "d")), MultiCSP()))
    assert_allclose(model.decision_function(X), fixed.fit(X, y).decision_function(X), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", OPPONENTS)
def test_band_passed_trials_of_low_rank_decode(name):
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 6, 512))
    X[y == 1, 0] += 2 * np.sin(2 * np.pi * 10 * np.arange(512) / 128)
    X = mne.filter.filter_data(X, 128, 8, 13, verbose="error")[:, :, 192:320]
    X[:, 4], X[:, 5] = X[:, 3], 0
    X[:, :5] -= X[:, :5].mean(axis=1, keepdims=True)
    assert ours(name, X).fit(X[:24], y[:24]).score(X[24:], y[24:]) > 0.8


def test_a_search_keeps_each_cue_on_one_side():
    groups = np.repeat(np.arange(30), 4)
    y = groups % 2
    with pytest.warns(UserWarning, match="about 80 evenly spaced"):
        rows, splits = inner_folds(y, groups, 3, 80)
    assert (len(rows), len(splits)) == (80, 3)
    assert not any(set(groups[rows[a]]) & set(groups[rows[b]]) for a, b in splits)

    # Copies of a cue reward the SVM that memorises, unless they stay together.
    X = np.random.default_rng(2).normal(size=(30, 6))[groups]
    X[:, 0] += 2 * y
    grid = {"C": [0.01, 0.1, 10], "kernel": ["linear", "rbf"]}
    plain = GridSearchCV(SVC(), grid, cv=StratifiedGroupKFold(3))
    order = np.argsort(np.arange(120) % 4, kind="stable")
    X, y, groups = X[order], y[order], groups[order]
    model = KernelSearchSVM(grid["C"], grid["kernel"])
    apart, mixed = clone(model).fit(X, y, groups), model.fit(X, y)
    assert {"C": apart.C_, "kernel": apart.kernel_} == plain.fit(X, y, groups=groups).best_params_
    assert (apart.C_, apart.kernel_) != (mixed.C_, mixed.kernel_)


@pytest.mark.parametrize("name", ["ts-svm", "ts-elasticnet", "acm-ts-svm", "fbcsp"])
def test_a_class_of_one_trial_is_fitted_without_a_search(name):
    X, y, new = trials(n_trials=3)
    with pytest.warns(UserWarning, match="too few training cues"):
        assert np.isfinite(ours(name, X).fit(X, y).decision_function(new)).all()


def test_eegnets_results_and_cells_record_the_same_libraries():
    assert BUILT_IN["eegnet"].libraries == EEGNetClassifier.libraries


def test_eegnet_runs_only_when_named_and_says_what_it_lacks(monkeypatch):
    for_transfer = {"rct-ts-lr", "ea-csp-lda", "ea-ts-lr", "mdwm"}
    versions = {"auto-v1", "auto-v2", "auto-adaptive-v1", "auto-adaptive-v2"}
    named = {"eegnet", "braindecode", "task-tree", *for_transfer, *versions}
    assert set(BUILT_IN) - set(DEFAULTS) == named
    monkeypatch.setitem(sys.modules, "braindecode", None)
    with pytest.raises(NotApplicableError, match=r"\[deep\]"):
        ours("eegnet", trials()[0])


@pytest.mark.slow
@classes
def test_eegnet_learns_a_waveform_and_nothing_from_noise(n_classes):
    pytest.importorskip("braindecode")
    y = np.arange(330) % n_classes
    noise = np.random.default_rng(0).normal(size=(330, 4, 80))
    noise[:, 3] = 0
    X = noise.copy()
    X[np.arange(330), y] += 2 * np.sin(np.arange(80) / 3)
    model = ours("eegnet", X, 160.0).set_params(net__max_epochs=40, net__learning_rate=0.01)
    groups = np.arange(30) % (5 * n_classes)
    first = clone(model).fit(X[:30], y[:30], net__groups=groups)
    assert first.score(X[30:], y[30:]) > 0.9
    held = first[-1].validation_
    assert not set(groups[held]) & set(np.delete(groups, held))

    model.set_params(net__max_epochs=5)
    epochs = mne.EpochsArray(noise[:30] * 1e-6, mne.create_info(4, 160.0, "eeg"), verbose=False)
    runs = [clone(model).set_params(net__random_state=s).fit(epochs, y[:30]) for s in (1, 1, 2)]
    same, again, other = (run.decision_function(noise) for run in runs)
    assert_array_equal(same, again)
    assert not np.allclose(same, other)
    assert runs[0].score(noise[30:], y[30:]) == pytest.approx(1 / n_classes, abs=0.1)


@pytest.mark.slow
def test_a_braindecode_model_runs_by_name_with_its_settings():
    pytest.importorskip("braindecode")
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 3, 256))
    X[y == 1, 0] *= 4
    dataset = dataset_from_arrays(X, y, sfreq=128, channels=["C3", "Cz", "C4"])
    names = ["shallowfbcspnet(max_epochs=15, device=cpu)", "SignalJEPA(max_epochs=1)"]
    results = run(dataset, names, folds=2)
    shallow, encoder = results.scores.itertuples()
    assert shallow.score > 0.9
    net = results.model(shallow.pipeline, 1).net_
    assert (type(net.module_).__name__, net.device, len(net.history)) == (
        "ShallowFBCSPNet",
        "cpu",
        15,
    )
    assert "SignalJEPA is no classifier of whole trials" in encoder.reason


def test_a_given_hierarchy_is_the_papers_tree_and_none_is_flat():
    tasks = ["left", "left_speech", "right", "right_speech", "speech"]
    X, y = np.random.default_rng(0).normal(size=(60, 4, 50)), np.resize(tasks, 60)
    given = {"own": "task-tree(tree=[[left, right], [[left_speech, right_speech], speech]])"}
    dataset = dataset_from_arrays(10 * X, y, sfreq=50, unit="uV")
    results = run([dataset], [given, "dt2", "task-tree", "multi-csp"])
    predicted = results.predictions.groupby("pipeline")["predicted"].agg(list)
    assert predicted["own"] == predicted["dt2"] != predicted["task-tree"] == predicted["multi-csp"]
