"""Tables of scores as CSV files."""

import csv
import math
import re
import unicodedata
from collections import Counter
from pathlib import Path

import pandas as pd

from mibench._delimited import column_mark, decimal_mark, parse_number, read_rows
from mibench._errors import InputError
from mibench._files import write_text
from mibench._keys import INTEGER_COLUMNS, KEY_COLUMNS, METRICS
from mibench._labels import as_label

SCORE_COLUMNS = ("score", *METRICS)
#: Numbers that describe a cell's result, and never tell one cell from another.
MEASURES = (
    *SCORE_COLUMNS,
    *("sd", "time", "trial_seconds", "chance_level", "chance_threshold"),
    *("samples", "samples_test", "n_classes", "channels", "n_sessions", "n_trials"),
)
FLAGS = ("simulated", "adaptive", "shares_subjects")

_COUNTS = ("samples", "samples_test", "n_classes", "channels", "n_sessions", "n_trials")
#: Text that describes a cell's result.
WORDS = ("metric", "status", "reason", "split_hash", "notes", "own_band")
_TEXTS = {*KEY_COLUMNS, *WORDS} - set(INTEGER_COLUMNS)
_KNOWN = {*KEY_COLUMNS, *MEASURES, *FLAGS, *_TEXTS}
_SUMMARY = re.compile(r"(?i)(grand )?(mean|average|avg|median|total|sum|sd|std)\b\W*(sd\W*)?")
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
        A table with a ``subject`` column, separated by commas, semicolons or tabs, or a
        workbook. Title rows and decimal commas are understood, and ``85%`` is 0.85.

    Returns
    -------
    DataFrame
        Labels are text, with ``""`` for an empty cell. Scores are floats.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("paper.csv").write_text("Subject;Accuracy\\n1;85%\\n2;72,5%", "utf-8")
    >>> read_scores("paper.csv")["accuracy"].tolist()
    [0.85, 0.725]
    """
    path = Path(path)
    header, rows, separator, _ = read_rows(path, lambda name: name.lower() == "subject")
    header = [_column_name(name, header) for name in header]
    mark = decimal_mark(
        row[index] for index, name in enumerate(header) if name in MEASURES for row in rows
    )
    columns = {}
    for index, name in enumerate(header):
        if not name or name.startswith("Unnamed: "):  # the index that pandas writes by default
            continue
        if name in columns:
            raise InputError(f"{path} has two columns named '{name}'. Rename or remove one.")
        try:
            columns[name] = _typed(name, [row[index] for row in rows], mark, separator)
        except ValueError as error:
            raise InputError(f"{path}, column '{name}': {error}. Correct that cell.") from None
    if "subject" not in columns:
        raise InputError(
            f"{path} has no 'subject' column; its columns are {', '.join(list(columns)[:25])}. "
            "A table of scores has a row per subject, with 'subject' and 'score' or 'accuracy'."
        )
    table = pd.DataFrame(columns)
    if summary := next(filter(_SUMMARY.fullmatch, _typed_in(table)["subject"]), None):
        raise InputError(f"{path}: the row '{summary}' would count as a subject. Remove it.")
    return table


def _typed_in(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that no run wrote. A run gives each its whole key and its status."""
    if not {*KEY_COLUMNS, "status"} <= set(table):
        return table
    return table[~table["status"].isin(["ok", "skipped", "failed"])]


def _escape(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBERS.fullmatch(value):
        return f"'{value}"
    return value


def _unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _column_name(name: str, header: list[str]) -> str:
    """``Balanced Accuracy`` is ``balanced_accuracy``. Other people's columns keep their names."""
    usual = "_".join(name.lower().split())
    return usual if usual in _KNOWN and usual not in header else _unescape(name).strip()


def _typed(name: str, cells: list[str], table_mark: str | None, separator: str) -> pd.Series:
    texts = [_unescape(cell) for cell in cells]
    if name in ("subject", "session"):
        return pd.Series([as_label(text) for text in texts], dtype=str)
    if name in _TEXTS:
        # A stray space must not make a second pipeline or dataset of the same name.
        plain = {text: unicodedata.normalize("NFKC", text).strip() for text in texts}
        spellings = Counter(plain.values())
        texts = [plain[text] if spellings[plain[text]] > 1 else text for text in texts]
        return pd.Series(texts, dtype=str)
    if name in FLAGS:
        words = [text.strip().lower() for text in texts]
        if strange := [word for word in words if word not in _TRUTH]:
            raise ValueError(f"'{strange[0]}' is neither True nor False")
        return pd.Series([_TRUTH[word] for word in words], dtype=bool)
    try:
        mark = column_mark((text.rstrip("% ") for text in texts), table_mark, separator)
        if mark is None and name in SCORE_COLUMNS:  # no score runs to thousands
            mark = "," if any("," in text for text in texts) else "."
        numbers = pd.Series([_number(text, mark) for text in texts], dtype=float)
        percent = pd.Series(["%" in text for text in texts], dtype=bool)
        if percent.any() and (numbers[~percent] > 1).any():
            raise ValueError("only some of its percentages have a % sign")
    except ValueError:
        if name in (*MEASURES, *INTEGER_COLUMNS) and name != "channels":  # others' may hold names
            raise
        return pd.Series(texts, dtype=str)
    if name in INTEGER_COLUMNS:
        if (numbers.dropna() % 1 != 0).any():
            raise ValueError("it must hold whole numbers")
        return numbers.astype("Int64")
    if name in MEASURES and name not in _COUNTS:
        return numbers
    if name not in MEASURES and numbers.isna().all():
        return pd.Series(texts, dtype=str)
    whole = all(re.fullmatch(r"-?[0-9]{1,15}", text) for text in texts)
    return numbers.astype("int64") if whole else numbers


def _number(text: str, mark: str | None) -> float:
    number = parse_number(text.strip().removesuffix("%"), mark)
    if "%" in text:
        number = float(f"{number / 100:.15g}")
    if math.isinf(number):
        raise ValueError(f"'{text}' is not a finite number")
    return number
