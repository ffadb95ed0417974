"""A results folder: holding it for one run, and writing and reading its files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from mibench._errors import InputError, InterruptedRunError, MibenchWarning
from mibench._files import all_or_none, replacing, require_readable
from mibench._keys import KEY_COLUMNS
from mibench.engine._store import is_disk_full
from mibench.results._manifest import read_manifest, write_manifest
from mibench.results._pipeline_definitions import with_version
from mibench.results._provenance import write_provenance
from mibench.results._results import (
    FIT_TYPES,
    PREDICTION_TYPES,
    SCORE_TYPES,
    Results,
    telling_of_people,
)
from mibench.results._stored_code import PROVENANCE, read_sources
from mibench.stats._scores_csv import read_scores, write_scores

_FILES = (
    "scores.csv",
    "predictions.parquet",
    "manifest.json",
    "index.html",
    "fits.parquet",
    f"{PROVENANCE}/plan.yaml",
)


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. One that comes second waits.

    If a file that is to be replaced is open in another program, all stay as they were.
    """
    ours = (folder / "store" / "cells").is_dir()
    if has_results(folder):
        read_manifest(folder, damaged_ok=ours)
    elif not ours and (taken := [n for n in _FILES if (folder / n).exists()]):
        raise InputError(
            f"{folder / taken[0]} is not mibench's, and would be lost. Use another --out."
        )
    try:
        (folder / "store" / "cells").mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / "store" / "lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            warnings.warn(f"Waiting for another run to finish in {folder}.", MibenchWarning, 3)
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Use another --out."
        ) from None
    try:
        read_manifest(folder, damaged_ok=True)  # a newer version may have been there meanwhile
        for unfinished in [*folder.glob(".*.part"), *folder.glob("store/*/*/.*.part")]:
            with suppress(PermissionError):
                unfinished.unlink(missing_ok=True)
        with all_or_none(folder, trees=(folder / "export", folder / PROVENANCE)):
            yield
    except OSError as error:
        if not is_disk_full(error):
            raise
        raise InterruptedRunError(
            f"{folder}: cannot write ({error.strerror}). Free some space."
        ) from None
    finally:
        lock.release()


def has_results(folder: Path) -> bool:
    """Whether a run has finished there."""
    return (folder / "manifest.json").is_file()


def save(results: Results, folder: Path) -> None:
    """Write the tables and the manifest."""
    rows = {"scores": len(results.scores), "predictions": len(results.predictions)}
    results.manifest["rows"] = rows | {"fits": len(results._fits)}
    # All are written before any takes its place, so that a full disk cannot mix two runs.
    with (
        replacing(folder / "manifest.json") as manifest,
        replacing(folder / "predictions.parquet") as predictions,
        replacing(folder / "fits.parquet") as fits,
    ):
        write_manifest(manifest, results.manifest)
        results.predictions.to_parquet(predictions, index=False)
        results._fits.to_parquet(fits, index=False)
        write_scores(results.scores, folder / "scores.csv")
    write_provenance(folder, results.manifest, results.scores, results._sources)


def load(folder: Path) -> Results:
    """Read what ``save`` wrote. Published scores may come without their predictions."""
    if not has_results(folder):
        raise InputError(
            f"{folder}: no results there (no manifest.json). Give a run's --out folder."
        )
    manifest = read_manifest(folder)
    require_readable(
        *(folder / name for name in ("scores.csv", "predictions.parquet", "fits.parquet"))
    )
    try:
        scores = _typed(read_scores(folder / "scores.csv"))
        predictions = pd.DataFrame(columns=list(PREDICTION_TYPES))
        if has_predictions := (folder / "predictions.parquet").exists():
            predictions = pd.read_parquet(folder / "predictions.parquet")
        for entry in manifest.get("pipelines", ()):
            entry["built_in"] = with_version(entry["built_in"])
        results = Results(scores, predictions.astype(PREDICTION_TYPES), manifest)
        # An older version that wrote here since has left the file as it was.
        if manifest.get("rows", {}).get("fits") and (folder / "fits.parquet").exists():
            results._fits = pd.read_parquet(folder / "fits.parquet").astype(FIT_TYPES)
        results._sources = read_sources(folder, manifest)
        _require_whole(results, has_predictions)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder}: its tables are damaged ({error}). Repeat the run to write them again "
            "(without --append), or restore them from a copy."
        ) from None
    return telling_of_people(results)


def warn_if_damaged(table: Path) -> None:
    """A folder's scores may be read as a bare table, which cannot show that it was cut short."""
    require_readable(table)
    if table.name == "scores.csv" and has_results(table.parent):
        try:
            load(table.parent)
        except InputError as error:
            warnings.warn(str(error), MibenchWarning, stacklevel=4)


def _require_whole(results: Results, has_predictions: bool) -> None:
    """A table that was cut at the end of a line would read as a smaller study."""
    rows, cells = results.manifest.get("rows", {}), results.manifest.get("cells", {})
    statuses = ["ok", "skipped", "failed"]
    found = int(results.scores["status"].isin(statuses).sum())
    # Older manifests count only the latest run's cells.
    least = rows.get("scores", sum(cells.get(status, 0) for status in statuses))
    if found < least:
        raise ValueError(f"scores.csv was cut short: it has {found} of its {least} rows")
    found, least = len(results.predictions), rows.get("predictions", 0)
    if has_predictions and found < least:
        raise ValueError(f"predictions.parquet was cut short: it has {found} of its {least} rows")


def _typed(scores: pd.DataFrame) -> pd.DataFrame:
    """A measure that the file leaves empty, or that its version did not have, is unknown."""
    for name, kind in SCORE_TYPES.items():
        optional = kind in ("float64", "Int64") and name not in (*KEY_COLUMNS, "score")
        if optional and (name not in scores or scores[name].eq("").all()):
            scores[name] = float("nan")
    types = {name: kind for name, kind in SCORE_TYPES.items() if name != "notes" or name in scores}
    unsaid = {"split_hash": "", "own_band": "", "shares_subjects": False}
    return scores.assign(**{n: fill for n, fill in unsaid.items() if n not in scores}).astype(types)
