"""The tangent space against pyRiemann's, and against the definition of the mean."""

import numpy as np
import pytest
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.tangentspace import TangentSpace

from mibench.estimators import TangentVectors


def covariances(n_trials, n_channels, spread, seed=0):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(n_trials, n_channels, n_channels)))[0]
    roots = rng.normal(size=(n_channels, n_channels)) @ axes
    roots *= np.exp(spread * rng.normal(size=(n_trials, 1, n_channels)))
    return roots @ roots.mT


@pytest.mark.parametrize("scale", [1e-12, 1.0])
@pytest.mark.parametrize("shape", [(1, 3), (2, 4), (9, 1), (30, 12)])
def test_equals_pyriemann(shape, scale):
    train, test = (scale * covariances(*shape, 0.4, seed) for seed in (0, 1))
    ours, plain = TangentVectors(), TangentSpace()
    np.testing.assert_allclose(ours.fit_transform(train), plain.fit_transform(train), atol=1e-7)
    np.testing.assert_allclose(ours.transform(test), plain.transform(test), atol=1e-7)


@pytest.mark.parametrize("spread", [0.003, 0.03, 0.1, 0.3, 1.0, 1.7])
@pytest.mark.parametrize("seed", range(4))
def test_the_vectors_sum_to_zero_however_far_apart_the_matrices(spread, seed):
    train, model = covariances(4 + 5 * seed, 6, spread, seed), TangentVectors()
    vectors = model.fit_transform(train)
    exact = tangent_space(train, model.reference_)
    assert np.linalg.norm(exact.mean(axis=0)) < 1e-8
    np.testing.assert_allclose(vectors, exact, atol=1e-7)


@pytest.mark.parametrize("flat", [np.s_[2], np.s_[2, 0]])
def test_singular_matrices_are_refused(flat):
    train = covariances(5, 3, 0.3)
    model = TangentVectors().fit(train)
    train[flat] = train.mT[flat] = 0
    for call in (model.transform, model.fit):
        with pytest.raises(ValueError, match="positive definite"):
            call(train)
