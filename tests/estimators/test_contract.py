"""What every estimator and every built-in pipeline promises."""

import inspect
import pickle

import mne
import numpy as np
import pytest
from numpy.lib.recfunctions import structured_to_unstructured
from scipy.sparse import csr_array
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from mibench import estimators as est
from mibench import get_pipeline
from mibench.pipelines._catalogue import DEFAULTS

CHANNELS = ["F3", "F5", "CP3", "CP5"]
TASKS = np.array(["left", "left_speech", "speech"])
INFO = mne.create_info(CHANNELS, 64.0, "eeg")

EXAMPLES = {
    "AppendCovariances": (est.AppendCovariances(), "trials"),
    "CSPLogVariances": (est.CSPLogVariances(2), "covariances"),
    "CSPSeries": (est.CSPSeries(), "trials"),
    "CSPVariances": (est.CSPVariances(), "covariances"),
    "ChannelCorrelations": (est.ChannelCorrelations([("F3", "F5")], CHANNELS), "trials"),
    "DaviesBouldinSelector": (est.DaviesBouldinSelector(2), "features"),
    "EvidenceStack": (est.EvidenceStack(), "views"),
    "ExceptLastColumns": (est.ExceptLastColumns(est.OverallScaler(), 1), "features"),
    "GaborTransform": (est.GaborTransform(64.0), "trials"),
    "GramLDA": (est.GramLDA(), "features"),
    "GridSVM": (est.GridSVM([1], [0.01, 0.1], n_folds=2), "features"),
    "LearnedTree": (est.LearnedTree(est.MultiCSP()), "covariances"),
    "MajorityClass": (est.MajorityClass(), "features"),
    "MultiCSP": (est.MultiCSP(), "covariances"),
    "OneVsOne": (est.OneVsOne(est.GramLDA()), "features"),
    "OverallScaler": (est.OverallScaler(), "features"),
    "TangentVectors": (est.TangentVectors(), "covariances"),
    "TaskTree": (est.TaskTree((0, (1, 2)), est.GramLDA()), "features"),
    "TrialArray": (est.TrialArray(), "trials"),
    "TrialCovariances": (est.TrialCovariances(), "trials"),
    "TrialViews": (est.TrialViews(64.0), "trials"),
}
EXPECTED_FAILURES = {
    "DaviesBouldinSelector": {
        "check_estimators_nan_inf": "transform reads only the kept columns, of tens of thousands",
    },
    "TaskTree": {
        "check_classifiers_classes": "more than two classes must be leaves of the given tree",
        "check_dtype_object": "its four classes are not all leaves of the given tree",
    },
}
# WithDomains cannot be fitted on one subject: see test_transfer_opponents.
PLAIN = [name for name in est.__all__ if name != "WithDomains"]
CASES = [(name, 2) for name in PLAIN] + [(name, n) for name in DEFAULTS for n in (2, 3)]


def example(name, n_classes):
    if name in DEFAULTS:
        model, kind = get_pipeline(name, info=INFO, tasks=list(TASKS[:n_classes])), "trials"
    else:
        model, kind = EXAMPLES[name]
    y = np.arange(3 * n_classes) % n_classes
    X = np.random.default_rng(0).normal(size=(len(y), 4, 24))
    X[np.arange(len(y)), y] *= 3
    X = (
        est.TrialViews(64.0).transform(X)
        if kind == "views"
        else {"trials": X, "covariances": X @ X.transpose(0, 2, 1), "features": X[:, 0]}[kind]
    )
    X.flags.writeable = y.flags.writeable = False
    return clone(model), kind, X, y


def output(model, X):
    return model.decision_function(X) if is_classifier(model) else numbers(model.transform(X))


