"""The built-in pipelines, in the order in which they are listed.

Listing them must not load scikit-learn: ``est`` is lazy, and builders import the rest themselves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mibench import estimators as est
from mibench._errors import InputError, NotApplicableError, unknown
from mibench.pipelines._spec import Origin, PipelineSpec, Request, Step, Steps

if TYPE_CHECKING:
    import mne
    from sklearn.pipeline import Pipeline

    from mibench.pipelines._own_band import OwnBand

BUILT_IN: dict[str, PipelineSpec] = {}

_GURKOK = Origin("{} (Gürkök 2010)", card="Gurkok2010")
_DASALLA = Origin("{} (DaSalla 2009)", card="DaSalla2009")
_WANG = Origin("{} (Wang 2013)", card="Wang2013Mixed")
_JAHANGIRI = Origin("{} (Jahangiri 2018)", card="Jahangiri2018")
_TONG = Origin("{} (Tong 2023)", card="Tong2023")
_REFERENCE = Origin("Reference: {}")  # with MOABB's published settings, where they are affordable
_TRANSFER = Origin("For transfer, when named: {}")
_OURS = Origin("{}")

_SPEECH_PAIRS = (("F3", "CP3"), ("F5", "CP5"), ("F3", "F5"), ("CP3", "CP5"))
_MOTOR_PAIRS = (("C3", "FCz"), ("C4", "FCz"))
_AUTO_WORDING = (
    "linear models of band power, coupling, time-frequency detail and waveforms, weighed by "
    "non-negative ridge regression on their predictions in inner folds"
)


def build(
    name: str,
    info: mne.Info | None = None,
    tasks: Sequence[str] | None = None,
    own_band: OwnBand | None = None,
) -> Pipeline:
    """Make a new, unfitted built-in pipeline, as :func:`mibench.get_pipeline` describes."""
    from sklearn.pipeline import Pipeline

    if name not in BUILT_IN:
        raise InputError(unknown("pipeline", name, BUILT_IN))
    return Pipeline(BUILT_IN[name].builder(Request(name, info, tasks, own_band)))


def _built_in(name: str, origin: Origin, summary: str, *citations: str, **others: Any) -> Any:
    """Declare the builder below as a pipeline. The arguments are :class:`PipelineSpec`'s fields."""

    def declare(builder: Callable[[Request], Steps]) -> Callable[[Request], Steps]:
        BUILT_IN[name] = PipelineSpec(name, builder, origin, summary, citations, **others)
        return builder

    return declare


@_built_in("multi-csp", _GURKOK, "CSP per class pair, soft vote on distances to class means", "csp")
def _multi_csp(request: Request) -> Steps:
    return [_raw_covariances(), ("vote", est.MultiCSP())]


@_built_in("dt1", _GURKOK, "Tree of multi-csp: silent or talking, then the task")
def _dt1(request: Request) -> Steps:
    return _tree(request, (("left", "right"), ("left_speech", "right_speech", "speech")))


@_built_in("dt2", _GURKOK, "Tree of multi-csp: silent or talking, imagery or not, then the hand")
def _dt2(request: Request) -> Steps:
    return _tree(request, (("left", "right"), (("left_speech", "right_speech"), "speech")))


@_built_in("csp-series-svm", _DASALLA, "CSP-filtered time series into an RBF SVM", "csp")
def _csp_series_svm(request: Request) -> Steps:
    csp = est.CSPSeries(appended=True)
    return [("trials", est.AppendCovariances()), _pairwise(("csp", csp), *_series_classifier())]


@_built_in("series-svm", _DASALLA, "Time series as they are into an RBF SVM, for filtered trials")
def _series_svm(request: Request) -> Steps:
    return [("trials", est.TrialArray(flatten=True)), _pairwise(*_series_classifier())]


@_built_in(
    "csp-xcorr-svm", _WANG, "CSP log-variances and channel correlations into an RBF SVM", "csp"
)
def _csp_xcorr_svm(request: Request) -> Steps:
    from sklearn.pipeline import FeatureUnion

    correlations = _correlations(request)
    both = [("covariances", est.TrialCovariances(flatten=True)), ("correlations", correlations)]
    csp = est.ExceptLastColumns(_log_ratio_csp(request), len(correlations.pairs))
    return [("features", FeatureUnion(both)), _pairwise(("csp", csp), _standard_svm())]


@_built_in("csp-svm", _WANG, "CSP log-variances alone into an RBF SVM", "csp")
def _csp_svm(request: Request) -> Steps:
    return [_raw_covariances(), _pairwise(("csp", _log_ratio_csp(request)), _standard_svm())]


