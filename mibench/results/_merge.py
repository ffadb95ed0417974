"""Results made into one, by a merge of folders or by a run that is appended to its folder."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mibench._errors import InputError
from mibench._keys import KEY_COLUMNS
from mibench.data._source import Source
from mibench.results._changes import SPLIT
from mibench.results._earlier_versions import beside_newer, cells_of
from mibench.results._joined_manifest import joined_manifest
from mibench.results._manifest import FORMAT
from mibench.results._results import Results, telling_of_people
from mibench.stats._scores import describe
from mibench.stats._scores_csv import SCORE_COLUMNS

_FOLDER = "_folder"


def merge(parts: Mapping[Path, Results]) -> Results:
    """Join the results of several folders, keeping one of each repeated cell."""
    _require_real_or_simulated({str(folder): part for folder, part in parts.items()})
    rows = pd.concat(
        [part.scores.assign(**{_FOLDER: str(folder)}) for folder, part in parts.items()],
        ignore_index=True,
    )
    scored = rows[rows["status"] == "ok"]
    _require_same_splits(scored)
    _require_same_results(scored)
    by_age = sorted(parts, key=lambda folder: parts[folder].manifest.get("created") or "")
    settled: dict[Path, Results] = {}
    best: dict[tuple[str, ...], int] = {}
    for folder in reversed(by_age):
        part, kept = parts[folder], []
        # A newer folder's cell takes the place of an older one's, unless it has less to show.
        cells = cells_of(part.scores)
        worths = 2 * part.scores["status"].eq("ok") + cells.isin(cells_of(part.predictions))
        for cell, worth in zip(cells, worths, strict=True):
            kept.append(worth > best.get(cell, -1))
            best[cell] = max(worth, best.get(cell, -1))
        settled[folder] = beside_newer(part, part.scores.loc[kept], list(settled.values()))
    joined = _joined([settled[folder] for folder in parts])
    scores = joined.scores
    statuses = {name: int(scores["status"].eq(name).sum()) for name in ("ok", "skipped", "failed")}
    joined.manifest = {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "merged_from": [
            {"folder": folder.name, "created": part.manifest.get("created")}
            for folder, part in parts.items()
        ],
        **joined_manifest([settled[folder].manifest for folder in by_age], scores),
        "cells": {"computed": 0, "reused": statuses["ok"], **statuses},
    }
    return telling_of_people(joined)


def appended(old: Results, new: Results, sources: Iterable[Source]) -> Results:
    """Add to ``new``, which was run on these sources, the cells of ``old`` that it lacks."""
    _require_real_or_simulated({"the folder": old, "this run": new})
    kept = old.scores[~cells_of(old.scores).isin(cells_of(new.scores))]
    if kept.empty:
        return new
    old = beside_newer(old, kept, [new], _untouched(old.manifest, sources))
    joined = _joined([old, new])
    manifest = new.manifest | joined_manifest([old.manifest, new.manifest], joined.scores)
    # The run's own plan says which comparisons are made, and its cards who the people are.
    manifest["plan"] = new.manifest["plan"] | {"conditions": manifest["plan"]["conditions"]}
    for name, about in new.manifest["datasets"].items():
        manifest["datasets"][name]["cohort"] = about["cohort"]
    return telling_of_people(replace(joined, manifest=manifest, tracebacks=new.tracebacks))


def unequal_splits(scores: pd.DataFrame) -> pd.DataFrame:
    """The scored cells that share a condition, subject and session, but not trials and folds."""
    scored = scores[scores["status"] == "ok"]
    hashes = scored.groupby(SPLIT, dropna=False)["split_hash"]
    return scored[hashes.transform("nunique") > 1]


def _untouched(manifest: Mapping[str, Any], sources: Iterable[Source]) -> set[tuple[str, str]]:
    """The datasets' subjects whose files are still as the manifest has them."""
    named, found = {source.card.name: source for source in sources}, set()
    for entry in manifest.get("fingerprints", ()):
        dataset, subject = entry["dataset"], entry["subject"]
        with suppress(KeyError):  # this run has no such dataset, or its card no such subject
            if entry["source"] and entry["source"] == named[dataset].mark(subject):
                found.add((dataset, subject))
    return found