def numbers(values):
    return structured_to_unstructured(values) if values.dtype.names else values


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n_classes"), CASES)
def test_contract(name, n_classes):
    model, kind, X, y = example(name, n_classes)
    if not getattr(model, "per_trial", False):
        with pytest.raises(NotFittedError):
            output(model, X)
    with config_context(enable_metadata_routing=True):
        assert model.fit(X, y) is model
        values = output(model, X)
    assert np.isfinite(values).all()
    np.testing.assert_array_equal(output(pickle.loads(pickle.dumps(model)), X), values)
    adaptive = any(getattr(part, "adaptive", False) for part in model.get_params().values())
    assert np.allclose(output(model, X[1:2]), values[1:2], rtol=1e-7, atol=1e-9) != adaptive

    named = clone(model).fit(X, TASKS[y].tolist())
    np.testing.assert_allclose(output(named, X), values, atol=1e-9)
    if is_classifier(model):
        assert values.shape == ((len(y),) if n_classes == 2 else (len(y), n_classes))
        best = (values > 0).astype(int) if n_classes == 2 else values.argmax(axis=1)
        np.testing.assert_array_equal(model.predict(X), best)
        np.testing.assert_array_equal(named.predict(X), TASKS[best])
        with config_context(enable_metadata_routing=True):
            assert model.score(X, y) == np.mean(best == y)

    if kind == "trials":
        info = mne.create_info(["STI", *CHANNELS], 64.0, ["stim"] + ["eeg"] * 4)
        trigger = np.broadcast_to(y[:, None, None], (len(y), 1, 24))
        epochs = mne.EpochsArray(np.concatenate([trigger, X * 1e-6], axis=1), info, verbose=False)
        from_epochs = clone(model).fit(epochs, y)
        np.testing.assert_allclose(output(from_epochs, epochs), values, atol=1e-6)
        listed = output(model, [epochs[0], epochs[1]])
        np.testing.assert_allclose(listed, output(model, X[:2]), atol=1e-6)

    if name != "MajorityClass":
        spoilt = X.copy()
        (spoilt["wave"] if kind == "views" else spoilt)[-1, 0] = np.nan
        with pytest.raises(ValueError, match="NaN"):
            output(clone(model).fit(spoilt, y), spoilt)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", PLAIN)
def test_scikit_learns_checks_pass_or_the_tags_say_why_not(name):
    model, kind = EXAMPLES[name]
    takes = get_tags(model).input_tags
    if kind != "features":
        assert not takes.two_d_array
        assert takes.one_d_array if kind == "views" else takes.three_d_array
        return
    expected = EXPECTED_FAILURES.get(name, {})
    results = check_estimator(model, expected_failed_checks=expected)
    assert len(results) > 30
    assert {row["check_name"] for row in results if row["status"] == "xfail"} == set(expected)


@pytest.mark.parametrize("name", ["DaviesBouldinSelector", "GramLDA", "GridSVM", "OverallScaler"])
def test_unusable_features_are_a_value_error(name):
    model, _, X, y = example(name, 2)
    model.fit(X, y)
    for unusable in (csr_array(X), X[:, :2], X[0], X[:, None], X[:0], X.astype(complex)):
        with pytest.raises(ValueError):
            output(model, unusable)


@pytest.mark.parametrize("name", est.__all__)
def test_every_parameter_is_documented(name):
    cls = getattr(est, name)
    headings = [line.split(" : ")[0] for line in inspect.getdoc(cls).splitlines() if " : " in line]
    assert set(inspect.signature(cls).parameters) <= set(", ".join(headings).split(", "))


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_leading_step_treats_each_trial_alone(name):
    pipeline, _, X, _ = example(name, 2)
    step = pipeline[0]
    parts = [part for _, part in getattr(step, "transformer_list", [("", step)])]
    assert all(vars(type(part)).get("per_trial") for part in parts)
    chunks = [clone(step).fit_transform(chunk) for chunk in (X[:1], X[1:])]
    whole = numbers(clone(step).fit_transform(X))
    np.testing.assert_allclose(numbers(np.concatenate(chunks)), whole, atol=1e-12)
