"""Any table of scores brought to one form, and the choice of its rows and its metric."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype
from scipy.special import xlogy

from mibench import _labels as labels
from mibench._errors import InputError, unknown
from mibench._keys import CONDITION_COLUMNS, INTEGER_COLUMNS, KEY_COLUMNS, Contrast
from mibench.stats._scores_csv import FLAGS, MEASURES, WORDS

#: Columns added by :func:`with_metric`: the number to analyse, and what kind of number it is.
VALUE, KIND = "_value", "_kind"
#: Rows that differ only in these belong to one subject, and are averaged.
REPLICATES = ("session", "run", "fold", "repeat", "permutation")
ONE_ADAPTIVE = "Only one side reads the unlabelled test trials (adaptive)."
NOT_ON_ONE_SCALE = "These scores are not on one scale: compare the metric kappa or bits_per_trial."

SubjectSession = tuple[str, str]
#: A value of a column, as in ``"csp-lda"``, ``2``, ``(8, 30)`` or ``["left", "right"]``.
Label = str | float | Sequence[str | float | None]

_USUAL_TRIALS, _MOST_TRIALS = 50, 100
_NOT_CONDITIONS = (
    *(*MEASURES, *REPLICATES, *FLAGS),
    *("trial_seconds", "bits_per_trial", *WORDS),
)
_USUAL = {"window": "whole", "channel_set": "all", "folds": "5", "repeats": "1", "seed": "42"}
_DEFAULTS = dict.fromkeys(("session", "status", "reason", "notes", "own_band", *FLAGS), "")


def tidy(scores: pd.DataFrame) -> pd.DataFrame:
    """Copy a table, with its labels as text and the columns that others' tables lack."""
    if "subject" not in scores:
        raise InputError("The scores have no 'subject' column. Add one: the subject is the unit.")
    cells = scores.reset_index(drop=True)
    cells = cells.assign(**{name: fill for name, fill in _DEFAULTS.items() if name not in cells})
    for name in cells.columns.intersection([*KEY_COLUMNS, *WORDS]):
        numbered = name in ("subject", "session", *INTEGER_COLUMNS)
        cells[name] = identities(cells, name) if numbered else cells[name].astype(object).map(_text)
    if (cells["subject"].eq("") & cells["status"].isin(["ok", ""])).any():
        raise InputError("Some scores have no subject. Fill in the 'subject' column in every row.")
    for name in FLAGS:
        cells[name] = cells[name].map(lambda flag: _text(flag).lower() in ("true", "1", "1.0"))
    cells["status"] = cells["status"].replace("", "ok")
    return cells


def identity(column: str, value: object) -> str:
    """Spell a value so that all spellings of it are equal."""
    listed = isinstance(value, list | tuple)
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else _text(value).strip()
    try:
        if column == "band" and (text or value is None):
            return labels.band_label(labels.parse_band(value if listed else text or None))
        if column == "window":
            return labels.window_label(None if value is None else labels.parse_window(text))
    except InputError:  # others' tables may name their bands, as in "alpha"
        return text
    if column == "contrast":
        return str(Contrast.parse(text))
    if column in FLAGS:
        return text.capitalize()
    return text if column in ("pipeline", "dataset") else labels.as_label(text)


def identities(cells: pd.DataFrame, column: str) -> pd.Series:
    """Apply :func:`identity` to a column."""
    texts = [_text(value) for value in cells[column].tolist()]
    spelled = {text: identity(column, text) for text in set(texts)}
    return pd.Series([spelled[text] for text in texts], cells.index, object, name=column)


def require_column(cells: pd.DataFrame, column: str) -> None:
    """Refuse a column that the table lacks."""
    if column not in cells:
        choices = sorted(cells.columns, key=lambda name: name not in KEY_COLUMNS)
        raise InputError(unknown("column", column, choices))


def require_value(cells: pd.DataFrame, column: str, value: object) -> str:
    """Give the identity of a value, or refuse it if no row has it."""
    spellings = [value]
    if column == "contrast" and isinstance(value, str):  # as the page writes it
        spellings.append(value.replace(" vs ", ","))
    elif column == "train":  # as the flag takes it
        spellings.append(f"{value} per class")
    present = set(identities(cells, column))
    for wanted in (identity(column, each) for each in spellings):
        if wanted in present:
            return wanted
    choices = {_text(choice) for choice in cells[column]} - {""}
    message = unknown(column, value, sorted(choices, key=labels.natural_key))
    if column == "contrast":
        message += " To score another, add it to the card's 'contrasts', or run with --contrast."
    raise InputError(message)


