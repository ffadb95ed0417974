"""A table of scores that mibench did not compute, such as MOABB's, as results."""

from pathlib import Path
from typing import Any

import pandas as pd

from mibench._english import counted
from mibench._errors import InputError
from mibench._keys import KEY_COLUMNS
from mibench._notes import Note
from mibench.results._manifest import FORMAT
from mibench.results._results import PREDICTION_TYPES, SCORE_TYPES, Results
from mibench.schemes._registry import SCHEMES
from mibench.stats._scheme_traits import scheme_class
from mibench.stats._scores import condition_columns, tidy
from mibench.stats._scores_csv import read_scores

FOREIGN = "foreign-table"  # the code of its warnings

_MOABB_NAMES = {"evaluation": "scheme", "paradigm": "contrast", "data_size": "train"}
_UNSAID: dict[Any, Any] = {str: "", bool: False}


def read_foreign(path: Path) -> Results:
    """Keep what the table says, and leave unknown all that it does not."""
    table = read_scores(path)
    table = table.rename(columns={a: b for a, b in _MOABB_NAMES.items() if b not in table})
    if "score" not in table and "accuracy" in table:
        table = table.assign(score=table["accuracy"], metric="accuracy")
    for column in ("pipeline", "score"):
        if column not in table or table.empty:
            raise InputError(
                f"{path} has no '{column}' to rank. A table of scores has a row per subject and "
                "session, with 'subject', 'pipeline' and 'score', as MOABB writes it."
            )
    cells = tidy(table.assign(dataset=table.get("dataset", path.stem)).drop_duplicates())
    if own := [name for name in condition_columns(cells, "pipeline") if name not in KEY_COLUMNS]:
        raise InputError(
            f"{path}: rows of one subject and pipeline differ in '{own[0]}', and would be "
            "averaged. Keep one of its values, or make it part of the pipeline's name."
        )
    cells = cells.assign(
        **{n: _UNSAID.get(kind, float("nan")) for n, kind in SCORE_TYPES.items() if n not in cells}
    )
    cells["scheme"] = cells["scheme"].map(_our_name)
    cells["status"] = cells["status"].mask(
        cells["score"].isna() & cells["status"].eq("ok"), "failed"
    )
    cells["simulated"] |= cells["dataset"].str.contains("(?i)^fake|simulated")
    scores = _one_row_each(cells)
    datasets = {
        name: {"code": name, "simulated": bool(rows["simulated"].any()), "cohort": None}
        | {"read_from": "table", "table": path.name}
        for name, rows in scores.groupby("dataset", sort=False)
    }
    notes = [
        Note(FOREIGN, message, str(name)).to_json()
        for name, rows in cells.groupby("dataset", sort=False)
        for message in _doubts(path, rows)
    ]
    manifest = {
        "format": FORMAT,
        "plan": {"conditions": []},
        "datasets": datasets,
        "warnings": notes,
    }
    predictions = pd.DataFrame(columns=list(PREDICTION_TYPES)).astype(PREDICTION_TYPES)
    return Results(scores, predictions, manifest)


def _our_name(scheme: str) -> str:
    kind = scheme_class(scheme)
    return next((name for name, own in SCHEMES.items() if own.load() is kind), scheme)


def _one_row_each(cells: pd.DataFrame) -> pd.DataFrame:
    """MOABB writes a row for each fold or permutation of some evaluations."""
    measures = [n for n, kind in SCORE_TYPES.items() if kind == "float64"]
    counts = [name for name, kind in SCORE_TYPES.items() if kind == "Int64"]
    cells = cells.assign(**{n: pd.to_numeric(cells[n], errors="coerce").round() for n in counts})
    cells[measures] = cells.groupby(list(KEY_COLUMNS), dropna=False)[measures].transform("mean")
    scored_first = cells.sort_values("status", key=lambda status: status != "ok", kind="stable")
    once = scored_first.drop_duplicates(list(KEY_COLUMNS)).sort_index().reset_index(drop=True)
    return once[list(SCORE_TYPES)].astype(SCORE_TYPES)


def _doubts(path: Path, rows: pd.DataFrame) -> list[str]:
    doubts = []
    if rows["split_hash"].eq("").any():
        doubts.append(
            f"{path.name} does not show that its pipelines had the same trials and folds."
        )
    if rows["scheme"].eq("").any():
        doubts.append(
            f"{path.name} does not name its evaluation. If that is cross-subject, the intervals "
            "and tests overstate the evidence: add a column 'evaluation' that says CrossSubject."
        )
    if repeated := int(rows.duplicated(list(KEY_COLUMNS)).sum()):
        doubts.append(
            f"{counted(repeated, 'row')} of {path.name} repeated a pipeline, subject and session, "
            "and were averaged. If they are of different evaluations, name each in 'evaluation'."
        )
    return doubts
