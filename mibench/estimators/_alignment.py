"""Bringing the covariances of different subjects and days to one centre."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin

from ._checks import Floats, MissingTrialsError, as_covariances, check_finite, check_fitted
from ._symmetric import matrix_power
from ._tangent import riemannian_mean
from ._trials import ThreeDInput


class Recentring(TransformerMixin, ThreeDInput):
    """Re-centre each training subject on its Riemannian mean, and the target on its calibration.

    A covariance C becomes M^-½ C M^-½. Trials to predict get the M of the target's training trials,
    so each is predicted on its own.

    References
    ----------
    .. [1] Zanini, Congedo, Jutten, Said, Berthoumieu (2018). Transfer learning: a Riemannian
       geometry framework with applications to brain-computer interfaces. IEEE Transactions on
       Biomedical Engineering 65(5), 1107-1116.
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        is_target: ArrayLike | None = None,
    ) -> Self:
        """Find the target's mean. Without ``is_target``, all trials are the target's."""
        covariances = check_finite(as_covariances(X))
        own = covariances if is_target is None else covariances[np.asarray(is_target, dtype=bool)]
        if not len(own):
            raise MissingTrialsError(
                "It re-centres on the tested subject's training trials, and there are none."
            )
        self.whitener_ = matrix_power(riemannian_mean(own)[0], -0.5)
        return self

    def fit_transform(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        is_target: ArrayLike | None = None,
    ) -> Floats:
        """Fit, and re-centre each subject's trials on their own mean."""
        self.fit(X, y, subjects, is_target)
        return _each_centred(as_covariances(X), subjects, lambda own: riemannian_mean(own)[0])

    def transform(self, X: ArrayLike) -> Floats:
        """Re-centre trials of the target."""
        check_fitted(self, "whitener_")
        covariances = check_finite(as_covariances(X, len(self.whitener_)))
        return self.whitener_ @ covariances @ self.whitener_


class EuclideanAlignment(TransformerMixin, ThreeDInput):
    """Whiten each training session, and each batch to predict, by its mean covariance.

    It uses no labels, but a prediction depends on the rest of its batch.

    References
    ----------
    .. [1] He, Wu (2020). Transfer learning for brain-computer interfaces: a Euclidean space data
       alignment approach. IEEE Transactions on Biomedical Engineering 67(2), 399-410.
    """

    adaptive = True

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, sessions: ArrayLike | None = None
    ) -> Self:
        """Note the number of channels: nothing else is learnt."""
        self.n_channels_ = as_covariances(X).shape[1]
        return self

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike | None = None, sessions: ArrayLike | None = None
    ) -> Floats:
        """Align each session on its own."""
        return self.fit(X)._aligned(X, sessions)

    def transform(self, X: ArrayLike) -> Floats:
        """Align the trials as one session."""
        check_fitted(self, "n_channels_")
        return self._aligned(X, None)

    def _aligned(self, X: ArrayLike, sessions: ArrayLike | None) -> Floats:
        covariances = check_finite(as_covariances(X, self.n_channels_))
        return _each_centred(covariances, sessions, lambda own: own.mean(axis=0))


def _each_centred(
    covariances: Floats, domains: ArrayLike | None, mean: Callable[[Floats], Floats]
) -> Floats:
    labels = np.zeros(len(covariances)) if domains is None else np.asarray(domains)
    centred = np.empty_like(covariances)
    for label in np.unique(labels):
        own = covariances[labels == label]
        whitener = matrix_power(mean(own), -0.5)
        centred[labels == label] = whitener @ own @ whitener
    return centred