def select(cells: pd.DataFrame, where: Mapping[str, object]) -> pd.DataFrame:
    """Keep the rows that meet every filter. A list, or a range of subjects, means any of them."""
    keep = pd.Series(True, index=cells.index)
    for column, value in where.items():
        require_column(cells, column)
        present = identities(cells, column)
        values: Iterable[object] = [value]
        if not present.eq(identity(column, value)).any():
            if column in ("subject", "session"):
                values = labels.parse_labels(value) or [value]
            elif isinstance(value, list | tuple | set):
                values = value
        keep &= present.isin([require_value(cells, column, each) for each in values])
    if where and not keep.any():
        filters = " and ".join(f"{column}={value}" for column, value in where.items())
        raise InputError(f"No row has {filters} together. Drop one of these filters.")
    return cells[keep]


def with_metric(cells: pd.DataFrame, metric: str | None) -> pd.DataFrame:
    """Add ``VALUE``, NaN where a cell has no result, and ``KIND``."""
    numeric = [
        name
        for name in cells
        if is_numeric_dtype(cells[name]) and name not in FLAGS and not str(name).startswith("_")
    ]
    if metric is None:
        usable = [name for name in ("score", "accuracy") if name in cells]
        if not usable:
            raise InputError(
                "The scores have neither a 'score' nor an 'accuracy' column. "
                f"Name a metric from: {', '.join(numeric) or 'none, as no column holds numbers'}."
            )
        metric = next((name for name in usable if cells[name].notna().any()), usable[0])
    scored_by = cells["metric"] if "metric" in cells else pd.Series("", index=cells.index)
    kind = pd.Series(metric, index=cells.index, dtype=object)
    if metric == "score" and "score" in cells:
        values = cells["score"]
        kind = scored_by.where(scored_by != "", "score")
    elif metric in numeric or (metric in MEASURES and metric in cells):
        values = cells[metric]
    elif "score" in cells and scored_by.eq(metric).any():
        values = cells["score"].where(scored_by == metric)
    elif metric == "bits_per_trial":
        values = wolpaw_bits(hit_rates(cells), class_counts(cells))
        if values.isna().all():
            raise InputError(
                "bits_per_trial needs an 'accuracy' column of fractions, and the number of "
                "classes in 'n_classes' or 'contrast'. Unbalanced classes need "
                "'balanced_accuracy'. Add them, or name another metric."
            )
    else:
        choices = {*numeric, *scored_by, "bits_per_trial"} - {""}
        raise InputError(unknown("metric", metric, sorted(choices)))
    try:
        values = pd.to_numeric(values).astype(float).where(cells["status"] == "ok")
    except (TypeError, ValueError):
        raise InputError(f"Column '{metric}' holds text. A metric must be numbers.") from None
    return cells.assign(**{VALUE: values.where(values.abs() != float("inf")), KIND: kind})


def class_counts(cells: pd.DataFrame) -> pd.Series:
    """Give each row's number of classes, from ``n_classes`` or its contrast; else NaN."""
    counts = numbers(cells, "n_classes")
    if "contrast" in cells and counts.isna().any():
        named = cells["contrast"].map(lambda text: len(Contrast.parse(text).pools)).astype(float)
        counts = counts.fillna(named.where(named > 1))
    return counts


def numbers(cells: pd.DataFrame, column: str) -> pd.Series:
    """Give a column as floats, with NaN for what is missing."""
    if column not in cells:
        return pd.Series(np.nan, index=cells.index)
    return pd.to_numeric(cells[column], errors="coerce").astype(float)


def majority_rates(cells: pd.DataFrame) -> pd.Series:
    """Give ``chance_level`` as a fraction, even if it is written as a percentage."""
    rates = numbers(cells, "chance_level")
    return pd.Series(np.where(rates.to_numpy() > 1, rates.to_numpy() / 100, rates), cells.index)


def one_trial(cells: pd.DataFrame) -> pd.Series:
    """Give the accuracy that one trial is worth, and at least a point: the step of a score."""
    counts = np.nan_to_num(numbers(cells, "n_trials").to_numpy(), nan=_USUAL_TRIALS)
    return pd.Series(1 / counts.clip(1, _MOST_TRIALS) + 1e-9, cells.index)


