"""Is A better than B for this person? Tests over the folds of one session."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mibench._english import sentences
from mibench._errors import InputError
from mibench._keys import RECIPE_COLUMNS
from mibench._labels import natural_key
from mibench.stats import _confusion, _remarks, _scores
from mibench.stats._compare import check_margin, pairs_asked, tabulate
from mibench.stats._confusion import COUNTED_METRICS
from mibench.stats._one_comparison import OTHER_FOLDS, NotComparable, comparison_row
from mibench.stats._scheme_traits import scheme_class
from mibench.stats._scores import Label
from mibench.stats._tests import Inference, Scores, corrected_test

_KEEP_FOLDS = ("pipeline", *RECIPE_COLUMNS)
_OF_TRIAL = ("run", "trial", "onset", "true", "repeat", "fold")


class _Folds(NamedTuple):
    """One cell: its row of scores, and each fold's score, size and fingerprint."""

    row: Mapping[Any, Any]
    scores: Scores
    sizes: Scores
    trials: bytes


def compare_within_subject(
    predictions: pd.DataFrame,
    scores: pd.DataFrame,
    by: str = "pipeline",
    a: Label | None = None,
    b: Label | None = None,
    *,
    where: Mapping[str, object] | None = None,
    metric: str | None = None,
    margin: float | None = None,
) -> pd.DataFrame:
    """Test A − B in each subject and session, by the corrected resampled t-test.

    Folds share training trials, so the variance of the mean of k differences is taken as
    s² (1/k + n_test/n_train) (Nadeau and Bengio, 2003). A result holds for that session only.

    Parameters
    ----------
    predictions : DataFrame
        A row per tested trial, with its ``repeat`` and ``fold``.
    scores : DataFrame
        A row per cell. ``samples`` is the number of trials that a fold trains and tests on.
    by : {"pipeline", "band", "window", "channel_set"}, default="pipeline"
        The column whose values are compared. Both sides must have the same folds.
    a, b, where, margin : optional
        As in :func:`compare`.
    metric : {"accuracy", "balanced_accuracy", "kappa"}, optional
        The score of each fold; by default accuracy.

    Returns
    -------
    DataFrame
        The columns of :func:`compare`, with ``subject`` and ``session``. ``n`` counts folds.

    References
    ----------
    .. [1] Nadeau, Bengio (2003). Inference for the generalization error. Machine Learning 52(3),
       239-281.

    Examples
    --------
    >>> import mibench
    >>> results = mibench.run(datasets="Demo", subjects=1, pipelines=["dummy", "csp-lda"])
    >>> tests = compare_within_subject(results.predictions, results.scores)
    >>> tests.loc[0, ["subject", "a", "b"]].tolist()
    ['1', 'csp-lda', 'dummy']
    """
    metric = metric or "accuracy"
    for what, value, choices in (("by", by, _KEEP_FOLDS), ("metric", metric, COUNTED_METRICS)):
        if value not in choices:
            raise InputError(
                f"Within a subject, '{what}' cannot be '{value}'. Use one of {', '.join(choices)}."
            )
    cells = _scores.select(_scores.tidy(scores), where or {})
    for name in (by, "samples"):
        _scores.require_column(cells, name)
    check_margin(margin, 1.0)
    pairs = pairs_asked(cells, by, a, b)
    keys = _confusion.key_columns(predictions, [by, "trial", "repeat", "fold"])
    conditions = [name for name in keys if name != by and name in cells]
    sessions = _sessions(predictions, cells[cells["status"] == "ok"], [*conditions, by], metric)
    rows, left_out = [], []
    for key in sorted(sessions, key=lambda key: [natural_key(part) for part in key]):
        have = sessions[key]
        for first, second in ((have[x], have[y]) for x, y in pairs if x in have and y in have):
            try:
                row = _test(first, second, by, metric, a is None and b is None, margin)
            except NotComparable as reason:
                left_out.append(f"'{first.row[by]}' and '{second.row[by]}' {reason}")
                continue
            condition = {name: _scores.shown(name, first.row[name]) for name in conditions}
            rows.append(condition | row | {"metric": metric})
    if not rows and not left_out:
        left_out.append("No subject and session has predictions of both sides.")
    return tabulate(rows, left_out, by, conditions)


