"""The public functions: they join the parts, and do nothing else.

Each imports its parts when called, since MOABB and matplotlib take seconds to load.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._errors import InputError, MibenchWarning

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from matplotlib.figure import Figure
    from moabb.datasets.base import BaseDataset
    from numpy.typing import ArrayLike

    from mibench.data._dataset import Dataset
    from mibench.evaluation._results import Results
    from mibench.evaluation._workers import Workers
    from mibench.paradigms._paradigm import Paradigm

_CARDS_OWN: Any = "card"


def get_dataset(
    name: str | Path | BaseDataset,
    *,
    root: str | Path | None = None,
    subjects: Any = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> BaseDataset:
    """Open a dataset for MOABB or for :func:`run`.

    Parameters
    ----------
    name : str or path-like
        A built-in dataset, the path of a card, or the name of one of MOABB's own datasets.
    root : path-like, optional
        The folder of the card's files, in place of its ``root``.
    subjects : str or list, optional
        The subjects to keep, as in ``"1-5,9"``.
    sessions, effect, seed : optional
        For a simulation: the number of days, the scale of its effects (0 is a true null), and
        its seed.
    """
    from mibench._labels import parse_labels
    from mibench.data._catalogue import open_source
    from mibench.data._dataset import dataset_of

    source = open_source(name, root=root, sessions=sessions, effect=effect, seed=seed)
    return dataset_of(source if subjects is None else source.only(parse_labels(subjects)))


def dataset_from_arrays(
    X: ArrayLike,
    y: ArrayLike,
    *,
    sfreq: float,
    channels: Sequence[str] | None = None,
    subjects: ArrayLike | None = None,
    sessions: ArrayLike | None = None,
    runs: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    unit: str | None = None,
    start: float = 0.0,
    name: str = "Arrays",
    **card: Any,
) -> Dataset:
    """Make a dataset of trials that are already cut, given in recording order.

    Parameters
    ----------
    X : array of shape (trials, channels, samples)
        The trials.
    y : array of shape (trials,)
        Each trial's task.
    sfreq : float
        The sampling rate, in Hz.
    channels : sequence of str, optional
        The channels' names.
    subjects, sessions, runs : array of shape (trials,), optional
        Where each trial belongs.
    groups : array of shape (trials,), optional
        A session's trials with the same value, such as slices of one cue, share a fold.
    unit : str, optional
        ``"V"``, ``"mV"`` or ``"uV"``. By default it is inferred from the amplitude.
    start : float, default=0.0
        The time of a trial's first sample, in seconds from its marker.
    name : str, default="Arrays"
        The dataset's name in the results.
    **card
        Other keys of a card, such as ``band``, ``window`` or ``slices``.
    """
    from mibench.data._dataset import Dataset
    from mibench.data._memory import source_from_arrays

    per_trial = {"subjects": subjects, "sessions": sessions, "runs": runs, "groups": groups}
    source = source_from_arrays(
        X,
        y,
        sfreq=sfreq,
        channels=channels,
        start=start,
        unit=unit,
        per_trial=per_trial,
        card={"name": name, **card},
    )
    return Dataset(source)


def dataset_from_epochs(epochs: Mapping[Any, Any], *, name: str = "Epochs", **card: Any) -> Dataset:
    """Make a dataset of MNE ``Epochs``. Their event names are the tasks.

    Parameters
    ----------
    epochs : mapping
        For each subject its ``Epochs``, or a mapping from sessions to ``Epochs``. The metadata
        columns ``session``, ``run`` and ``group`` are used where present.
    name : str, default="Epochs"
        The dataset's name in the results.
    **card
        Other keys of a card, such as ``band``, ``window`` or ``slices``.
    """
    from mibench.data._dataset import Dataset
    from mibench.data._memory import source_from_epochs

    if not isinstance(epochs, Mapping) or not epochs:
        raise InputError("Give a mapping from subjects to their Epochs, as in {'anna': epochs}.")
    return Dataset(source_from_epochs(epochs, {"name": name, **card}))


def get_paradigm(
    dataset: str | Path | BaseDataset,
    contrast: str | None = None,
    *,
    band: Any = _CARDS_OWN,
    window: Any = None,
    channels: str | Sequence[str] | None = None,
) -> Paradigm:
    """Make the MOABB paradigm that cuts a dataset's trials as its card says.

    Parameters
    ----------
    dataset : dataset, str or path-like
        A dataset, or what :func:`get_dataset` takes.
    contrast : str, optional
        The classes, as in ``"left+left_speech,right+right_speech"``. By default, the card's first.
    band, window, channels : optional
        In place of the card's, as in ``(8, 30)``, ``(0.5, 3.5)`` and ``["C3", "C4"]``.
        ``band=None`` means no filter.
    """
    from mibench.paradigms._paradigm import Paradigm

    changes = {"window": window, "channels": channels}
    changes = {key: value for key, value in changes.items() if value is not None}
    if band is not _CARDS_OWN:
        changes["band"] = band
    opened = get_dataset(dataset) if isinstance(dataset, str | Path) else dataset
    return Paradigm(opened, contrast, changes)


def get_pipeline(
    name: str, *, info: mne.Info | None = None, tasks: Sequence[str] | None = None
) -> Any:
    """Make an unfitted scikit-learn pipeline.

    Parameters
    ----------
    name : str
        A name from ``mibench list pipelines``, ``FILE.py:OBJECT``, ``package.module:object`` or
        a MOABB pipeline's YAML file. Parameters may follow, as in ``"multi-csp(n_pairs=1)"``.
    info : mne.Info, optional
        The channels' names and the rate, for the pipelines that need them.
    tasks : sequence of str, optional
        The classes' names, for the pipelines that need them.
    """
    from mibench.pipelines._registry import find_entry

    return find_entry(name).build(info, tasks)


def check(pipeline: Any) -> pd.DataFrame:
    """Try a pipeline on small simulated trials, and explain each failure.

    Parameters
    ----------
    pipeline : str, estimator or callable
        One of what :func:`run` takes as ``pipelines``.

    Returns
    -------
    DataFrame
        A row for each ``check``, with its ``status``, a ``message`` and any ``traceback``. The
        status is ``passed``, ``failed``, ``declared`` (the pipeline says that the check is not
        for it) or ``skipped`` (after another's failure).
    """
    from mibench.evaluation.check._runner import check_entry
    from mibench.pipelines._registry import find_entries

    entries = find_entries(pipeline)
    if len(entries) != 1:
        raise InputError(f"check takes one pipeline, not {len(entries)}. Call it for each.")
    return check_entry(entries[0])


def run(
    plan: str | Path | None = None,
    *,
    datasets: Any = None,
    root: str | Path | None = None,
    contrasts: Any = None,
    pipelines: Any = None,
    schemes: Any = None,
    subjects: Any = None,
    bands: Any = None,
    windows: Any = None,
    channels: Any = None,
    train: str | Sequence[str] | None = None,
    test: str | Sequence[str] | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    metric: str | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    jobs: int = 1,
    dask: Any = None,
    out: str | Path | None = None,
    append: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Score every pipeline on every dataset, contrast, band, window, channel set and scheme.

    Parameters
    ----------
    plan : str or path-like, optional
        A built-in plan or a plan's path. The other arguments take the place of its keys.
        With neither a plan nor datasets, the demo runs.
    datasets : list, optional
        Datasets, or what :func:`get_dataset` takes.
    root : path-like, optional
        The folder of the cards' files.
    contrasts, bands, windows, channels : list, optional
        What to sweep. By default, each card's own.
    pipelines : list or mapping, optional
        Names, ``FILE.py:OBJECT``, estimators, or functions of ``info`` and ``tasks`` that make
        one. A mapping gives them their names. By default, the built-in ones.
    schemes : list of str, default=["within-session"]
        How trials are split.
    subjects : str or list, optional
        The subjects to use, as in ``"1-5,9"``.
    train, test : str, optional
        The sides of ``holdout``, as in ``"session=1-3"``.
    folds, repeats, seed : int, default=5, 1, 42
        For the schemes that have them.
    metric : str, optional
        What ``score`` is. By default ROC-AUC for two classes, and accuracy for more.
    sessions, effect : optional
        For simulated datasets, as in :func:`get_dataset`.
    jobs : int, default=1
        The number of processes; -1 is one for each core.
    dask : distributed.Client or str, optional
        Send the work to a Dask cluster: a client, a scheduler's address, or ``"local"``.
    out : path-like, optional
        The results folder. Cells already in its store are not computed again. Without it,
        nothing is written.
    append : bool, default=False
        Keep the folder's other rows in its files.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    Results
        A cell that fails has a row that says why, and stops no other.
    """
    from mibench.evaluation._workers import open_workers

    flags = {"datasets": datasets, "root": root, "subjects": subjects, "contrasts": contrasts}
    flags |= {"bands": bands, "windows": windows, "channels": channels, "pipelines": pipelines}
    flags |= {"schemes": schemes, "train": train, "test": test, "folds": folds, "repeats": repeats}
    flags |= {"seed": seed, "metric": metric, "sessions": sessions, "effect": effect}
    return _carry_out(plan, flags, open_workers(jobs, dask), out, progress, append)


def audit(
    plan: str | Path | None = None,
    *,
    datasets: Any = None,
    root: str | Path | None = None,
    contrasts: Any = None,
    pipelines: Any = None,
    schemes: Any = None,
    subjects: Any = None,
    bands: Any = None,
    windows: Any = None,
    channels: Any = None,
    train: str | Sequence[str] | None = None,
    test: str | Sequence[str] | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    metric: str | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    permutations: int = 200,
    jobs: int = 1,
    dask: Any = None,
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Check whether the scores of a run can be believed.

    Parameters
    ----------
    pipelines : list or mapping, optional
        Each gets its own permutation test. By default, ``csp-lda``.
    permutations : int, default=200
        The shuffles of the labels in each permutation test; 0 leaves that test out.
    out : path-like, optional
        The results folder, which gets ``audit.json``. Without it, nothing is written.

    The other parameters are those of :func:`run`.

    Returns
    -------
    DataFrame
        A row for each ``check`` and ``subject``. ``flagged`` means that there is a reason not to
        believe the score, and ``message`` gives it. A check that could not be made is not
        ``applicable``, and has not been passed.
    """
    from mibench.evaluation import _folder
    from mibench.evaluation._conditions import resolve
    from mibench.evaluation._plan import make_plan
    from mibench.evaluation._store import Store
    from mibench.evaluation._workers import open_workers
    from mibench.evaluation.audit._runner import audit_studies, with_default_pipeline
    from mibench.evaluation.audit._table import as_frame, read_rows, write_rows

    flags = {"datasets": datasets, "root": root, "subjects": subjects, "contrasts": contrasts}
    flags |= {"bands": bands, "windows": windows, "channels": channels, "pipelines": pipelines}
    flags |= {"schemes": schemes, "train": train, "test": test, "folds": folds, "repeats": repeats}
    flags |= {"seed": seed, "metric": metric, "sessions": sessions, "effect": effect}
    asked = with_default_pipeline(make_plan(plan, flags))
    studies = resolve(asked)
    folder = None if out is None else Path(out).expanduser().resolve()
    with open_workers(jobs, dask) as workers, _folder.holding(folder) if folder else nullcontext():
        earlier = read_rows(folder) if folder else []
        store = Store(folder and folder / "store")
        rows = audit_studies(asked, studies, store, permutations, workers, progress)
        if folder:
            write_rows(folder, earlier, rows)
        if folder and _folder.has_results(folder):
            from mibench.report._page import refresh_page

            refresh_page(folder)
    return as_frame(rows)


def reproduce(
    study: str | Path,
    *,
    root: str | Path | None = None,
    subjects: Any = None,
    repeats: int | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    jobs: int = 1,
    dask: Any = None,
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run a paper's protocol, and write a page with its tables, claims and figures.

    ``study`` is a built-in study, or the path of a plan with a ``study`` section. Without ``root``
    its recordings are simulated, which is no replication. ``out`` is ``mibench-results/STUDY`` by
    default, and the other parameters are those of :func:`run`.
    """
    from mibench.evaluation._workers import open_workers

    flags = {"root": root, "subjects": subjects, "repeats": repeats}
    flags |= {"sessions": sessions, "effect": effect}
    out = out or Path("mibench-results", Path(study).stem)
    return _carry_out(study, flags, open_workers(jobs, dask), out, progress, as_study=True)


def simulate(
    name: str | Path,
    out: str | Path,
    *,
    format: str = "edf",
    subjects: Any = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> Path:
    """Write a card's simulation to ``out`` as ordinary files, and return the path of their card.

    ``format`` is ``"edf"``, ``"fif"`` or ``"brainvision"``. The other parameters are those of
    :func:`get_dataset`.
    """
    from mibench.data._export import simulate as export

    return export(
        name, out, format=format, subjects=subjects, sessions=sessions, effect=effect, seed=seed
    )


def inspect(
    path: str | Path, *, root: str | Path | None = None, subjects: Any = None
) -> dict[str, Any]:
    """Describe a recording, or the trials of a dataset.

    Parameters
    ----------
    path : str or path-like
        A recording, the path of a card, or a dataset's name.
    root, subjects : optional
        For a dataset, as in :func:`get_dataset`.

    Returns
    -------
    dict
        ``sfreq``, ``channels`` (EEG only), ``markers`` (text to count) and ``warnings``. A file
        adds its ``duration``, and a dataset ``trials`` and ``unused_markers``, among others.
    """
    from mibench._labels import parse_labels
    from mibench._shipped import shipped
    from mibench.data._catalogue import open_source
    from mibench.data.survey._file import inspect_file
    from mibench.paradigms._inspection import inspect_source

    file = Path(path).expanduser()
    if file.suffix.lower() in (".yaml", ".yml"):
        path = file
    elif path not in shipped("datasets") and (file.suffix or file.is_file()):
        if not file.exists():
            raise InputError(f"{file}: no such file. Check the path.")
        if root is not None or subjects is not None:
            raise InputError(f"{file}: a root and subjects apply to cards. Leave them out.")
        return inspect_file(file)
    source = open_source(path, root=root)
    return inspect_source(source if subjects is None else source.only(parse_labels(subjects)))


def import_folder(folder: str | Path, out: str | Path, *, overwrite: bool = False) -> Path:
    """Write a commented card for a folder of recordings, and return its path.

    What the files cannot settle is noted in the card, and given as a :class:`MibenchWarning`.

    Parameters
    ----------
    folder : path-like
        The recordings, in any layout. They are only read.
    out : path-like
        The card to write, ending in ``.yaml``.
    overwrite : bool, default=False
        Whether a card that is already there may be replaced.
    """
    from mibench.data.survey._import import import_folder as write_card

    card = Path(out).expanduser()
    for doubt in write_card(Path(folder).expanduser(), card, overwrite):
        warnings.warn(doubt, MibenchWarning, stacklevel=2)
    return card


def plot(
    dataset: str | Path | BaseDataset,
    kind: str,
    *,
    results: Results | None = None,
    subjects: Any = None,
    **settings: Any,
) -> Figure:
    """Draw one of the papers' kinds of figure from any dataset.

    Parameters
    ----------
    dataset : dataset, str or path-like
        A dataset, or what :func:`get_dataset` takes.
    kind : str
        ``ersp``, ``grand-average``, ``scalp-maps``, ``csp-patterns``, ``correlations``,
        ``selected-features``, ``confusion`` or ``tree-nodes``.
    results : Results, optional
        For the kinds that show predictions.
    subjects : str or list, optional
        The subjects to use.
    **settings
        The kind's own, as in a plan's ``figures``.
    """
    from mibench.report.figures import plot as draw

    return draw(dataset, kind, results=results, subjects=subjects, **settings)


def load_results(folder: str | Path) -> Results:
    """Read the results folder of an earlier run."""
    from mibench.evaluation._folder import load

    return load(Path(folder).expanduser())


def compare(
    results: Results | pd.DataFrame | str | Path,
    by: str = "pipeline",
    a: object = None,
    b: object = None,
    *,
    where: Mapping[str, object] | None = None,
    metric: str | None = None,
    margin: float | None = None,
    within_subject: bool = False,
    across_datasets: bool = False,
) -> pd.DataFrame:
    """Test ``a`` − ``b`` over subjects, or every pair of values of a column.

    Parameters
    ----------
    results : Results, DataFrame or path-like
        Results, their folder, or any table or CSV file of scores.
    by : str, default="pipeline"
        The column whose values are compared.
    a, b : optional
        The two values. By default every pair, the higher mean first.
    where : mapping, optional
        Keep only the rows with these values.
    metric : str, optional
        The column of scores. By default ``score``, else ``accuracy``.
    margin : float, optional
        Also test whether the difference lies within ± this much.
    within_subject : bool, default=False
        Test over the folds of each subject and session instead. It needs a run's predictions.
    across_datasets : bool, default=False
        Pool each pair's difference over the datasets, with random effects.
    """
    from mibench.evaluation._results import Results
    from mibench.stats._across import meta_analysis
    from mibench.stats._compare import compare as compare_table
    from mibench.stats._table import read_scores

    if isinstance(results, str | Path):
        results = load_results(results) if Path(results).is_dir() else read_scores(results)
    if isinstance(results, Results):
        return results.compare(
            by,
            a,
            b,
            where=where,
            metric=metric,
            margin=margin,
            within_subject=within_subject,
            across_datasets=across_datasets,
        )
    if within_subject:
        raise InputError(
            "A test within subjects needs each fold's predictions, which a table of scores "
            "lacks. Give a results folder."
        )
    table = compare_table(results, by, a, b, where=where, metric=metric, margin=margin)
    return meta_analysis(table) if across_datasets else table


def make_report(*results: str | Path, out: str | Path | None = None) -> Path:
    """Write the page of one or more results folders, with exports, and return the page's path.

    Tables, figures and a methods paragraph go to ``export/``, beside the page.

    Parameters
    ----------
    *results : path-like
        Results folders. Those whose cells cannot be paired are refused.
    out : path-like, optional
        A folder for the merged results, which leaves the others as they are. By default a
        single folder is its own, and several go to ``mibench-report``.
    """
    from mibench.report._report import make_report as publish

    return publish([Path(folder) for folder in results], None if out is None else Path(out))


def available(kind: str, *, everything: bool = False) -> dict[str, str]:
    """Name and describe the ``datasets``, ``pipelines``, ``plans`` or ``schemes``.

    Those of installed packages follow the built-in ones, and are not imported. ``everything``
    adds MOABB's imagery datasets, with their tasks.
    """
    from mibench._errors import unknown
    from mibench._plugins import plugin_descriptions
    from mibench._shipped import descriptions
    from mibench.evaluation._catalogue import SCHEMES
    from mibench.pipelines._catalogue import DESCRIPTIONS

    kinds: dict[str, Callable[[], dict[str, str]]] = {
        "datasets": lambda: descriptions("datasets"),
        "pipelines": DESCRIPTIONS.copy,
        "plans": lambda: descriptions("evaluations"),
        "schemes": SCHEMES.copy,
    }
    if kind not in kinds:
        raise InputError(unknown("list", kind, kinds))
    found = kinds[kind]()
    if everything and kind == "datasets":
        from mibench.data._catalogue import moabb_datasets

        found |= moabb_datasets()
    if kind in ("datasets", "pipelines"):
        found |= plugin_descriptions(kind, found)
    return found


def _carry_out(
    name: str | Path | None,
    flags: dict[str, Any],
    workers: AbstractContextManager[Workers],
    out: str | Path | None,
    progress: Callable[[float], None] | None,
    append: bool = False,
    as_study: bool = False,
) -> Results:
    from mibench.evaluation import _folder
    from mibench.evaluation._conditions import resolve
    from mibench.evaluation._plan import make_plan
    from mibench.evaluation._runner import evaluate
    from mibench.evaluation._store import Store
    from mibench.evaluation._watching import watch
    from mibench.report._page import write_page

    started = time.time_ns()
    plan = make_plan(name, flags)
    if as_study and not (plan.study and len({str(entry.name) for entry in plan.datasets}) == 1):
        raise InputError(f"{name} is no study's plan: it needs a 'study' section and one dataset.")
    if append and out is None:
        raise InputError("append needs a results folder to add to. Give out.")
    studies = resolve(plan)
    folder = None if out is None else Path(out).expanduser().resolve()
    with workers as opened, _folder.holding(folder) if folder else nullcontext():
        store = Store(folder and folder / "store")
        inputs = folder and watch(name, plan, studies, folder, started)
        earlier = folder and append and _folder.has_results(folder) and _folder.load(folder)
        results = evaluate(plan, studies, store, opened, progress)
        if folder:
            results = _folder.appended(earlier, results) if earlier else results
            results._inputs = inputs or None
            _folder.save(results, folder)
            study = None
            if as_study and plan.study:
                from mibench.report._study import study_section

                study = study_section(studies[0].source, plan.study, results, store, opened)
            page = folder / "index.html"
            write_page(page, results.scores, results.predictions, results.manifest, study)
    for message in results._warnings():
        warnings.warn(message, MibenchWarning, stacklevel=3)
    return results
