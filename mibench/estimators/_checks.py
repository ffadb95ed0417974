"""Input checks light enough to run in every fold."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import column_or_1d, validate_data

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class MissingTrialsError(ValueError):
    """The method needs trials that this split does not give it. A run shows that as ``n/a``."""


def check_finite(values: Floats) -> Floats:
    """Return ``values``, unless they hold NaN or infinity."""
    if not np.isfinite(values).all():
        raise ValueError("X contains NaN or infinity. Drop or repair those trials first.")
    return values


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse a parameter that is not a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}.")


def check_fitted(estimator: object, attribute: str) -> None:
    """Do as ``check_is_fitted`` does, without building the tags, which shows in a small fold."""
    if not hasattr(estimator, attribute):
        raise NotFittedError(f"This {type(estimator).__name__} is not fitted yet. Call fit first.")


def as_grid(name: str, values: Sequence[float]) -> list[float]:
    """Read a parameter that lists the positive candidates of a search."""
    grid = np.asarray(values, dtype=np.float64)
    if grid.ndim != 1 or not grid.size or not np.all((grid > 0) & np.isfinite(grid)):
        raise ValueError(f"{name} must be a list of positive numbers, got {values!r}.")
    return grid.tolist()


def check_width(found: int, fitted: int | None, what: str) -> None:
    """Refuse another number of channels, samples or bands than ``fit`` saw."""
    if fitted is not None and found != fitted:
        raise ValueError(f"X has {found} {what}, but the estimator was fitted on {fitted}.")


def as_features(
    estimator: BaseEstimator, X: ArrayLike, *, reset: bool = False, finite: bool = True
) -> Floats:
    """Read (n_trials, n_features). ``fit`` passes ``reset``, which sets ``n_features_in_``.

    With ``finite=False`` the caller checks what it derives.
    """
    if issparse(X):
        raise ValueError("X is sparse. Make it dense, with X.toarray().")
    features = np.asarray(X)
    # validate_data costs as much as a small fit, so it sees only what is not plainly right.
    is_table = features.ndim == 2 and features.size > 0 and features.dtype.kind in "fiu"
    if is_table and reset:
        estimator.n_features_in_ = features.shape[1]
    elif not is_table or features.shape[1] != estimator.n_features_in_:
        features = validate_data(
            estimator, features, reset=reset, dtype=np.float64, ensure_all_finite=False
        )
    features = features.astype(np.float64, copy=False)
    return check_finite(features) if finite else features


def as_covariances(X: ArrayLike, n_channels: int | None = None) -> Floats:
    """Read (n_trials, n_channels, n_channels), or the same with each matrix flattened."""
    matrices = np.asarray(X, dtype=np.float64)
    if matrices.ndim == 2 and (side := math.isqrt(matrices.shape[1])) ** 2 == matrices.shape[1]:
        matrices = matrices.reshape(len(matrices), side, side)
    if matrices.ndim != 3 or not matrices.size or not _is_symmetric(matrices[0]):
        raise ValueError(
            f"X must hold one covariance matrix per trial, got an array of shape {matrices.shape} "
            "that does not. Put TrialCovariances before this step."
        )
    check_width(matrices.shape[1], n_channels, "channels")
    return matrices


def encode_labels(y: ArrayLike, n_trials: int) -> tuple[NDArray[Any], Indices]:
    """Return the sorted classes, and each trial's position among them."""
    labels = np.asarray(y)
    if labels.ndim != 1:
        labels = column_or_1d(labels, warn=True)
    if len(labels) != n_trials:
        raise ValueError(f"y must hold one label for each of {n_trials} trials: {labels.shape}.")
    if labels.dtype.kind == "f" and not np.array_equal(labels, np.round(labels)):
        raise ValueError("y must hold class labels, not continuous or missing values.")
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"Training needs more than one class, got {classes.tolist()}.")
    return classes, codes


def encode_two_classes(estimator: object, y: ArrayLike, n_trials: int) -> tuple[Any, Indices]:
    """Like :func:`encode_labels`, for an estimator that takes exactly two classes."""
    classes, codes = encode_labels(y, n_trials)
    if len(classes) > 2:
        raise ValueError(
            f"Only binary classification is supported. {type(estimator).__name__} takes two "
            f"classes, got {len(classes)}. Wrap its pipeline in OneVsOne."
        )
    return classes, codes


def _is_symmetric(matrix: Floats) -> bool:
    if matrix.shape[0] != matrix.shape[1]:
        return False
    check_finite(matrix)
    return bool(np.abs(matrix - matrix.T).max() <= 1e-5 * np.abs(matrix).max())
