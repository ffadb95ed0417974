"""The built-in pipelines, assembled from :mod:`mibench.estimators`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, Pipeline

from mibench import estimators as est
from mibench._errors import InputError, NotApplicableError, unknown
from mibench.estimators._standard_svm import StandardSVM
from mibench.estimators._tree import leaves
from mibench.estimators._trials import eeg_channels
from mibench.pipelines._opponents import OPPONENTS

if TYPE_CHECKING:
    import mne

Steps = list[tuple[str, Any]]

_DT1 = (("left", "right"), ("left_speech", "right_speech", "speech"))
_DT2 = (("left", "right"), (("left_speech", "right_speech"), "speech"))
_SPEECH_PAIRS = (("F3", "CP3"), ("F5", "CP5"), ("F3", "F5"), ("CP3", "CP5"))
_MOTOR_PAIRS = (("C3", "FCz"), ("C4", "FCz"))
_SERIES_GAMMAS = tuple(2.0**power for power in range(-15, 4, 2))


def build(name: str, info: mne.Info | None = None, tasks: Sequence[str] | None = None) -> Pipeline:
    """Make a new, unfitted built-in pipeline.

    Parameters
    ----------
    name : str
        One of the catalogue's names.
    info : mne.Info, optional
        The trials' channels and rate, which the correlations and the Gabor transform need.
    tasks : sequence of str, optional
        The class names, which the trees need. Integer label i is the i-th in sorted order.

    Raises
    ------
    InputError
        If the name is unknown, or the pipeline needs ``info`` or ``tasks`` and has none.
    NotApplicableError
        If the pipeline cannot work on these channels or classes.
    """
    if name not in _BUILDERS:
        raise InputError(unknown("pipeline", name, _BUILDERS))
    return Pipeline(_BUILDERS[name](_Request(name, info, tasks)))


@dataclass(frozen=True)
class _Request:
    name: str
    info: mne.Info | None
    tasks: Sequence[str] | None

    def needed_info(self, purpose: str) -> mne.Info:
        if self.info is None:
            raise InputError(f"{self.name} needs {purpose}. Pass info=epochs.info.")
        return self.info

    def channels(self) -> list[str]:
        info = self.needed_info("the channel names")
        # mne.create_info types channels as "misc" unless it is told otherwise.
        return eeg_channels(info) or list(info["ch_names"])


def _multi_csp(request: _Request) -> Steps:
    return [("covariances", est.TrialCovariances()), ("vote", est.MultiCSP())]


def _tree(request: _Request, tree: tuple[Any, ...]) -> Steps:
    if request.tasks is None:
        raise InputError(f"{request.name} needs the class names. Pass them as tasks=[...].")
    tasks = tuple(sorted({str(task) for task in request.tasks}))
    missing = [task for task in tasks if task not in leaves(tree)]
    if missing and len(tasks) > 2:
        raise NotApplicableError(
            f"{request.name} has no leaf for {', '.join(missing)}. With more than two classes, "
            f"each must be one of {', '.join(leaves(tree))}."
        )
    return [
        ("covariances", est.TrialCovariances()),
        ("tree", est.TaskTree(tree, est.MultiCSP(), tasks=tasks)),
    ]


def _pairwise(*steps: tuple[str, Any]) -> tuple[str, Any]:
    return "pairs", est.OneVsOne(Pipeline(list(steps)))


def _series_classifier() -> Steps:
    return [("scale", est.OverallScaler()), ("svm", est.GridSVM((1.0,), _SERIES_GAMMAS))]


def _csp_series_svm(request: _Request) -> Steps:
    return [
        ("trials", est.AppendCovariances()),
        _pairwise(("csp", est.CSPSeries(appended=True)), *_series_classifier()),
    ]


def _series_svm(request: _Request) -> Steps:
    return [("trials", est.TrialArray(flatten=True)), _pairwise(*_series_classifier())]


def _correlations(request: _Request) -> est.ChannelCorrelations:
    channels = request.channels()
    spelled = {channel.casefold(): channel for channel in channels}
    needed = dict.fromkeys(name for pair in _SPEECH_PAIRS for name in pair)
    if missing := [name for name in needed if name.casefold() not in spelled]:
        raise NotApplicableError(
            f"{request.name} needs the channels {', '.join(needed)}, "
            f"and these trials have no channel named {', '.join(missing)}."
        )
    pairs = tuple(
        (spelled[x.casefold()], spelled[y.casefold()])
        for x, y in (*_SPEECH_PAIRS, *_MOTOR_PAIRS)
        if x.casefold() in spelled and y.casefold() in spelled
    )
    return est.ChannelCorrelations(pairs, tuple(channels))


def _log_ratio_csp(request: _Request) -> est.CSPVariances:
    if request.info is not None and len(request.channels()) < 2:
        raise NotApplicableError(
            f"{request.name} needs at least two channels: with one, log(var / Σ var) is always 0."
        )
    return est.CSPVariances()


def _csp_xcorr_svm(request: _Request) -> Steps:
    correlations = _correlations(request)
    both = [("covariances", est.TrialCovariances(flatten=True)), ("correlations", correlations)]
    csp = est.ExceptLastColumns(_log_ratio_csp(request), len(correlations.pairs))
    return [("features", FeatureUnion(both)), _pairwise(("csp", csp), ("svm", StandardSVM()))]


def _csp_svm(request: _Request) -> Steps:
    return [
        ("covariances", est.TrialCovariances()),
        _pairwise(("csp", _log_ratio_csp(request)), ("svm", StandardSVM())),
    ]


def _xcorr_svm(request: _Request) -> Steps:
    return [("correlations", _correlations(request)), _pairwise(("svm", StandardSVM()))]


def _gabor_dbi_lda(request: _Request) -> Steps:
    sfreq = float(request.needed_info("the sampling rate")["sfreq"])
    return [
        ("gabor", est.GaborTransform(sfreq)),
        ("select", est.DaviesBouldinSelector()),
        ("lda", est.GramLDA()),
    ]


def _csp_grid_svm(request: _Request) -> Steps:
    return [
        ("covariances", est.TrialCovariances()),
        _pairwise(("csp", _log_ratio_csp(request)), ("svm", est.GridSVM())),
    ]


def _csp_lda(request: _Request) -> Steps:
    return [
        ("covariances", est.TrialCovariances("oas")),
        ("csp", est.CSPLogVariances()),
        ("lda", est.GramLDA()),
    ]


def _ts_lr(request: _Request) -> Steps:
    return [
        ("covariances", est.TrialCovariances("oas")),
        ("tangent", est.TangentVectors()),
        ("logistic", LogisticRegression()),
    ]


def _auto(request: _Request, adaptive: bool = False) -> Steps:
    sfreq = float(request.needed_info("the sampling rate")["sfreq"])
    return [("views", est.TrialViews(sfreq)), ("stack", est.EvidenceStack(adaptive=adaptive))]


def _dummy(request: _Request) -> Steps:
    return [("trials", est.TrialArray()), ("majority", est.MajorityClass())]


_BUILDERS: dict[str, Callable[[_Request], Steps]] = {
    "multi-csp": _multi_csp,
    "dt1": lambda request: _tree(request, _DT1),
    "dt2": lambda request: _tree(request, _DT2),
    "csp-series-svm": _csp_series_svm,
    "series-svm": _series_svm,
    "csp-xcorr-svm": _csp_xcorr_svm,
    "csp-svm": _csp_svm,
    "xcorr-svm": _xcorr_svm,
    "gabor-dbi-lda": _gabor_dbi_lda,
    "csp-grid-svm": _csp_grid_svm,
    "csp-lda": _csp_lda,
    "ts-lr": _ts_lr,
    "auto": _auto,
    "auto-adaptive": lambda request: _auto(request, adaptive=True),
    **OPPONENTS,
    "dummy": _dummy,
}
