"""The only use of scikit-learn's private API: libsvm without ``SVC``'s checks on every call.

A grid search makes thousands of tiny fits, and the checks cost ten times the solver.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np
from sklearn.svm import SVC

from ._checks import Floats

MOST_KERNEL_ROWS = 8000  # for a precomputed kernel: half a gigabyte

#: Each training trial's signed multiplier, and the intercept. Positive favours label 1.
Solution = tuple[Floats, float]
#: Takes a C-contiguous kernel matrix, labels of 0.0 and 1.0, and C.
Solver = Callable[[Floats, Floats, float], Solution]


def solution_of(svc: SVC) -> Solution:
    """Read the solution of a fitted two-class ``SVC``."""
    weights = np.zeros(svc.shape_fit_[0])
    weights[svc.support_] = svc.dual_coef_[0]
    return weights, float(svc.intercept_[0])


def solve_with_svc(kernel: Floats, labels: Floats, C: float) -> Solution:
    """Fit an SVM through the public API."""
    return solution_of(SVC(C=C, kernel="precomputed", random_state=0).fit(kernel, labels))


@cache
def fastest_solver() -> Solver:
    """Return the direct call if it exists and agrees with ``SVC`` on a probe, else ``SVC``."""
    points = np.array([0.0, 0.4, 0.9, 1.1, 1.9])
    probe = np.exp(-(np.subtract.outer(points, points) ** 2)), np.array([1.0, 0, 1, 0, 0]), 2.0
    expected = solve_with_svc(*probe)
    try:
        direct = _direct_solver()
        weights, intercept = direct(*probe)
    except (ImportError, AttributeError, TypeError, ValueError, IndexError):
        return solve_with_svc
    agrees = np.array_equal(weights, expected[0]) and intercept == expected[1]
    return direct if agrees else solve_with_svc


def _direct_solver() -> Solver:
    libsvm = import_module("sklearn.svm._libsvm")
    fit, set_verbosity = libsvm.fit, libsvm.set_verbosity_wrap

    def solve(kernel: Floats, labels: Floats, C: float) -> Solution:
        set_verbosity(0)
        support, _, _, multipliers, intercept, *_ = fit(kernel, labels, kernel="precomputed", C=C)
        weights = np.zeros(len(labels))
        weights[support] = -multipliers[0]
        return weights, -intercept[0]

    return solve
