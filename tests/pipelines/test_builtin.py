import re
from itertools import pairwise

import mne
import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mibench import InputError, NotApplicableError, get_pipeline
from mibench.pipelines._catalogue import BUILT_IN, DEFAULTS
from mibench.report._pipeline_wording import describe_pipeline

CHANNELS = ["F3", "F5", "CP3", "CP5", "C3", "C4", "FCz"]
TASKS = ["speech", "right_speech", "right", "left_speech", "left"]


def info(channels=CHANNELS):
    return mne.create_info(channels, 64.0, "eeg")


def planted(n_trials, n_classes=2, seed=0):
    """Trials whose class shows in power, in correlation and in waveform."""
    y = np.arange(n_trials) % n_classes
    X = np.random.default_rng(seed).normal(size=(n_trials, len(CHANNELS), 32))
    wave = 3 * np.sin(np.arange(32))
    X[np.arange(n_trials), y] += wave
    X[np.arange(n_trials), y + 2] += wave
    return X, y


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULTS)
@pytest.mark.parametrize("fault", ["flat", "duplicated", "average"])
def test_faulty_channels_still_decode(name, fault):
    X, y = planted(40)
    if fault == "average":
        X -= X.mean(axis=1, keepdims=True)
    else:
        X[:, 5] = 0 if fault == "flat" else X[:, 4]
    score = (
        get_pipeline(name, info=info(), tasks=["a", "b"]).fit(X[:16], y[:16]).score(X[16:], y[16:])
    )
    assert score == 0.5 if name == "dummy" else score > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULTS)
@pytest.mark.parametrize("n_channels", [1, 3])
def test_few_channels_and_two_trials_a_class(name, n_channels):
    X, y = planted(4)
    arguments = {"info": info(CHANNELS[:n_channels]), "tasks": ["a", "b"]}
    if "xcorr" in name or (n_channels == 1 and name in ("csp-svm", "csp-grid-svm")):
        with pytest.raises(NotApplicableError, match="CP5" if "xcorr" in name else "two channels"):
            get_pipeline(name, **arguments)
        return
    X = X[:, :n_channels]
    assert np.isfinite(get_pipeline(name, **arguments).fit(X, y).decision_function(X)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULTS)
def test_pure_noise_scores_at_chance(name):
    rng = np.random.default_rng(1)
    hits = []
    for _ in range(3):
        X, y = rng.normal(size=(160, len(CHANNELS), 64)), np.arange(160) % 2
        pipeline = get_pipeline(name, info=info(), tasks=["a", "b"]).fit(X[:20], y[:20])
        hits += list(pipeline.predict(X[20:]) == y[20:])
    assert np.mean(hits) == pytest.approx(0.5, abs=3.3 * 0.5 / np.sqrt(len(hits)))


def test_gabor_selection_on_noise_is_at_chance_only_inside_the_folds():
    X, y = np.random.default_rng(0).normal(size=(40, 20, 256)), np.arange(40) % 4
    pipeline = get_pipeline("gabor-dbi-lda", info=mne.create_info(20, 256.0, "eeg"))
    features = pipeline[0].transform(X)

    def accuracy(model, features):
        folds = [np.arange(40) // 8 == fold for fold in range(5)]
        fits = [clone(model).fit(features[~test], y[~test]) for test in folds]
        return np.mean([m.score(features[t], y[t]) for m, t in zip(fits, folds, strict=True)])

    assert accuracy(pipeline[1:], features) < 0.45
    assert accuracy(pipeline[2], clone(pipeline[1]).fit_transform(features, y)) > 0.7


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("csp-lda", (CSP(nfilter=6), LinearDiscriminantAnalysis())),
        ("ts-lr", (TangentSpace(), LogisticRegression())),
    ],
)
def test_references_equal_pyriemann(name, steps, n_classes):
    X, y = planted(60, n_classes)
    plain = make_pipeline(Covariances("oas"), *steps).fit(X[:30], y[:30])
    ours = get_pipeline(name).fit(X[:30], y[:30])
    np.testing.assert_allclose(ours.decision_function(X), plain.decision_function(X), atol=1e-6)


@pytest.mark.parametrize("name", ["dt1", "dt2"])
def test_trees(name):
    X, y = planted(100, 5)
    assert get_pipeline(name, tasks=TASKS).fit(X[:50], y[:50]).score(X[50:], y[50:]) > 0.6
    root = get_pipeline(name, tasks=TASKS).fit(X, y)[-1].nodes_[0][0]
    assert root == [[0, 2], [1, 3, 4]]  # silent against talking, by sorted name
    X, y = planted(20)
    tree = get_pipeline(name, tasks=["left+left_speech", "rest"]).fit(X, y)
    flat = get_pipeline("multi-csp").fit(X, y)
    np.testing.assert_array_equal(tree.decision_function(X), flat.decision_function(X))
    with pytest.raises(NotApplicableError, match="no leaf for feet"):
        get_pipeline(name, tasks=["left", "right", "feet"])


@pytest.mark.parametrize("name", ["dt1", "xcorr-svm", "csp-xcorr-svm", "gabor-dbi-lda"])
def test_a_missing_argument_is_named(name):
    with pytest.raises(InputError, match=r"tasks=|info="):
        get_pipeline(name)


def test_motor_pairs_are_used_where_present():
    assert len(get_pipeline("xcorr-svm", info=info(CHANNELS[:6]))[0].pairs) == 4
    assert get_pipeline("xcorr-svm", info=info([*CHANNELS[:5], "FCZ"]))[0].pairs[4:] == (
        ("C3", "FCZ"),
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_methods_describe_it_and_cite_all_that_it_declares(name):
    text, works = describe_pipeline({"name": name, "built_in": name, "params": {}})
    spec = BUILT_IN[name]
    assert text and not text.startswith("Reference")
    assert len(set(works)) == len(spec.citations) + bool(spec.origin.card)
    if spec.origin.card:
        author, year = re.search(r"\((\w+) (\d{4})\)$", spec.description).groups()
        assert works[0].startswith(author) and f"({year})" in works[0]


def test_moabb_can_tell_the_pipelines_apart():
    from moabb.analysis.results import get_digest

    digests = {get_digest(get_pipeline(name, info=info(), tasks=["a", "b"])) for name in DEFAULTS}
    assert len(digests) == len(DEFAULTS)


@pytest.mark.parametrize(
    ("subject", "edges", "expected"),
    [
        (1, [0, 38, 96, 136, 196, 234, 294], [0.789, 0.800, 0.842]),
        (2, [0, 40, 100, 140, 200, 240, 300], [0.800, 0.650, 0.600]),
        (3, [0, 39, 99, 139, 199, 239, 299], [0.718, 0.500, 0.650]),
    ],
)
def test_series_svm_on_dasallas_recordings(real_data, subject, edges, expected):
    """The files stack /a/-control, /a/-/u/ and /u/-control, each as a test and a training part."""
    folder = real_data / "dasalla2009_csp"
    X = np.loadtxt(folder / f"signalsS{subject}.csv", delimiter=",").reshape(-1, 4, 128)
    y = np.loadtxt(folder / f"labelsS{subject}.csv", delimiter=",").astype(int)
    parts = [(X[a:b], y[a:b]) for a, b in pairwise(edges)]
    scores = [get_pipeline("series-svm").fit(*parts[k + 1]).score(*parts[k]) for k in (0, 2, 4)]
    assert scores == pytest.approx(expected, abs=5e-4)
