"""Tables of scores as CSV files."""

import csv
import io
import math
import re
from pathlib import Path

import pandas as pd

from mibench._errors import InputError
from mibench._files import write_text
from mibench._labels import KEY_COLUMNS, as_label

METRICS = ("score", "accuracy", "balanced_accuracy", "roc_auc", "kappa")
#: Numbers that describe a cell's result, and never tell one cell from another.
MEASURES = (
    *METRICS,
    *("sd", "time", "chance_level", "chance_threshold"),
    *("samples", "samples_test", "n_classes", "channels", "n_sessions", "n_trials"),
)
FLAGS = ("simulated", "adaptive")

_SETTINGS = ("folds", "repeats", "seed")
_COUNTS = ("samples", "samples_test", "n_classes", "channels", "n_sessions", "n_trials")
_TEXTS = {*KEY_COLUMNS, "metric", "status", "reason", "split_hash"} - set(_SETTINGS)
_MISSING = ("", "na", "n/a", "nan", "<na>", "none", "null")
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}

# Spreadsheets run text that starts like a formula, unless an apostrophe comes first. Text with
# apostrophes of its own there gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_PLAIN_NUMBERS = re.compile(r"[-+]?[0-9.]+(?:e[-+]?[0-9]+)?(?:,[-+]?[0-9.]+(?:e[-+]?[0-9]+)?)*")


def write_scores(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table as CSV, whole or not at all, so that :func:`read_scores` gives it back.

    Parameters
    ----------
    frame : DataFrame
        The table. Text that a spreadsheet would run gets a leading apostrophe.
    path : path-like
        The file to write.
    """
    safe = frame.rename(columns=_escape)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(_escape)
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # not every Python quotes a lone carriage return
        text = safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_ALL)
    write_text(Path(path), text)


def read_scores(path: str | Path) -> pd.DataFrame:
    """Read a CSV file of scores: mibench's, MOABB's or one typed in from a paper.

    Parameters
    ----------
    path : path-like
        A table with a ``subject`` column, separated by commas, semicolons or tabs.

    Returns
    -------
    DataFrame
        Labels are text, with ``""`` for an empty cell. Scores are floats.
    """
    path = Path(path)
    header, rows, separator = _read_rows(path)
    columns = {}
    for index, name in enumerate(header):
        if not name or name.startswith("Unnamed: "):  # the index that pandas writes by default
            continue
        if name in columns:
            raise InputError(f"{path} has two columns named '{name}'. Rename or remove one.")
        try:
            columns[name] = _typed(name, [row[index] for row in rows], separator != ",")
        except ValueError as error:
            raise InputError(f"{path}, column '{name}': {error}. Correct that cell.") from None
    if "subject" not in columns:
        raise InputError(
            f"{path} has no 'subject' column; its columns are {', '.join(list(columns)[:25])}. "
            "A table of scores has a row per subject, with 'subject' and 'score' or 'accuracy'."
        )
    return pd.DataFrame(columns)


def _escape(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBERS.fullmatch(value):
        return f"'{value}"
    return value


def _unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _read_rows(path: Path) -> tuple[list[str], list[list[str]], str]:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
        lines = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the path of a CSV file of scores."
        ) from None
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path} is not a CSV table ({error}). Save it as UTF-8 CSV.") from None
    if not lines:
        raise InputError(f"{path} is empty. Give a CSV file with a header and a row per subject.")
    header = [_unescape(name).strip() for name in lines[0][1]]
    for number, row in lines:
        if len(row) != len(header):
            raise InputError(
                f"{path}, line {number}: {len(row)} values under {len(header)} columns. "
                "Complete the line, and put quotes around values that hold a comma."
            )
    return header, [row for _, row in lines[1:]], separator


def _typed(name: str, cells: list[str], decimal_comma: bool) -> pd.Series:
    texts = [_unescape(cell) for cell in cells]
    if name in ("subject", "session"):
        return pd.Series([as_label(text) for text in texts], dtype=str)
    if name in _TEXTS:
        return pd.Series(texts, dtype=str)
    if name in FLAGS:
        words = [text.strip().lower() for text in texts]
        if strange := [word for word in words if word not in _TRUTH]:
            raise ValueError(f"'{strange[0]}' is neither True nor False")
        return pd.Series([_TRUTH[word] for word in words], dtype=bool)
    try:
        numbers = pd.Series([_number(text, decimal_comma) for text in texts], dtype=float)
    except ValueError:
        if name in (*MEASURES, *_SETTINGS) and name != "channels":  # others' may hold names
            raise
        return pd.Series(texts, dtype=str)
    if name in _SETTINGS:
        if (numbers.dropna() % 1 != 0).any():
            raise ValueError("it must hold whole numbers")
        return numbers.astype("Int64")
    if name in MEASURES and name not in _COUNTS:
        return numbers
    if name not in MEASURES and numbers.isna().all():
        return pd.Series(texts, dtype=str)
    whole = all(re.fullmatch(r"-?[0-9]{1,15}", text) for text in texts)
    return numbers.astype("int64") if whole else numbers


def _number(text: str, decimal_comma: bool) -> float:
    if text.strip().lower() in _MISSING:
        return math.nan
    try:
        number = float(text.replace(",", ".") if decimal_comma else text)
    except ValueError:
        raise ValueError(f"'{text}' is not a number") from None
    if math.isinf(number):
        raise ValueError(f"'{text}' is not a finite number")
    return number
