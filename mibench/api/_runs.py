"""Runs, audits and reproductions: their signatures. The work is in ``_orchestration``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from mibench._types import Bands, Datasets, NameLists, Pipelines, Schemes, Subjects, Windows
    from mibench.results._results import Results


def run(
    plan: str | Path | None = None,
    *,
    datasets: Datasets | None = None,
    root: str | Path | None = None,
    contrasts: NameLists | None = None,
    pipelines: Pipelines | None = None,
    schemes: Schemes | None = None,
    subjects: Subjects | None = None,
    bands: Bands | None = None,
    windows: Windows | None = None,
    channels: NameLists | None = None,
    train: str | Sequence[str] | None = None,
    test: str | Sequence[str] | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    metric: str | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    jobs: int = 1,
    dask: Client | str | None = None,
    timeout: float | None = None,
    isolate: bool = False,
    debug: bool = False,
    out: str | Path | None = None,
    append: bool = False,
    probe: bool = True,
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
        What :func:`get_pipeline` takes (a name, ``FILE.py:OBJECT``, ``package.module:object``, a
        MOABB pipeline's YAML file, or a variant such as ``"csp3=multi-csp(n_pairs=3)"``),
        estimators, or functions of ``info`` and ``tasks`` that make one. A mapping gives them
        their names, and may give each a ``base`` with ``params``, a ``band`` or a ``sweep``. By
        default, the built-in ones but the networks and those for transfer.
    schemes : list, default=["within-session"]
        How trials are split: names, or splitters of scikit-learn's or MOABB's kind, as objects
        or as ``FILE.py:OBJECT``.
    subjects : str or list, optional
        The subjects to use, as in ``"1-5,9"``.
    train, test : str, optional
        The sides of ``holdout``, as in ``"session=1-3"``, or of ``cross-dataset``, as in
        ``"dataset=A"``. For ``learning-curve``, ``transfer`` and ``calibration``, ``train`` is
        the numbers of trials per class, as in ``"5,10,20"``.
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
    timeout : float, optional
        Fail a cell that takes more seconds than this. The work is then done in worker processes.
    isolate : bool, default=False
        Fit your own pipelines in a worker process even if ``jobs`` is 1, as the command line
        does, so that a crash fails only their cells.
    debug : bool, default=False
        Work in this process, and let a pipeline's exception through.
    out : path-like, optional
        The results folder. Cells already in its store are not computed again. Without it,
        nothing is written.
    append : bool, default=False
        Keep the folder's other rows in its files.
    probe : bool, default=True
        Fit a fold of each pipeline that is not built in again, to verify its stored cells and to
        see whether it remembers other folds or reads the test trials. Without it, the results
        say that this was not checked.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    Results
        A cell that fails has a row that says why, and stops no other.

    Examples
    --------
    >>> import mibench
    >>> results = mibench.run(datasets="Demo", subjects="1", sessions=1, pipelines="csp-lda")
    >>> results.scores[["contrast", "status"]].iloc[0].tolist()
    ['left_hand,right_hand', 'ok']
    """
    arguments = dict(locals())
    from mibench.api._orchestration import carry_out_run

    return carry_out_run(**arguments)


def audit(
    plan: str | Path | None = None,
    *,
    datasets: Datasets | None = None,
    root: str | Path | None = None,
    contrasts: NameLists | None = None,
    pipelines: Pipelines | None = None,
    schemes: Schemes | None = None,
    subjects: Subjects | None = None,
    bands: Bands | None = None,
    windows: Windows | None = None,
    channels: NameLists | None = None,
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
    dask: Client | str | None = None,
    timeout: float | None = None,
    isolate: bool = False,
    debug: bool = False,
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Check whether the scores of a run can be believed.

    Parameters
    ----------
    plan, datasets, root, contrasts, schemes, subjects, bands, windows, channels : optional
        What to audit, as in :func:`run`.
    train, test, folds, repeats, seed, metric, sessions, effect : optional
        As in :func:`run`.
    jobs, dask, timeout, isolate, debug, progress : optional
        Likewise.
    pipelines : list or mapping, optional
        Each gets its own permutation test, and is scored again without any eye or muscle
        activity that is flagged. By default, ``csp-lda``.
    permutations : int, default=200
        The shuffles of the labels in each permutation test; 0 leaves that test out.
    out : path-like, optional
        The results folder, which gets ``audit.json``. Without it, nothing is written.

    Returns
    -------
    DataFrame
        A row for each ``check`` and ``subject``. ``flagged`` means that there is a reason not to
        believe the score, and ``message`` gives it. A check that could not be made is not
        ``applicable``, and has not been passed. The rows of ``permutation`` also hold the test of
        the mean over subjects, in ``p_group`` and ``p_group_adjusted``.

    Examples
    --------
    >>> import mibench
    >>> rows = mibench.audit(datasets="Demo", subjects="1", sessions=1, permutations=0)
    >>> rows["check"].unique().tolist()
    ['permutation', 'order', 'duplicates', 'pre-cue', 'muscle', 'eyes']
    """
    arguments = dict(locals())
    from mibench.api._orchestration import carry_out_audit

    return carry_out_audit(**arguments)


def reproduce(
    study: str | Path,
    *,
    root: str | Path | None = None,
    subjects: Subjects | None = None,
    repeats: int | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    jobs: int = 1,
    dask: Client | str | None = None,
    timeout: float | None = None,
    isolate: bool = False,
    debug: bool = False,
    out: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run a paper's protocol, and write a page with its tables, claims and figures.

    Parameters
    ----------
    study : str or path-like
        A built-in study, or the path of a plan with a ``study`` section.
    root : path-like, optional
        The folder of its recordings. Without it they are simulated, which is no replication.
    subjects, repeats, sessions, effect : optional
        As in :func:`run`.
    jobs, dask, timeout, isolate, debug, progress : optional
        Likewise.
    out : path-like, optional
        The results folder. By default, ``mibench-results/STUDY``.

    Examples
    --------
    >>> import mibench
    >>> results = mibench.reproduce("Jahangiri2018", subjects="1", out="speech")
    >>> results.scores["status"].tolist()
    ['ok', 'ok']
    """
    arguments: dict[str, Any] = dict(locals(), out=out or Path("mibench-results", Path(study).stem))
    from mibench.api._orchestration import carry_out_run

    return carry_out_run(arguments.pop("study"), as_study=True, **arguments)
