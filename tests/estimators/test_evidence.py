import numpy as np
import pytest
from pyriemann.tangentspace import tangent_space
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import Ridge as PlainRidge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mibench.estimators import EvidenceStack, TrialViews
from mibench.estimators._experts import Ridge
from mibench.estimators._frame import tangents_of

SFREQ = 200
TIMES = np.arange(200) / SFREQ


def noise(rng, shape, band):
    return sosfiltfilt(butter(4, band, "bandpass", fs=SFREQ, output="sos"), rng.normal(size=shape))


def planted(kind, n_channels, n_trials=40, seed=0):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n_trials, n_channels, len(TIMES))), np.arange(n_trials) % 2
    sign = (2 * y - 1)[:, None]
    rhythm = noise(rng, (n_trials, len(TIMES)), (8, 13))
    if kind == "power":
        X[:, 0] += 4 * y[:, None] * rhythm
    elif kind == "coupling":
        X[:, 0] += 2 * rhythm
        X[:, 1] += 2 * sign * rhythm
    elif kind == "waveform":
        X[:, 0] += 0.7 * sign * np.exp(-(((TIMES - 0.4) / 0.1) ** 2))
    elif (
        kind == "burst"
    ):  # the same gamma power in both classes, early in one and late in the other
        when = np.where(y[:, None], TIMES < 0.5, TIMES >= 0.5)
        X[:, 0] += 2.5 * when * noise(rng, (n_trials, len(TIMES)), (48, 68))
    return X, y


def decoder(adaptive=False):
    return make_pipeline(TrialViews(SFREQ), EvidenceStack(adaptive=adaptive))


@pytest.mark.slow
@pytest.mark.parametrize("n_channels", [3, 20])
@pytest.mark.parametrize("kind", ["power", "coupling", "waveform", "burst"])
def test_each_kind_of_evidence_is_found_from_forty_trials(kind, n_channels):
    model = decoder().fit(*planted(kind, n_channels))
    assert model.score(*planted(kind, n_channels, 100, seed=1)) >= 0.85


def test_the_weight_goes_to_the_view_that_holds_the_signal():
    evidence = decoder().fit(*planted("waveform", 6))[-1].evidence_
    assert max(evidence, key=evidence.get) == "waveform"
    assert sum(evidence.values()) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("adaptive", [False, True])
def test_noise_scores_at_chance(adaptive):
    sets = (planted("none", 5, seed=seed) for seed in range(8))
    scores = [cross_val_score(decoder(adaptive), X, y, cv=4).mean() for X, y in sets]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.08)


def test_the_unit_of_the_samples_does_not_matter():
    (X, y), (new, _) = planted("power", 5), planted("power", 5, seed=1)
    small, large = (decoder().fit(X * k, y).decision_function(new * k) for k in (1e-6, 1e3))
    np.testing.assert_allclose(small, large, atol=1e-6)


def test_only_the_adaptive_one_reads_the_rest_of_the_batch():
    (X, y), (new, _) = planted("power", 5), planted("power", 5, seed=1)
    for adaptive in (False, True):
        model = decoder(adaptive).fit(X, y)
        alone, together = model.decision_function(new[:3]), model.decision_function(new)[:3]
        assert np.allclose(alone, together) != adaptive


def test_recentring_undoes_a_change_of_gain_between_sessions():
    (X, y), (new, labels) = planted("power", 5, 80), planted("power", 5, 80, seed=1)
    new[:, 0] *= 3
    assert decoder().fit(X, y).score(new, labels) < 0.7
    assert decoder(adaptive=True).fit(X, y).score(new, labels) > 0.9


@pytest.mark.parametrize("n_features", [4, 60])
def test_ridge_is_scikit_learns(n_features):
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(30, n_features)), np.eye(3)[np.arange(30) % 3]
    plain = PlainRidge(alpha=3 * features.var(axis=0).sum()).fit(features, targets)
    [ours] = Ridge(features, targets)(features + 1)
    np.testing.assert_allclose(ours + 1 / 3, plain.predict(features + 1), atol=1e-10)


def test_tangents_are_pyriemanns():
    covariances = TrialViews(SFREQ).transform(planted("power", 4)[0])["covariances"][:, 0]
    np.testing.assert_allclose(
        tangents_of(covariances), tangent_space(covariances, np.eye(4)), atol=1e-9
    )
