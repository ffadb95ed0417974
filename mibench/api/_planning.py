"""Before recording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mibench._errors import InputError
from mibench.api._analysis import read_any

if TYPE_CHECKING:
    import pandas as pd

    from mibench.results._results import Results


def design(
    difference: float = 0.05,
    *,
    pilot: Results | pd.DataFrame | str | Path | None = None,
    where: Mapping[str, object] | None = None,
    accuracy: float | None = None,
    spread: float | None = None,
    subjects: str | int | Sequence[int] | None = None,
    trials: str | int | Sequence[int] | None = None,
    alpha: float = 0.05,
    power: float = 0.8,
    tasks: str | Sequence[str] | None = None,
    runs: int | None = None,
    seed: int = 42,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Say how many people and trials it takes to show that one paradigm beats another.

    Each person does both, each with two classes, and a paired t-test compares their accuracies.

    Parameters
    ----------
    difference : float, default=0.05
        The mean difference in accuracy to be shown.
    pilot : Results, DataFrame or path-like, optional
        Earlier scores, which give ``accuracy`` and ``spread``.
    where : mapping, optional
        Keep only the pilot's rows with these values. Of the rest, the best pipeline is used.
    accuracy : float, default=0.7
        The weaker paradigm's mean.
    spread : float, default=0.05
        The SD over people of their true difference. The noise of a score is added to it.
    subjects, trials : str or list of int, optional
        The counts to try. Trials are per task.
    alpha, power : float, default=0.05, 0.8
        The two-tailed test's level, and the power that ``needed`` is for.
    tasks : str or list of str, optional
        Also write trial orders for these, a card, and a list of what to record.
    runs : int, optional
        A subject's runs in those orders. By default, as many as keep each to 40 trials or so.
    seed : int, default=42
        Of the orders.
    out : path-like, optional
        The folder for the table, the figure and those files. Without it, nothing is written.

    Returns
    -------
    DataFrame
        A row per design: ``subjects``, ``trials`` and ``power``, and the subjects ``needed`` with
        those trials. With a pilot, ``power_low`` is the power at the upper 80% limit of its
        spread. The orders are for the ``chosen`` row: the middle count of trials, with the
        subjects that it needs, or with the one count that was given.

    Examples
    --------
    >>> import mibench
    >>> mibench.design(0.1, subjects=12, trials=60)["power"].round(2).tolist()
    [0.97]
    """
    from mibench.stats._scores_csv import write_scores
    from mibench.studies._design import designs, population, write_protocol

    if tasks is not None and out is None:
        raise InputError("The orders of 'tasks' need a folder to go to. Give out.")
    found = None if pilot is None else read_any(pilot)
    people = population(getattr(found, "scores", found), where, accuracy, spread)
    table = designs(difference, people, subjects, trials, alpha, power)
    if out is None:
        return table
    from mibench.report._plot_style import save
    from mibench.report._power_plot import power_figure

    folder = Path(out).expanduser()
    try:
        if tasks is not None:
            write_protocol(folder, table, tasks, runs, seed)
        write_scores(table, folder / "power.csv")
        save(power_figure(table, power), folder / "power.png")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Use another --out."
        ) from None
    return table
