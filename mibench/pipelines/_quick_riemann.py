"""pyRiemann's own steps, with the quicker arithmetic of the built-in pipelines.

Each is a subclass that replaces one slow computation, under the usual settings only. Any other
setting, and any input that the quick way refuses, goes to pyRiemann.
"""

from contextlib import suppress
from typing import Any, Self

import numpy as np
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace

from mibench.estimators._covariance import TrialCovariances
from mibench.estimators._csp import filtered_variances
from mibench.estimators._log_csp import CSPLogVariances
from mibench.estimators._nearest_mean import NearestMean
from mibench.estimators._tangent import TangentVectors

_MOST_ASYMMETRY, _LEAST_POWER = 1e-12, 1e-9


class QuickCovariances(Covariances):  # type: ignore[misc]
    def transform(self, X: Any) -> Any:
        if _is(self.estimator, "oas") and not self.kwds and _is_stack(X) and min(X.shape[1:]) > 1:
            with suppress(ValueError):
                return TrialCovariances("oas").transform(X)
        return super().transform(X)


class QuickCSP(CSP):  # type: ignore[misc]
    def fit(self, X: Any, y: Any) -> Self:
        is_usual = _is(self.metric, "euclid") and self.log is True and type(self.nfilter) is int
        if is_usual and _is_symmetric(X) and len(np.unique(y)) == 2 and _has_full_rank(X):
            with suppress(ValueError):
                self.filters_ = CSPLogVariances(self.nfilter).fit(X, y).filters_
                return self
        super().fit(X, y)
        return self

    def transform(self, X: Any) -> Any:
        is_quick = not hasattr(self, "patterns_")  # as its fit was
        if is_quick and _is_stack(X) and X.shape[1:] == (self.filters_.shape[1],) * 2:
            with suppress(ValueError):
                return np.log(filtered_variances(X, self.filters_))
        return super().transform(X)


class QuickTangentSpace(TangentSpace):  # type: ignore[misc]
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        self.fit_transform(X, y, sample_weight)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        if _is(self.metric, "riemann") and sample_weight is None and _is_symmetric(X):
            with suppress(ValueError):
                vectors = (tangent := TangentVectors()).fit_transform(X)
                self.reference_ = tangent.reference_
                return vectors
        return super().fit_transform(X, y, sample_weight)


class QuickMDM(MDM):  # type: ignore[misc]
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if _is(self.metric, "riemann") and sample_weight is None and _is_symmetric(X):
            with suppress(ValueError):
                nearest = NearestMean().fit(X, y)
                self.classes_, self.covmeans_ = nearest.classes_, nearest.means_
                self._metric_mean = self._metric_dist = self.metric
                return self
        super().fit(X, y, sample_weight)
        return self


QUICK = {
    kind.__mro__[1]: kind for kind in (QuickCovariances, QuickCSP, QuickTangentSpace, QuickMDM)
}


def agrees(plain: Any) -> bool:
    """Try both on a few trials: another version of pyRiemann may compute otherwise."""
    X, y = np.sin(np.arange(8 * 3 * 20.0) ** 2).reshape(8, 3, 20), np.arange(8) % 2
    X, settings = (X, ["oas"]) if plain is Covariances else (X @ X.mT, [])
    with suppress(Exception):
        slow, quick = (kind(*settings).fit(X, y).transform(X) for kind in (plain, QUICK[plain]))
        return bool(slow.shape == quick.shape and np.allclose(slow, quick, 1e-6, 1e-6))
    return False


def _is(setting: Any, name: str) -> bool:
    return isinstance(setting, str) and setting == name


def _is_stack(X: Any) -> bool:
    return type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 3 and X.size > 0


def _has_full_rank(X: Any) -> bool:
    """Without it, rounding decides the result, or whether there is one."""
    with suppress(ValueError):
        powers = np.linalg.eigvalsh(X.mean(axis=0))
        return bool(powers[0] > _LEAST_POWER * powers[-1])
    return False


def _is_symmetric(X: Any) -> bool:
    if not (_is_stack(X) and X.shape[1] == X.shape[2]):
        return False
    ends = X[[0, -1]]
    return bool(np.abs(ends - ends.mT).max() <= _MOST_ASYMMETRY * np.abs(ends).max())
