"""The field's standard pipelines, with MOABB's published settings where they are affordable."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from sklearn.linear_model import LogisticRegression

from mibench import estimators as est
from mibench._errors import NotApplicableError
from mibench.estimators._augmented import AugmentedCovariances, AugmentedSVM
from mibench.estimators._eegnet import EEGNetClassifier, NetworkRate
from mibench.estimators._elastic_net import ElasticNetSearch
from mibench.estimators._filter_bank import BANDS, FilterBankCovariances, FilterBankCSP
from mibench.estimators._kernel_search import KernelSearchSVM
from mibench.estimators._log_variance import LogVariances
from mibench.estimators._nearest_mean import GeodesicFilter, NearestMean
from mibench.estimators._xdawn import EvokedCovariances

Steps = list[tuple[str, Any]]

# The published grid goes on to 100, where libsvm is very slow on classes that overlap.
_FBCSP_CS = tuple(np.logspace(-2, 2, 10)[:7].tolist())


class _Request(Protocol):
    def needed_info(self, purpose: str) -> Any: ...


def _rate(request: _Request) -> float:
    return float(request.needed_info("the sampling rate")["sfreq"])


def _on_covariances(*steps: tuple[str, Any]) -> Steps:
    return [("covariances", est.TrialCovariances("oas")), *steps]


def _on_tangents(name: str, classifier: Any) -> Steps:
    return _on_covariances(("tangent", est.TangentVectors()), (name, classifier))


def _fbcsp(request: _Request) -> Steps:
    if (sfreq := _rate(request)) <= (needed := 2 * BANDS[0][1]):
        raise NotApplicableError(f"fbcsp needs a sampling rate above {needed} Hz, not {sfreq:g}.")
    return [
        ("bank", FilterBankCovariances(sfreq)),
        ("csp", FilterBankCSP()),
        ("svm", KernelSearchSVM(_FBCSP_CS, ("linear",), n_folds=5)),
    ]


def _xdawn_ts_lr(request: _Request) -> Steps:
    return [
        ("trials", est.TrialArray()),
        ("xdawn", EvokedCovariances()),
        ("tangent", est.TangentVectors()),
        ("logistic", LogisticRegression()),
    ]


def _eegnet(request: _Request) -> Steps:
    sfreq = _rate(request)
    try:
        import_module("braindecode")
    except (ImportError, OSError) as error:  # OSError: a torchaudio built for another torch
        raise NotApplicableError(
            f"eegnet needs Braindecode, which did not load ({error}). "
            "In mibench's folder, run pip install '.[deep]'."
        ) from error
    return [("resample", NetworkRate(sfreq)), ("net", EEGNetClassifier())]


OPPONENTS: dict[str, Callable[[_Request], Steps]] = {
    "mdm": lambda _: _on_covariances(("mdm", NearestMean())),
    "fgmdm": lambda _: _on_covariances(("filter", GeodesicFilter()), ("mdm", NearestMean())),
    "ts-svm": lambda _: _on_tangents("svm", KernelSearchSVM()),
    "ts-elasticnet": lambda _: _on_tangents("logistic", ElasticNetSearch()),
    "acm-ts-svm": lambda _: [("covariances", AugmentedCovariances()), ("svm", AugmentedSVM())],
    "fbcsp": _fbcsp,
    "logvar-lda": lambda _: [("power", LogVariances()), ("lda", est.GramLDA())],
    "xdawn-ts-lr": _xdawn_ts_lr,
    "learned-tree": lambda _: [
        ("covariances", est.TrialCovariances()),
        ("tree", est.LearnedTree(est.MultiCSP())),
    ],
    "eegnet": _eegnet,
}

#: The optional libraries behind a built-in, whose versions belong in its results.
EXTRA_LIBRARIES = {"eegnet": EEGNetClassifier.libraries}
