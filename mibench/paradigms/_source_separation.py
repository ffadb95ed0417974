"""Blind source separation. Each method gives filters of shape (sources, channels)."""

import warnings
from collections.abc import Sequence
from math import ceil

import numpy as np
from scipy import stats
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from mibench.data._recording import Samples

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue
_MOST_ICA_SAMPLES = 10_000


def whitener(signal: Samples, most: int | None = None) -> Samples:
    """Filters for the largest principal components of a centred signal, at unit variance."""
    values, vectors = np.linalg.eigh(signal @ signal.T / signal.shape[1])
    kept = np.flatnonzero(values > _RANK_TOLERANCE * values[-1])[::-1][:most]
    vectors = vectors[:, kept]
    # An eigenvector's sign differs between machines, and would change where a search starts.
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(kept))])
    return np.asarray((vectors * signs / np.sqrt(values[kept])).T)


def fit_patterns(signal: Samples, sources: Samples) -> Samples:
    """The least-squares weight of each source in each channel, as (channels, sources)."""
    inverse = np.linalg.pinv(sources @ sources.T, _RANK_TOLERANCE, hermitian=True)
    return np.asarray(signal @ sources.T @ inverse)


def ica_filters(white: Sequence[Samples]) -> Samples:
    """FastICA (Hyvärinen 1999), as in MNE, of whitened stretches."""
    signal = np.hstack(white)
    signal = signal[:, :: ceil(signal.shape[1] / _MOST_ICA_SAMPLES)].copy()
    together = FastICA(whiten=False, w_init=np.eye(len(signal)), max_iter=40)
    with warnings.catch_warnings():
        # Near-Gaussian background sources never settle; artefacts do within a few rounds.
        warnings.simplefilter("ignore", ConvergenceWarning)
        rough = together.fit(signal.T).components_
        # Refined one by one, burstiest first, artefacts no longer depend on the unsettled rest.
        start = rough[np.argsort(-stats.kurtosis(rough @ signal, axis=1))]
        in_turn = FastICA(algorithm="deflation", whiten=False, w_init=start, max_iter=20, tol=1e-9)
        return np.asarray(in_turn.fit(signal.T).components_)


def sobi_filters(white: Sequence[Samples], lags: int) -> Samples:
    """SOBI (Belouchrani et al. 1997): jointly diagonalise covariances at 0 to ``lags`` samples."""
    from pyriemann.geometry.ajd import uwedge  # it loads pyplot, and PyTorch if that is installed

    count = sum(stretch.shape[1] for stretch in white)
    lagged = np.array(
        [
            sum(x[:, lag:] @ x[:, : x.shape[1] - lag].T for x in white if x.shape[1] > lag) / count
            for lag in range(min(lags + 1, max(x.shape[1] for x in white)))
        ]
    )
    with warnings.catch_warnings():
        # Background sources with one spectrum cannot be told apart, and need not be.
        warnings.filterwarnings("ignore", "Convergence not reached")
        filters, _ = uwedge((lagged + lagged.mT) / 2, init=np.eye(len(white[0])), n_iter_max=50)
    return np.asarray(filters)


def cca_filters(signal: Samples) -> Samples:
    """BSS-CCA (De Clercq et al. 2006): CCA between a centred signal and itself one sample later."""
    now, later = signal[:, :-1], signal[:, 1:]
    white_now, white_later = whitener(now), whitener(later)
    rotation, _, _ = np.linalg.svd(white_now @ (now @ later.T) @ white_later.T)
    return np.asarray(rotation.T @ white_now)
