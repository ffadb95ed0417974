"""The tangent space at the Riemannian mean (Barachant et al., 2012), by Newton's method."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, cg
from sklearn.base import TransformerMixin

from ._checks import Floats, as_covariances, check_finite, check_fitted
from ._symmetric import compose, upper_triangles
from ._trials import ThreeDInput

_TOLERANCE = 1e-8  # on the norm of the mean logarithm, as in pyRiemann
_ROUNDING = 1e-15  # of the largest eigenvalue; one below it may as well be zero
_MOST_STEPS, _FINEST = 50, 1e-5


class TangentVectors(TransformerMixin, ThreeDInput):
    """Each covariance C as the upper triangle of log(M^-½ C M^-½), with M the Riemannian mean.

    Entries off the diagonal are multiplied by √2. It equals pyRiemann's ``TangentSpace()``,
    and decomposes each training matrix about twice instead of a dozen times.

    Attributes
    ----------
    reference_ : ndarray of shape (n_channels, n_channels)
        M, the mean of the training matrices.

    References
    ----------
    .. [1] Barachant, Bonnet, Congedo, Jutten (2012). Multiclass brain-computer interface
       classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4),
       920-928.

    Examples
    --------
    >>> covariances = [np.diag([4, 1]), np.diag([1, 4])]
    >>> TangentVectors().fit(covariances).reference_.round(6).tolist()
    [[2.0, 0.0], [0.0, 2.0]]
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the mean of (n_trials, n_channels, n_channels)."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> Floats:
        """Fit, and return the vectors that the search for the mean ended on."""
        self.reference_, logarithms = riemannian_mean(check_finite(as_covariances(X)))
        return _upper(logarithms)

    def transform(self, X: ArrayLike) -> Floats:
        """Map covariances to (n_trials, n_channels (n_channels + 1) / 2)."""
        check_fitted(self, "reference_")
        covariances = check_finite(as_covariances(X, len(self.reference_)))
        whitener = _power(self.reference_, -0.5)
        return _upper(compose(*_log_spectra(whitener @ covariances @ whitener)))


def riemannian_mean(covariances: Floats) -> tuple[Floats, Floats]:
    """Return the mean M, and log(M^-½ C M^-½) for each C."""
    guess, smallest = _first_guess(covariances), np.inf
    for _ in range(_MOST_STEPS):
        whitener = _power(guess, -0.5)
        spectra = _log_spectra(whitener @ covariances @ whitener)
        logarithms = compose(*spectra)
        gradient = logarithms.mean(axis=0)
        if (size := float(np.linalg.norm(gradient))) < smallest:
            mean, best, smallest = guess, logarithms, size
            is_last = size**2 <= _TOLERANCE
            # Far from the mean, the step itself is wrong by about the square of its size.
            accuracy = _FINEST if is_last else np.clip(size / 100, _FINEST, 0.01)
            step = _newton_step(*spectra, gradient, accuracy)
            if is_last:
                return _after_last_step(mean, step, *spectra)
        else:
            step = step / 2
        root = _power(mean, 0.5)
        guess = root @ _exponential(step) @ root
    warnings.warn("The Riemannian mean did not converge.", UserWarning, stacklevel=2)
    return mean, best


def _first_guess(covariances: Floats) -> Floats:
    """The midpoint of the arithmetic and the harmonic mean, which lie on either side of M."""
    scales = np.einsum("nii->n", covariances)[:, None, None]
    _require_positive(scales)
    shapes = covariances / scales
    root = _power(shapes.mean(axis=0), 0.5)
    try:
        midpoint = root @ _power(root @ np.linalg.inv(shapes).mean(axis=0) @ root, -0.5) @ root
    except ValueError:  # nearly singular matrices have no usable inverse
        midpoint = root @ root
    return midpoint * np.exp(np.log(scales).mean())


def _curvatures(logs: Floats) -> Floats:
    """Each matrix's Hessian, which is diagonal in that matrix's own axes."""
    half_gaps = np.maximum(np.abs(logs[:, :, None] - logs[:, None, :]) / 2, 1e-9)
    return half_gaps / np.tanh(half_gaps)


def _newton_step(logs: Floats, axes: Floats, gradient: Floats, accuracy: float) -> Floats:
    """Divide the gradient by the Hessian. Single precision gives the five digits needed."""
    axes = axes.astype(np.float32)
    curvatures, rows = _curvatures(logs.astype(np.float32)), np.ascontiguousarray(axes.mT)

    def hessian_times(flat: Floats) -> Floats:
        rotated = rows @ flat.reshape(gradient.shape).astype(np.float32) @ axes
        return (axes @ (curvatures * rotated) @ rows).mean(axis=0)

    hessian = LinearOperator((gradient.size, gradient.size), hessian_times, dtype=np.float64)
    limits = {"rtol": accuracy, "atol": _TOLERANCE / 10, "maxiter": _MOST_STEPS}
    step = cg(hessian, gradient.ravel(), **limits)[0]
    return step.reshape(gradient.shape)


def _after_last_step(
    mean: Floats, step: Floats, logs: Floats, axes: Floats
) -> tuple[Floats, Floats]:
    """Move the mean and the logarithms by a step so short that its square is negligible."""
    factor = _power(mean, 0.5) @ _exponential(step / 2)
    moved = factor @ factor.T
    inner = -_curvatures(logs) * (axes.mT @ step @ axes)
    np.einsum("nii->ni", inner)[:] += logs
    turned = _power(moved, -0.5) @ factor @ axes
    return moved, turned @ inner @ turned.mT


def _log_spectra(matrices: Floats) -> tuple[Floats, Floats]:
    values, axes = np.linalg.eigh(matrices)
    _require_positive(values)
    return np.log(values), axes


def _require_positive(values: Floats) -> None:
    if not (values > _ROUNDING * values[..., -1:]).all():
        raise ValueError(
            "The covariances must be positive definite. Drop wholly flat trials, "
            "and shrink the others, as TrialCovariances('oas') does."
        )


def _power(matrix: Floats, exponent: float) -> Floats:
    logs, axes = _log_spectra(matrix)
    return compose(np.exp(exponent * logs), axes)


def _exponential(matrix: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return compose(np.exp(values), axes)


def _upper(matrices: Floats) -> Floats:
    return np.ascontiguousarray(upper_triangles(matrices))
