"""``explain`` and ``replay``: their signatures. The work is in ``_insight_steps``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from mibench._types import (
        Bands,
        Datasets,
        NameLists,
        Pipelines,
        Schemes,
        Subjects,
        WindowLike,
        Windows,
    )


def explain(
    plan: str | Path | None = None,
    *,
    by: str | Sequence[str] | None = None,
    width: float | None = None,
    step: float | None = None,
    span: WindowLike | None = None,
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
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Say when, at which frequencies, where, and in which tasks the information lies.

    Parameters
    ----------
    plan, datasets, root, contrasts, schemes, subjects, windows, channels : optional
        What to explain, as in :func:`run`.
    by : str or list, optional
        ``"time"``, ``"band"``, ``"channels"``, ``"tasks"`` or ``"time-band"``. By default, those
        of the first four that apply.
    width, step : float, optional
        Of the sliding window, in seconds. By default about a quarter of a trial, and half of that.
    span : str or pair, optional
        The seconds from the marker that the windows cover. By default they start before the
        marker, and end after the trial.
    bands : list, optional
        As in :func:`run`. Several are also the points of ``"band"``, in place of the usual ones.
    pipelines : list or mapping, optional
        By default ``csp-lda``, or ``ts-lr`` for more than two classes. They see power. If the band
        starts below 4 Hz, ``xdawn-ts-lr`` too, which sees evoked waveforms.
    train, test, folds, repeats, seed, metric, sessions, effect : optional
        As in :func:`run`.
    jobs, dask, timeout, isolate, debug, progress : optional
        Likewise. ``timeout`` is for all of a subject's points.
    out : path-like, optional
        The results folder, which gets ``explain/`` with a page, figures and tables. Without it,
        nothing is written.

    Returns
    -------
    DataFrame
        A row for each question (``by``), point (``part`` and ``at``) and ``subject``, with its
        ``score``. ``p`` tests that against chance, and ``p_group`` the mean over subjects. Both
        are corrected for all the points of the part.

    Examples
    --------
    >>> import mibench
    >>> rows = mibench.explain(datasets="Demo", subjects="1", sessions=1, by="time", step=1)
    >>> rows["at"].unique().tolist()
    [-1, 0, 1, 2, 3]
    """
    arguments = dict(locals())
    from mibench.api._insight_steps import carry_out_explain

    return carry_out_explain(**arguments)


def replay(
    plan: str | Path | None = None,
    *,
    no_fire: str | Sequence[str] | None = None,
    width: float = 1.0,
    step: float = 0.1,
    hold: float = 0.5,
    false_rate: float = 2.0,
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
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Train on each subject's earlier runs, and play the later ones as a live system gets them.

    Parameters
    ----------
    plan, datasets, root, subjects, bands, windows, channels : optional
        What to replay, as in :func:`run`.
    no_fire : str or list, optional
        Tasks that must give no command, such as talking or rest.
    width, step : float, default=1, 0.1
        Of the sliding window, in seconds. It is no longer than a trial.
    hold : float, default=0.5
        The seconds for which the evidence must stay above the threshold.
    false_rate : float, default=2
        The false activations a minute that the threshold allows in the training runs.
    contrasts : list, optional
        Each class is a command.
    pipelines : list or mapping, optional
        By default ``csp-lda``, or ``ts-lr`` for more than two commands.
    schemes, train, test : optional
        ``forward``, the default, or a ``holdout`` that trains on earlier runs or sessions.
    metric : str, default="accuracy"
        Of the offline score.
    folds, repeats, seed, sessions, effect : optional
        As in :func:`run`.
    jobs, dask, timeout, isolate, debug, progress : optional
        Likewise. ``timeout`` is for all of a subject's runs.
    out : path-like, optional
        The results folder, which gets ``replay/`` with a page, figures and tables. Without it,
        nothing is written.

    Returns
    -------
    DataFrame
        A row for each condition, ``pipeline`` and ``subject``, with ``hit_rate``,
        ``false_per_minute``, ``latency`` and ``bits_per_minute`` beside the ``offline`` score.
        One that cannot be played has a ``status`` and a ``reason``.

    Examples
    --------
    >>> import mibench
    >>> rows = mibench.replay(datasets="Demo", subjects="1", sessions=1)
    >>> rows[["contrast", "trials", "status"]].to_numpy().tolist()[0]
    ['left_hand,right_hand', 20, 'ok']
    """
    arguments = dict(locals())
    from mibench.api._insight_steps import carry_out_replay

    return carry_out_replay(**arguments)