@_built_in("xcorr-svm", _WANG, "Channel correlations alone into an RBF SVM")
def _xcorr_svm(request: Request) -> Steps:
    return [("correlations", _correlations(request)), _pairwise(_standard_svm())]


@_built_in("gabor-dbi-lda", _JAHANGIRI, "Gabor magnitudes, Davies-Bouldin selection, LDA")
def _gabor_dbi_lda(request: Request) -> Steps:
    gabor = est.GaborTransform(request.sfreq())
    return [("gabor", gabor), ("select", est.DaviesBouldinSelector()), ("lda", est.GramLDA())]


@_built_in(
    "csp-grid-svm", _TONG, "CSP log-variances into an RBF SVM with a nested grid search", "csp"
)
def _csp_grid_svm(request: Request) -> Steps:
    return [_raw_covariances(), _pairwise(("csp", _log_ratio_csp(request)), ("svm", est.GridSVM()))]


@_built_in("csp-lda", _REFERENCE, "OAS covariances, pyRiemann's CSP, LDA", "csp", "oas")
def _csp_lda(request: Request) -> Steps:
    return [_oas_covariances(), ("csp", est.CSPLogVariances()), ("lda", est.GramLDA())]


@_built_in(
    "ts-lr", _REFERENCE, "OAS covariances, tangent space, logistic regression", "tangent", "oas"
)
def _ts_lr(request: Request) -> Steps:
    return [_oas_covariances(), *_tangent_logistic()]


@_built_in(
    "auto",
    _OURS,
    "Linear models of local coupling, band power and waveforms, weighed in training",
    stands_for="auto-v2",
)
def _auto(request: Request, adaptive: bool = False) -> Steps:
    from mibench.estimators._guided import GuidedStack
    from mibench.estimators._views import LogViews

    views = LogViews(request.sfreq())
    return [("views", views), ("stack", GuidedStack(request.positions(), adaptive=adaptive))]


@_built_in(
    "auto-adaptive",
    _OURS,
    "auto, re-centred on each new session without labels; ranked apart",
    stands_for="auto-adaptive-v2",
)
def _auto_adaptive(request: Request) -> Steps:
    return _auto(request, adaptive=True)


@_built_in(
    "mdm", _REFERENCE, "OAS covariances, minimum distance to the Riemannian mean", "tangent", "oas"
)
def _mdm(request: Request) -> Steps:
    from mibench.estimators._nearest_mean import NearestMean

    return [_oas_covariances(), ("mdm", NearestMean())]


@_built_in(
    "fgmdm",
    _REFERENCE,
    "OAS covariances, geodesic filter, minimum distance to the mean",
    "oas",
    "geodesic",
)
def _fgmdm(request: Request) -> Steps:
    from mibench.estimators._nearest_mean import GeodesicFilter, NearestMean

    return [_oas_covariances(), ("filter", GeodesicFilter()), ("mdm", NearestMean())]


@_built_in(
    "ts-svm",
    _REFERENCE,
    "OAS covariances, tangent space, SVM with a nested grid search",
    "tangent",
    "oas",
)
def _ts_svm(request: Request) -> Steps:
    from mibench.estimators._kernel_search import KernelSearchSVM

    return [_oas_covariances(), ("tangent", est.TangentVectors()), ("svm", KernelSearchSVM())]


@_built_in(
    "ts-elasticnet",
    _REFERENCE,
    "OAS covariances, tangent space, elastic net with a nested search",
    "tangent",
    "oas",
    "elastic",
)
def _ts_elasticnet(request: Request) -> Steps:
    from mibench.estimators._elastic_net import ElasticNetSearch

    return [_oas_covariances(), ("tangent", est.TangentVectors()), ("logistic", ElasticNetSearch())]


@_built_in(
    "acm-ts-svm",
    _REFERENCE,
    "augmented covariances, tangent space, SVM, on a narrowed grid",
    "tangent",
    "augmented",
)
def _acm_ts_svm(request: Request) -> Steps:
    from mibench.estimators._augmented import AugmentedCovariances, AugmentedSVM

    return [("covariances", AugmentedCovariances()), ("svm", AugmentedSVM())]


@_built_in(
    "fbcsp",
    _REFERENCE,
    "CSP in a bank of bands, selection by mutual information, linear SVM",
    "csp",
    "fbcsp",
    has_bank=True,
)
def _fbcsp(request: Request) -> Steps:
    import numpy as np

    from mibench.estimators._filter_bank import FilterBankCSP
    from mibench.estimators._kernel_search import KernelSearchSVM

    # The published grid goes on to 100, where libsvm is very slow on classes that overlap.
    svm = KernelSearchSVM(tuple(np.logspace(-2, 2, 10)[:7].tolist()), ("linear",), n_folds=5)
    return [("bank", _bank_covariances(request)), ("csp", FilterBankCSP()), ("svm", svm)]