def hit_rates(cells: pd.DataFrame) -> pd.Series:
    """Give the balanced accuracy, or else the plain one unless the classes are unbalanced."""
    unbalanced = majority_rates(cells) - 1 / class_counts(cells) > one_trial(cells)
    return numbers(cells, "balanced_accuracy").fillna(numbers(cells, "accuracy").mask(unbalanced))


def wolpaw_bits(hit: pd.Series, n: pd.Series) -> pd.Series:
    """Give the bits of a choice among ``n`` equally likely classes; 0 at or below chance."""
    hit = hit.where(hit.between(0, 1))
    nats = np.log(n) + xlogy(hit, hit) + xlogy(1 - hit, (1 - hit) / (n - 1))
    return pd.Series(nats / np.log(2)).mask(hit <= 1 / n, 0.0)


def split_hashes(rows: pd.DataFrame) -> dict[SubjectSession, set[str]]:
    """Name the trials and folds of each subject and session, where the table records them."""
    found: dict[SubjectSession, set[str]] = {}
    if "split_hash" in rows:
        columns = (rows[name].tolist() for name in ("subject", "session", "split_hash"))
        for subject, session, value in zip(*columns, strict=True):
            if text := _text(value):
                found.setdefault((subject, session), set()).add(text)
    return found


def first_clash(
    a: Mapping[SubjectSession, set[str]], b: Mapping[SubjectSession, set[str]]
) -> SubjectSession | None:
    """Find a session for which two results of :func:`split_hashes` differ."""
    return next((key for key, hashes in a.items() if b.get(key, hashes) != hashes), None)


def condition_columns(cells: pd.DataFrame, by: str) -> list[str]:
    """Name the columns, other than ``by``, whose values must not be averaged together.

    A column of the user's own is one of them if it tells apart rows of one subject that are
    otherwise alike, and is not a measurement.
    """
    known = [name for name in (*CONDITION_COLUMNS, "pipeline") if name in cells]
    cell = list(dict.fromkeys([*known, by, "subject", *cells.columns.intersection(REPLICATES)]))
    alike = cells[cells.duplicated(cell, keep=False)]
    own = [
        name
        for name in cells.columns.difference([*cell, *_NOT_CONDITIONS, VALUE, KIND], sort=False)
        if (alike.groupby(cell, dropna=False)[name].nunique(dropna=False) > 1).any()
        and not (is_float_dtype(cells[name]) and alike[name].nunique() > len(alike) / 2)
    ]
    return [name for name in (*known, *own) if name != by]


def shown(column: str, value: object) -> object:
    """Give a label the type that it has in a table of scores."""
    text = _text(value)
    if column in INTEGER_COLUMNS and re.fullmatch(r"(-?[0-9]+)?", text):
        return int(text) if text else None
    return text


def as_one_table(parts: Iterable[Mapping[str, object]], columns: Sequence[str]) -> pd.DataFrame:
    """Stack tables, each given as its columns and constants. With none, there are ``columns``."""
    tables = [pd.DataFrame(part) for part in parts]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def sessions_of(rows: pd.DataFrame) -> set[SubjectSession]:
    """The subjects' sessions that these rows are of."""
    return set(zip(rows["subject"], rows["session"], strict=True))


def describe(condition: Mapping[str, object]) -> str:
    """Write a condition on one line, leaving out what is not set."""
    bare = ("dataset", "contrast", "scheme", "pipeline")
    parts = {name: _text(value) for name, value in condition.items()}
    return " · ".join(
        text if name in bare else f"{name.replace('channel_set', 'channels')} {text}"
        for name, text in parts.items()
        if text
    )


def without_the_usual(conditions: Sequence[Mapping[Any, Any]]) -> list[dict[Any, Any]]:
    """Leave out each setting that has its default wherever it is set."""
    usual = [
        name
        for name, default in _USUAL.items()
        if {_text(own.get(name)).removesuffix(".0") for own in conditions} <= {"", default}
    ]
    return [{name: own[name] for name in own if name not in usual} for own in conditions]


def own_bands(rows: pd.DataFrame) -> list[str]:
    """Say which pipelines got a band of their own, as they then differ in more than the method."""
    if "own_band" not in rows or "pipeline" not in rows:
        return []
    own = rows.loc[rows["own_band"].map(_text) != "", ["pipeline", "own_band"]].drop_duplicates()
    return [
        f"{name} has a band of its own ({labels.own_band(band)})." for name, band in own.to_numpy()
    ]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) is True else str(value)
