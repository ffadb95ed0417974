"""Input checks light enough to run in every fold."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.exceptions import NotFittedError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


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
    """Refuse an estimator on which ``fit`` has not yet set ``attribute``."""
    if not hasattr(estimator, attribute):
        raise NotFittedError(f"This {type(estimator).__name__} is not fitted yet. Call fit first.")


def check_width(found: int, fitted: int | None, what: str) -> None:
    """Refuse another number of channels or features than ``fit`` saw."""
    if fitted is not None and found != fitted:
        raise ValueError(f"X has {found} {what}, but the estimator was fitted on {fitted}.")


def as_features(X: ArrayLike, n_features: int | None = None, *, finite: bool = True) -> Floats:
    """Read (n_trials, n_features). With ``finite=False`` the caller checks what it derives."""
    features = np.asarray(X, dtype=np.float64)
    if features.ndim != 2 or not features.size:
        raise ValueError(f"X must have shape (n_trials, n_features), got {features.shape}.")
    check_width(features.shape[1], n_features, "features")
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
    if labels.shape != (n_trials,):
        raise ValueError(f"y must hold one label for each of {n_trials} trials: {labels.shape}.")
    if labels.dtype.kind == "f" and not np.array_equal(labels, np.round(labels)):
        raise ValueError("y must hold class labels, not continuous or missing values.")
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"Training needs at least two classes, got {classes.tolist()}.")
    return classes, codes


def encode_two_classes(estimator: object, y: ArrayLike, n_trials: int) -> tuple[Any, Indices]:
    """Like :func:`encode_labels`, for an estimator that takes exactly two classes."""
    classes, codes = encode_labels(y, n_trials)
    if len(classes) > 2:
        raise ValueError(
            f"{type(estimator).__name__} takes two classes, got {len(classes)}. "
            "Wrap its pipeline in OneVsOne."
        )
    return classes, codes


def _is_symmetric(matrix: Floats) -> bool:
    if matrix.shape[0] != matrix.shape[1]:
        return False
    check_finite(matrix)
    return bool(np.abs(matrix - matrix.T).max() <= 1e-5 * np.abs(matrix).max())