@_built_in("logvar-lda", _REFERENCE, "each channel's log-variance, LDA")
def _logvar_lda(request: Request) -> Steps:
    from mibench.estimators._log_variance import LogVariances

    return [("power", LogVariances()), ("lda", est.GramLDA())]


@_built_in(
    "xdawn-ts-lr",
    _REFERENCE,
    "xDAWN covariances, tangent space, logistic regression",
    "tangent",
    "xdawn",
)
def _xdawn_ts_lr(request: Request) -> Steps:
    from mibench.estimators._xdawn import EvokedCovariances

    return [("trials", est.TrialArray()), ("xdawn", EvokedCovariances()), *_tangent_logistic()]


@_built_in(
    "learned-tree",
    _OURS,
    "Tree of multi-csp, with the hierarchy found in the training trials",
    "csp",
    wording="a tree of CSP classifiers, whose hierarchy is found in the training trials",
)
def _learned_tree(request: Request) -> Steps:
    return [_raw_covariances(), ("tree", est.LearnedTree(est.MultiCSP()))]


@_built_in(
    "task-tree",
    _OURS,
    "Tree of multi-csp with your hierarchy, as in task-tree(tree=[rest, [left, right]])",
    "csp",
    wording="a tree of CSP classifiers, whose hierarchy was given",
    is_default=False,
)
def _task_tree(request: Request) -> Steps:
    tasks = _class_names(request)
    return [_raw_covariances(), ("nodes", est.TaskTree(tasks, est.MultiCSP(), tasks=tasks))]


@_built_in(
    "eegnet",
    _REFERENCE,
    "Braindecode's EEGNet; needs the deep extra, and runs only when named",
    "eegnet",
    "braindecode",
    wording="Braindecode's EEGNet-8,2, stopped early on a fifth of the training trials",
    libraries=("braindecode", "skorch", "torch"),
    is_default=False,
)
def _eegnet(request: Request) -> Steps:
    from mibench.estimators._eegnet import EEGNetClassifier, NetworkRate

    sfreq = request.sfreq()
    _require_braindecode(request)
    return [("resample", NetworkRate(sfreq)), ("net", EEGNetClassifier())]


@_built_in(
    "braindecode",
    _REFERENCE,
    "any Braindecode model, such as Deep4Net, which also runs by that name; as eegnet",
    "braindecode",
    wording="a Braindecode model, by default ShallowFBCSPNet, stopped early on a fifth of the "
    "training trials",
    libraries=("braindecode", "skorch", "torch"),
    is_default=False,
)
def _braindecode(request: Request) -> Steps:
    from mibench.estimators._eegnet import BraindecodeClassifier

    sfreq, names = request.sfreq(), request.channels()
    _require_braindecode(request)
    described = request.info["chs"] if request.info else ()
    channels = [
        {key: channel[key] for key in ("ch_name", "loc")} | {"kind": "eeg"}
        for channel in described
        if channel["ch_name"] in names
    ]
    return [("net", BraindecodeClassifier(sfreq=sfreq, channels=channels))]


@_built_in(
    "rct-ts-lr",
    _TRANSFER,
    "ts-lr after re-centring each subject on its training trials",
    "recentring",
    "tangent",
    "oas",
    is_default=False,
)
def _rct_ts_lr(request: Request) -> Steps:
    from mibench.estimators._alignment import Recentring

    return [_oas_covariances(), ("recentre", Recentring()), *_tangent_logistic()]


@_built_in(
    "ea-csp-lda",
    _TRANSFER,
    "csp-lda after Euclidean alignment of each session and tested batch",
    "alignment",
    "csp",
    "oas",
    is_default=False,
)
def _ea_csp_lda(request: Request) -> Steps:
    return _aligned(_csp_lda(request))


@_built_in(
    "ea-ts-lr",
    _TRANSFER,
    "ts-lr after Euclidean alignment of each session and tested batch",
    "alignment",
    "tangent",
    "oas",
    is_default=False,
)
def _ea_ts_lr(request: Request) -> Steps:
    return _aligned(_ts_lr(request))


@_built_in(
    "mdwm",
    _TRANSFER,
    "OAS covariances, pyRiemann's minimum distance to means of subject and others",
    "mdwm",
    "oas",
    is_default=False,
)
def _mdwm(request: Request) -> Steps:
    from pyriemann.transfer import MDWM

    return [_oas_covariances(), ("mdwm", est.WithDomains(MDWM(0.5, "target")))]