def _joined(parts: Sequence[Results]) -> Results:
    """All but the manifest."""
    rows = pd.concat([part.scores for part in parts], ignore_index=True)
    rows["notes"] = rows["notes"].fillna("").astype(str) if "notes" in rows else ""
    # A cell that failed in one part gives way to its score from another.
    scored_first = rows.sort_values("status", key=lambda status: status != "ok", kind="stable")
    scores = scored_first.drop_duplicates(list(KEY_COLUMNS)).sort_index()
    return Results(
        scores.reset_index(drop=True),
        _first_of_each_cell([part.predictions for part in parts]),
        {},
        _fits=_first_of_each_cell([part._fits for part in parts]),
        _sources={name: files for part in parts for name, files in part._sources.items()},
    )


def _first_of_each_cell(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each cell's rows, from the first table that has any."""
    rows = pd.concat(tables, ignore_index=True)
    origin = pd.Series(np.repeat(range(len(tables)), [len(table) for table in tables]))
    cell = rows.groupby(list(KEY_COLUMNS), dropna=False).ngroup()
    return rows[origin == origin.groupby(cell).transform("min")].reset_index(drop=True)


def _require_real_or_simulated(parts: Mapping[str, Results]) -> None:
    first: dict[str, tuple[str, bool]] = {}
    for place, part in parts.items():
        for name, about in part.manifest["datasets"].items():
            origin, simulated = first.setdefault(name, (place, about["simulated"]))
            if simulated != about["simulated"]:
                raise InputError(
                    f"{name} is real in one of {origin} and {place}, and simulated in the other. "
                    "One folder cannot hold it as both real and simulated. Keep them in two "
                    "folders, or give one card another name."
                )


def _require_same_splits(scored: pd.DataFrame) -> None:
    cells = scored.groupby(SPLIT, dropna=False)
    shared = scored[cells[_FOLDER].transform("nunique") > 1]
    for _, rows in unequal_splits(shared).groupby(SPLIT, dropna=False):
        if rows["split_hash"].ne("").all():
            raise InputError(
                f"{_where(rows)}: the trials or folds differ (split_hash), so the scores cannot "
                "be paired. The recordings, their card, the subjects trained on or a library's "
                "version changed. Run the pipelines again on one input, or report them apart."
            )
    unhashed = shared.assign(unhashed=shared["split_hash"] == "").groupby(SPLIT, dropna=False)
    paired = unhashed["pipeline"].transform("nunique") > 1
    doubtful = paired & unhashed["unhashed"].transform("any")
    for _, rows in shared[doubtful].groupby(SPLIT, dropna=False):
        if rows.groupby(_FOLDER)["pipeline"].agg(frozenset).nunique() > 1:
            raise InputError(
                f"{_where(rows)}: a score has no split_hash, so nothing shows that the trials "
                "and folds are the same. Run its pipeline again, or report the folders apart."
            )


def _require_same_results(scored: pd.DataFrame) -> None:
    repeated = scored[scored.duplicated(list(KEY_COLUMNS), keep=False)]
    cells = repeated.groupby(list(KEY_COLUMNS), dropna=False)
    spread = cells[list(SCORE_COLUMNS)].transform("max") - cells[list(SCORE_COLUMNS)].transform(
        "min"
    )
    differing = (spread > 1e-9).any(axis=1) | (cells["adaptive"].transform("nunique") > 1)
    differing |= cells["metric"].transform("nunique") > 1
    for _, rows in repeated[differing].groupby(list(KEY_COLUMNS), dropna=False):
        found = " and ".join(f"{row.metric} {row.score:.6g}" for row in rows.itertuples())
        fix = (
            "Run both with the same --metric."
            if rows["metric"].nunique() > 1
            else "If these are two pipelines, run one of them under another name."
        )
        raise InputError(
            f"{_where(rows)}: '{rows['pipeline'].iloc[0]}' has two different results "
            f"({found}). {fix}"
        )


def _where(rows: pd.DataFrame) -> str:
    return f"{' and '.join(rows[_FOLDER].unique())}, at {describe(rows.iloc[0][SPLIT].to_dict())}"