def _sessions(
    predictions: pd.DataFrame, cells: pd.DataFrame, keys: list[str], metric: str
) -> dict[tuple[str, ...], dict[str, _Folds]]:
    """Sort the cells by all of ``keys`` but the last, and then by the last."""
    cell, labels = _confusion.grouped(predictions, keys)
    places = predictions[["repeat", "fold"]].assign(cell=cell)
    fold = places.groupby(["cell", "repeat", "fold"]).ngroup().to_numpy()
    scored = _confusion.counted_scores(_confusion.confusions(predictions, fold)[0])
    values, sizes = scored[metric].to_numpy(), scored["size"].to_numpy()
    trials = predictions[[name for name in _OF_TRIAL if name in predictions]]
    prints = np.zeros(len(scored), np.uint64)
    np.add.at(prints, fold, pd.util.hash_pandas_object(trials, index=False).to_numpy())
    owner = np.zeros(len(scored), int)
    owner[fold] = cell
    edges = np.searchsorted(owner, np.arange(len(labels) + 1))
    rows = dict(zip(_confusion.cell_keys(cells, keys), cells.to_dict("records"), strict=True))
    found: dict[tuple[str, ...], dict[str, _Folds]] = {}
    for index, key in enumerate(_confusion.cell_keys(labels, keys)):
        if key in rows:
            own = slice(edges[index], edges[index + 1])
            folds = _Folds(rows[key], values[own], sizes[own], prints[own].tobytes())
            found.setdefault(key[:-1], {})[key[-1]] = folds
    return found


def _test(
    a: _Folds, b: _Folds, by: str, metric: str, higher_first: bool, margin: float | None
) -> dict[str, Any]:
    hashes = {side.row.get("split_hash", "") for side in (a, b)} - {""}
    if a.trials != b.trials or (by == "pipeline" and len(hashes) > 1):
        raise NotComparable(f"{OTHER_FOLDS} (subject {a.row['subject']}). Compare over subjects.")
    defined = ~np.isnan(a.scores)
    if not defined.any():
        raise NotComparable("have folds that each test one class. Compare accuracy.")
    if higher_first and a.scores[defined].mean() < b.scores[defined].mean():
        a, b = b, a
    x, y, n_test = a.scores[defined], b.scores[defined], a.sizes.mean()
    scheme = scheme_class(a.row.get("scheme"))
    if len(x) < 2:
        found = Inference(note="One fold only: no test is possible.")
    elif scheme.training_grows:
        found = Inference(note="The folds train on growing sets, which this test does not cover.")
    elif scheme.is_point_of_curve:  # its `samples` are the training epochs alone
        found = corrected_test(x, y, n_test / a.row["samples"], margin)
    elif pd.isna(a.row["samples"]) or a.row["samples"] <= n_test:
        raise NotComparable("lack 'samples', the number of training and test trials of a fold.")
    else:
        found = corrected_test(x, y, n_test / (a.row["samples"] - n_test), margin)
    notes = [found.note]
    if not defined.all():
        notes.append("Folds that test one class only are left out.")
    if not np.isnan(found.p) and _scores.shown("repeats", a.row.get("repeats")) not in (None, 1):
        notes.append("With repeated folds, p is somewhat too small.")
    if adaptive_differs := a.row["adaptive"] != b.row["adaptive"]:
        notes.append(_scores.ONE_ADAPTIVE)
    said = (_remarks.bearing_on(side.row["notes"], side.row["reason"], metric) for side in (a, b))
    notes += _remarks.of_sides((a.row[by], b.row[by]), (_remarks.summary([text]) for text in said))
    row = vars(found) | comparison_row((a.row, b.row), (x, y), by, margin)
    return row | {"adaptive_differs": adaptive_differs, "note": sentences(*notes)}
