"""Common spatial patterns for two classes, from trace-normalised covariances."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpotrf, dtrtri
from sklearn.base import TransformerMixin

from ._checks import (
    Floats,
    Indices,
    as_covariances,
    check_count,
    check_finite,
    check_fitted,
    check_width,
    encode_two_classes,
)
from ._covariance import second_moments
from ._trials import ThreeDInput, TrialsLike, as_trials

_SMALLEST_VARIANCE = 1e-100  # keeps the logarithm of a wholly flat trial finite


def class_covariances(covariances: Floats, codes: Indices) -> Floats:
    """Average C / trace(C) in each class. A wholly flat trial adds nothing."""
    traces = np.einsum("nii->n", covariances)
    weights = np.zeros((codes.max() + 1, len(codes)))
    weights[codes, np.arange(len(codes))] = 1 / np.where(traces > 0, traces, np.inf)
    weights /= np.bincount(codes)[:, None]
    means = check_finite(weights @ covariances.reshape(len(codes), -1))
    return means.reshape(-1, *covariances.shape[1:])


def csp_filters(
    first: Floats, second: Floats, n_pairs: int, rank_tol: float
) -> tuple[Floats, Floats]:
    """Return the outermost filters of two class covariances, and their patterns, as rows."""
    check_count("n_pairs", n_pairs)
    if not 0 <= rank_tol < 1:
        raise ValueError(f"rank_tol must be at least 0 and below 1, got {rank_tol!r}.")
    both = first + second
    whitener = _whitener(both, rank_tol)
    rotation = np.linalg.eigh(whitener @ first @ whitener.T)[1][:, ::-1]
    m = min(n_pairs, len(whitener) // 2)
    outermost = [*range(m), *range(-m, 0)] if m > 0 else [0]
    filters = rotation[:, outermost].T @ whitener
    # LAPACK leaves signs open; fixing them keeps filtered series the same on every machine.
    filters *= np.sign(filters[np.arange(len(filters)), np.abs(filters).argmax(axis=1)])[:, None]
    return filters, filters @ both  # W (Ra + Rb) Wᵀ = I makes these the columns of pinv(W)


def _whitener(covariance: Floats, rank_tol: float) -> Floats:
    """Rows that give it unit variance. Cholesky's are quicker, where no direction can be weak."""
    root, failed = dpotrf(covariance, lower=True)
    if not failed:
        inverse: Floats = dtrtri(root, lower=True)[0]
        # The two traces bound the ratio of the strongest power to the weakest.
        if rank_tol * covariance.trace() * np.vdot(inverse, inverse) < 1:
            return inverse
    powers, axes = np.linalg.eigh(covariance)
    kept = powers > rank_tol * powers[-1]
    if not kept.any():
        raise ValueError("CSP cannot be fitted: every channel is zero in every training trial.")
    return (axes[:, kept] / np.sqrt(powers[kept])).T


def filtered_variances(covariances: Floats, filters: Floats) -> Floats:
    """Return w C wᵀ as (n_trials, n_filters), in one matrix product."""
    outer = (filters[:, :, None] * filters[:, None, :]).reshape(len(filters), -1)
    return check_finite(covariances.reshape(len(covariances), -1) @ outer.T)


class CSPVariances(TransformerMixin, ThreeDInput):
    """Variances of the CSP-filtered trials of two classes, from their covariances.

    Parameters
    ----------
    n_pairs : int, default=2
        Filters kept at each end. Fewer if the rank is too low; rank 1 keeps its only filter.
    log_ratio : bool, default=True
        Give log(var / Σ var); otherwise the plain variances.
    rank_tol : float, default=1e-10
        Directions with less than this share of the strongest one's power are dropped.

    Attributes
    ----------
    filters_, patterns_ : ndarray of shape (n_filters, n_channels)
        Ordered from the first class's strongest source to the second's.

    References
    ----------
    .. [1] Koles, Lazar, Zhou (1990). Spatial patterns underlying population differences in the
       background EEG. Brain Topography 2(4), 275-284.

    Examples
    --------
    >>> covariances = [np.diag([4, 1]), np.diag([1, 4])]
    >>> CSPVariances(1, log_ratio=False).fit_transform(covariances, ["left", "right"])
    array([[4., 1.],
           [1., 4.]])
    """

    def __init__(
        self, n_pairs: int = 2, *, log_ratio: bool = True, rank_tol: float = 1e-10
    ) -> None:
        self.n_pairs = n_pairs
        self.log_ratio = log_ratio
        self.rank_tol = rank_tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the filters from (n_trials, n_channels, n_channels), flattened or not."""
        covariances = as_covariances(X)
        _, codes = encode_two_classes(self, y, len(covariances))
        first, second = class_covariances(covariances, codes)
        self.filters_, self.patterns_ = csp_filters(first, second, self.n_pairs, self.rank_tol)
        if self.log_ratio and len(self.filters_) == 1:
            warnings.warn(
                "The trials have one independent channel, so log(var / Σ var) is always 0 "
                "and the CSP features carry no information.",
                UserWarning,
                stacklevel=2,
            )
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Map covariances to (n_trials, n_filters)."""
        check_fitted(self, "filters_")
        variances = filtered_variances(as_covariances(X, self.filters_.shape[1]), self.filters_)
        if not self.log_ratio:
            return variances
        variances = np.maximum(variances, _SMALLEST_VARIANCE)
        return np.log(variances / variances.sum(axis=1, keepdims=True))


class CSPSeries(TransformerMixin, ThreeDInput):
    """The CSP-filtered time series of two classes, joined end to end (DaSalla et al., 2009).

    Parameters
    ----------
    n_pairs : int, default=2
        Filters kept at each end. Fewer if the rank is too low; rank 1 keeps its only filter.
    appended : bool, default=False
        Whether the input comes from :class:`AppendCovariances`, which saves work in each fold.
    rank_tol : float, default=1e-10
        Directions with less than this share of the strongest one's power are dropped.

    Attributes
    ----------
    filters_, patterns_ : ndarray of shape (n_filters, n_channels)
        Ordered from the first class's strongest source to the second's.

    References
    ----------
    .. [1] DaSalla, Kambara, Sato, Koike (2009). Single-trial classification of vowel speech imagery
       using common spatial patterns. Neural Networks 22, 1334-1339.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(10, 8, 100))
    >>> CSPSeries(n_pairs=2).fit_transform(trials, ["a", "u"] * 5).shape
    (10, 400)
    """

    def __init__(
        self, n_pairs: int = 2, *, appended: bool = False, rank_tol: float = 1e-10
    ) -> None:
        self.n_pairs = n_pairs
        self.appended = appended
        self.rank_tol = rank_tol

    def fit(self, X: TrialsLike, y: ArrayLike) -> Self:
        """Find the filters from (n_trials, n_channels, n_times)."""
        trials = as_trials(X)
        if self.appended:
            covariances = as_covariances(trials[:, :, -trials.shape[1] :])
        else:
            covariances = second_moments(trials)
        _, codes = encode_two_classes(self, y, len(trials))
        first, second = class_covariances(covariances, codes)
        self.filters_, self.patterns_ = csp_filters(first, second, self.n_pairs, self.rank_tol)
        return self

    def transform(self, X: TrialsLike) -> Floats:
        """Map trials to (n_trials, n_filters * n_times)."""
        check_fitted(self, "filters_")
        trials = as_trials(X)
        n_channels = trials.shape[1]
        check_width(n_channels, self.filters_.shape[1], "channels")
        series = self.filters_ @ (trials[:, :, :-n_channels] if self.appended else trials)
        return series.reshape(len(series), -1)
