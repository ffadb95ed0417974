"""What each subject reached: against chance, as an interface, and class by class."""

from functools import cache

import numpy as np
import pandas as pd

from mibench._keys import INTEGER_COLUMNS
from mibench.stats import _confusion, _scores
from mibench.stats._chance import chance_threshold
from mibench.stats._confusion import COUNTED_METRICS

USABLE = 0.7
SLACK = 1e-9  # a mean over folds can miss an exact mark by rounding
_READ = (*COUNTED_METRICS, "n_trials", "chance_level", "trial_seconds")
_COLUMNS = (
    *("n_sessions", "n_trials", "n_classes", "accuracy", "balanced_accuracy", "chance_level"),
    *("chance_threshold", "above_threshold", "usable", "kappa", "bits_per_trial"),
    "bits_per_minute",
)


def per_subject(scores: pd.DataFrame, predictions: pd.DataFrame | None = None) -> pd.DataFrame:
    """Describe each subject's result, as means over that subject's sessions.

    Parameters
    ----------
    scores : DataFrame
        A row per cell, with accuracies as fractions. Cells without a result are left out.
    predictions : DataFrame, optional
        A row per tested trial. Where a cell lacks a score, as when each fold tests one class,
        the score is taken over all its predictions.

    Returns
    -------
    DataFrame
        A row per condition, pipeline and subject. ``chance_threshold`` is binomial, for the
        subject's distinct trials, and approximate: ``above_threshold`` is not a test.
        ``usable`` is a balanced accuracy of 70% or more, and NA unless there are two classes.
        ``bits_per_trial`` is Wolpaw's formula on the row's balanced accuracy, and
        ``bits_per_minute`` needs ``trial_seconds``.

    References
    ----------
    .. [1] Wolpaw et al. (2002). Brain-computer interfaces for communication and control. Clinical
       Neurophysiology 113(6), 767-791.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"subject": [1, 2], "accuracy": [1.0, 0.5], "n_classes": 2})
    >>> per_subject(scores)["bits_per_trial"].tolist()
    [1.0, 0.0]
    """
    cells = _scores.tidy(scores)
    cells = cells[cells["status"] == "ok"]
    keys = [*_scores.condition_columns(cells, "subject"), "subject", "simulated", "adaptive"]
    figures = cells.reindex(columns=_READ).apply(pd.to_numeric, errors="coerce").astype(float)
    if predictions is not None and figures[list(COUNTED_METRICS)].isna().any(axis=None):
        figures = figures.fillna(_pooled(cells, predictions))
    figures["n_classes"] = _scores.class_counts(cells)
    figures["trial_seconds"] = figures["trial_seconds"].where(figures["trial_seconds"] > 0)
    figures["per_trial"] = 1 / figures["n_trials"]

    subject, table = _confusion.grouped(cells, keys)
    sessions = figures.groupby([subject, cells["session"].to_numpy()]).mean().groupby(level=0)
    table = table.join(sessions.mean())
    table["n_sessions"] = sessions.size()
    table["n_trials"] = sessions["n_trials"].sum(min_count=1).round().astype("Int64")
    table["n_classes"] = sessions["n_classes"].max().astype("Int64")
    # The formula is not linear, so it gets the subject's mean, and not each session.
    table["bits_per_trial"] = _scores.wolpaw_bits(
        _scores.hit_rates(table), _scores.class_counts(table)
    )
    table["bits_per_minute"] = table["bits_per_trial"] * 60 / table["trial_seconds"]
    # Sessions weigh alike in the mean, so unequal ones are worth fewer trials than their sum.
    worth = (table["n_sessions"] / table["per_trial"]).round()
    threshold = cache(chance_threshold)
    table["chance_threshold"] = [
        threshold(int(n), rate) if n >= 1 and rate > 0 else np.nan
        for n, rate in zip(worth, table["chance_level"], strict=True)
    ]
    table["above_threshold"] = _reaches(table["accuracy"] - table["chance_threshold"])
    balanced = table["balanced_accuracy"].fillna(table["accuracy"])
    table["usable"] = _reaches((balanced - USABLE).where(table["n_classes"].astype(float) == 2))
    for name in table.columns.intersection(INTEGER_COLUMNS):
        table[name] = pd.Series([_scores.shown(name, text) for text in table[name]], dtype="Int64")
    return table[[*keys, *_COLUMNS]]


def per_class(predictions: pd.DataFrame) -> pd.DataFrame:
    """Give each class's recall and precision, over all of a subject's predictions.

    Parameters
    ----------
    predictions : DataFrame
        A row per tested trial, with ``subject``, ``true`` and ``predicted``.

    Returns
    -------
    DataFrame
        A row per condition, pipeline, subject and ``class``. ``n_tested`` counts a trial once
        for each repeat. The precision of a class that was never predicted is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> trials = pd.DataFrame({"subject": 1, "true": list("aabb"), "predicted": list("abbb")})
    >>> per_class(trials)["recall"].tolist()
    [0.5, 1.0]
    """
    keys = [name for name in _confusion.key_columns(predictions) if name != "session"]
    subject, labels = _confusion.grouped(predictions, keys)
    counts, classes = _confusion.confusions(predictions, subject)
    tested, chosen = counts.sum(axis=2), counts.sum(axis=1)
    row, column = np.nonzero(tested + chosen)
    hits = pd.Series(counts[row, column, column])
    figures = {
        "class": classes[column],
        "n_tested": tested[row, column],
        "recall": hits / tested[row, column],
        "precision": hits / chosen[row, column],
    }
    return labels.iloc[row].reset_index(drop=True).assign(**figures)


def _pooled(cells: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """Score the predictions of each row of ``cells`` as one set."""
    keys = [name for name in _confusion.key_columns(predictions) if name in cells]
    cell, labels = _confusion.grouped(predictions, keys)
    pooled = _confusion.counted_scores(_confusion.confusions(predictions, cell)[0])
    place = {key: index for index, key in enumerate(_confusion.cell_keys(labels, keys))}
    wanted = [place.get(key, -1) for key in _confusion.cell_keys(cells, keys)]
    return pooled.reindex(wanted).set_axis(cells.index)


def _reaches(excess: pd.Series) -> pd.Series:
    return (excess >= -SLACK).astype("boolean").mask(excess.isna())
