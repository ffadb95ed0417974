"""The transforms against their formulas, written out the slow way."""

import math

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from scipy.linalg import eigh

from mibench import estimators as est


def mixed_trials(n_classes=2, n_channels=8):
    rng = np.random.default_rng(0)
    y = np.arange(14 * n_classes - 1) % n_classes
    sources = rng.normal(0.3, 1, (len(y), n_channels, 60))
    sources[np.arange(len(y)), y] *= 2
    return rng.normal(size=(n_channels, n_channels)) @ sources, y


def plain_filters(X, y, first, second, m):
    a, b = (np.mean([x @ x.T / np.sum(x**2) for x in X[y == c]], axis=0) for c in (first, second))
    W = eigh(a, a + b)[1][:, ::-1].T
    kept = np.r_[:m, -m:0]
    return W[kept], np.linalg.pinv(W).T[kept]


def plain_gabor(x, a, M):
    L = math.ceil(len(x) / math.lcm(a, M)) * math.lcm(a, M)
    time = np.arange(L)
    g = sum(np.exp(-np.pi * (time + k * L) ** 2 / (a * M)) for k in range(-9, 10))
    g /= np.linalg.norm(g)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(M // 2), time) / M)
    padded = np.r_[x, np.zeros(L - len(x))]
    return np.abs([waves @ (padded * g[(time - at) % L]) for at in range(0, len(x), a)]).T


@pytest.mark.parametrize(
    ("params", "n_times", "a", "M"),
    [
        ({}, 256, 4, 128),
        ({"n_bins": 64}, 256, 4, 64),
        ({"sfreq": 160}, 161, 2, 80),
        ({"sfreq": 250}, 300, 4, 124),
        ({"hop": 3, "n_bins": 7}, 40, 3, 7),
        ({"hop": 1, "n_bins": 128}, 50, 1, 128),
        ({}, 5, 4, 128),
    ],
)
def test_gabor_equals_its_formula(params, n_times, a, M):
    X = np.random.default_rng(0).normal(size=(3, 3, n_times))
    expected = [np.ravel([plain_gabor(x, a, M) for x in trial]) for trial in X]
    np.testing.assert_allclose(est.GaborTransform(**params).transform(X), expected, atol=1e-11)


def test_gabor_has_the_papers_size_and_locates_a_burst():
    time = np.arange(256) / 256
    X = np.zeros((1, 20, 256))
    X[0, 7] = np.cos(2 * np.pi * 70 * time) * np.exp(-(((time - 0.75) / 0.05) ** 2))
    gabor = est.GaborTransform()
    features = gabor.transform(X)
    assert features.shape == (1, 81_920)
    channel, row, column = np.unravel_index(features.argmax(), (20, 64, 64))
    frequencies, times = gabor.axes(256)
    assert (channel, frequencies[row], times[column]) == (7, 70, 0.75)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_davies_bouldin_equals_its_formula(n_classes):
    y = np.arange(75) % n_classes
    X = np.random.default_rng(0).normal(1e4, 1, (75, 5000))
    c, S = ([stat(X[y == k], axis=0) for k in range(n_classes)] for stat in (np.mean, np.std))
    worst = [
        np.max([(S[i] + S[j]) / abs(c[i] - c[j]) for j in range(n_classes) if j != i], axis=0)
        for i in range(n_classes)
    ]
    expected = np.mean(worst, axis=0)
    selector = est.DaviesBouldinSelector().fit(X, y)
    np.testing.assert_allclose(1 / selector.scores_, 1 / expected, atol=1e-9)
    np.testing.assert_array_equal(selector.transform(X), X[:, np.sort(expected.argsort()[:3000])])


def test_coinciding_means_rank_last_and_ties_keep_the_earlier_feature():
    X = np.column_stack([[0.1] * 5, [0, 1, 2, 0, 2], [0, 9, 0, 1, 6], [0, 9, 0, 1, 6]])
    selector = est.DaviesBouldinSelector(1).fit(X, [0, 0, 0, 1, 1])
    assert np.isinf(selector.scores_).tolist() == [True, True, False, False]
    assert selector.selected_.tolist() == [2]


def test_csp_equals_the_generalised_eigenproblem():
    X, y = mixed_trials()
    W, patterns = plain_filters(X, y, 0, 1, 2)
    covariances = est.TrialCovariances().transform(X)
    csp = est.CSPVariances().fit(covariances, y)
    signs = np.sign(np.sum(W * csp.filters_, axis=1))[:, None]
    np.testing.assert_allclose(csp.patterns_, signs * patterns, atol=1e-9)
    power = np.mean((W @ X) ** 2, axis=2)
    np.testing.assert_allclose(csp.transform(covariances), np.log(power.T / power.sum(axis=1)).T)
    series = (signs * W @ X).reshape(len(X), -1)
    np.testing.assert_allclose(est.CSPSeries().fit_transform(X, y), series, atol=1e-7)
    appended = est.AppendCovariances().transform(X)
    quick = est.CSPSeries(appended=True).fit_transform(appended, y)
    np.testing.assert_allclose(quick, series, atol=1e-7)


@pytest.mark.parametrize(("rank", "n_filters"), [(8, 6), (5, 4), (3, 2), (1, 1)])
def test_csp_keeps_as_many_filters_as_the_rank_allows(rank, n_filters):
    X, y = mixed_trials()
    assert len(est.CSPSeries(3).fit(X[:, np.arange(8) % rank], y).filters_) == n_filters


def test_log_ratios_of_one_source_warn():
    X, y = mixed_trials()
    with pytest.warns(UserWarning, match="no information"):
        est.CSPVariances().fit(est.TrialCovariances().transform(X[:, [0, 0]]), y)


def test_multi_csp_equals_its_formula():
    X, y = mixed_trials(4)
    expected = np.zeros((len(y), 4))
    for i, j in np.argwhere(~np.eye(4, dtype=bool)):
        f = np.mean((plain_filters(X, y, i, j, 3)[0] @ X) ** 2, axis=2)
        to_i, to_j = (np.linalg.norm(f - f[y == c].mean(axis=0), axis=1) for c in (i, j))
        expected[:, i] += (to_j - to_i) / (to_j + to_i)
    covariances = est.TrialCovariances().transform(X)
    scores = est.MultiCSP().fit(covariances, y).decision_function(covariances)
    np.testing.assert_allclose(scores, expected, atol=1e-8)


@pytest.mark.parametrize("n_channels", [1, 2, 8])
def test_oas_equals_pyriemanns(n_channels):
    X = mixed_trials()[0][:, :n_channels]
    white = np.random.default_rng(0).normal(size=X.shape)  # reaches full shrinkage
    X = np.concatenate([X, white])
    expected = Covariances("oas").transform(X)
    np.testing.assert_allclose(est.TrialCovariances("oas").transform(X), expected, atol=1e-12)


def test_correlations_equal_their_formula():
    X = mixed_trials()[0][:, :3]
    X[:, 2] = 0.1
    pairs = [("a", "b"), ("a", "flat")]
    channels = ["a", "b", "flat"]
    expected = [[np.corrcoef(x[0], x[1])[0, 1], 0] for x in X]
    np.testing.assert_allclose(est.ChannelCorrelations(pairs, channels).transform(X), expected)
    a, b = ((series - series.mean()) / series.std() for series in X[0, :2])
    lagged = est.ChannelCorrelations(pairs, channels, lag=3, signed=False).transform(X)
    assert lagged[0, 0] == pytest.approx(abs(sum(a[i] * b[i + 3] for i in range(57)) / 57))