def _first_auto(request: Request, adaptive: bool = False) -> Steps:
    stack = est.EvidenceStack(adaptive=adaptive)
    return [("views", est.TrialViews(request.sfreq())), ("stack", stack)]


def _declare_auto(version: int, builder: Callable[..., Steps], wording: str) -> None:
    """Under these names a version stays as it is."""
    for name, adaptive in (("auto", False), ("auto-adaptive", True)):
        _built_in(
            f"{name}-v{version}",
            _OURS,
            f"Version {version} of {name}, which later releases keep; runs only when named",
            wording=wording + ", with each session re-centred without labels" * adaptive,
            is_default=False,
        )(partial(builder, adaptive=adaptive))


_declare_auto(1, _first_auto, _AUTO_WORDING)
_declare_auto(2, _auto, f"{_AUTO_WORDING}, starting from a model of coupling between near channels")


@_built_in("dummy", _OURS, "Baseline: always the commonest training class")
def _dummy(request: Request) -> Steps:
    return [("trials", est.TrialArray()), ("majority", est.MajorityClass())]


#: What a run takes when it names no pipeline. It must follow the last declaration.
DEFAULTS = tuple(name for name, spec in BUILT_IN.items() if spec.is_default)


def _raw_covariances() -> Step:
    return "covariances", est.TrialCovariances()


def _oas_covariances() -> Step:
    return "covariances", est.TrialCovariances("oas")


def _bank_covariances(request: Request) -> Any:
    """The bank is 8-32 Hz under any band of the run's, and spans one of the pipeline's own."""
    from mibench.estimators._filter_bank import BANDS, CovariancesPerBand, FilterBankCovariances
    from mibench.pipelines._own_band import as_bank

    own = request.own_band
    if own and own.bank:
        return CovariancesPerBand()
    bands: Any = as_bank(own).bank if own and own.band else BANDS
    sfreq, needed = request.sfreq(), 2 * bands[0][1]
    if sfreq <= needed:
        raise NotApplicableError(f"fbcsp needs a sampling rate above {needed:g} Hz, not {sfreq:g}.")
    return FilterBankCovariances(sfreq, bands)


def _aligned(steps: Steps) -> Steps:
    from mibench.estimators._alignment import EuclideanAlignment

    return [steps[0], ("align", EuclideanAlignment()), *steps[1:]]


def _require_braindecode(request: Request) -> None:
    try:
        import_module("braindecode")
    except (ImportError, OSError) as error:  # OSError: a torchaudio built for another torch
        raise NotApplicableError(
            f"{request.name} needs Braindecode, which did not load ({error}). "
            "In mibench's folder, run pip install '.[deep]'."
        ) from error


def _pairwise(*steps: Step) -> Step:
    from sklearn.pipeline import Pipeline

    return "pairs", est.OneVsOne(Pipeline(list(steps)))


def _standard_svm() -> Step:
    from mibench.estimators._standard_svm import StandardSVM

    return "svm", StandardSVM()


def _series_classifier() -> Steps:
    gammas = tuple(2.0**power for power in range(-15, 4, 2))
    return [("scale", est.OverallScaler()), ("svm", est.GridSVM((1.0,), gammas))]


def _tangent_logistic() -> Steps:
    from sklearn.linear_model import LogisticRegression

    return [("tangent", est.TangentVectors()), ("logistic", LogisticRegression())]


def _tree(request: Request, tree: tuple[Any, ...]) -> Steps:
    from mibench.estimators._tree import leaves

    tasks = _class_names(request)
    missing = [task for task in tasks if task not in leaves(tree)]
    if missing and len(tasks) > 2:
        raise NotApplicableError(
            f"{request.name} has no leaf for {', '.join(missing)}. With more than two classes, "
            f"each must be one of {', '.join(leaves(tree))}."
        )
    return [_raw_covariances(), ("tree", est.TaskTree(tree, est.MultiCSP(), tasks=tasks))]


def _class_names(request: Request) -> tuple[str, ...]:
    if request.tasks is None:
        raise InputError(f"{request.name} needs the class names. Pass them as tasks=[...].")
    return tuple(sorted({str(task) for task in request.tasks}))


def _correlations(request: Request) -> est.ChannelCorrelations:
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


def _log_ratio_csp(request: Request) -> est.CSPVariances:
    if request.info is not None and len(request.channels()) < 2:
        raise NotApplicableError(
            f"{request.name} needs at least two channels: with one, log(var / Σ var) is always 0."
        )
    return est.CSPVariances()
