"""Several results folders made into one, where their cells can be set side by side."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mibench._errors import InputError
from mibench._files import digest
from mibench._keys import KEY_COLUMNS
from mibench.results._manifest import FORMAT
from mibench.results._pipeline_definitions import definitions_in, name_clashes
from mibench.results._results import Results, telling_of_shared_people
from mibench.stats._scores import describe
from mibench.stats._scores_csv import SCORE_COLUMNS

_SPLIT = [column for column in KEY_COLUMNS if column != "pipeline"]
_FOLDER = "_folder"
_FITS = ("whole_run_steps", "fitted_together")


def merge(parts: Mapping[Path, Results]) -> Results:
    """Join the results of several folders, keeping one of each repeated cell."""
    datasets, doubts = _datasets(parts)
    rows = pd.concat(
        [part.scores.assign(**{_FOLDER: str(folder)}) for folder, part in parts.items()],
        ignore_index=True,
    )
    scored = rows[rows["status"] == "ok"]
    _require_same_splits(scored)
    _require_same_results(scored)
    # A cell that failed in one folder gives way to its score from another.
    scored_first = rows.sort_values("status", key=lambda status: status != "ok", kind="stable")
    kept = scored_first.drop_duplicates(list(KEY_COLUMNS)).sort_index()
    scores = kept.drop(columns=_FOLDER).reset_index(drop=True)
    manifest = _manifest(parts, scores, datasets, doubts)
    return telling_of_shared_people(Results(scores, _predictions(parts), manifest))


def unequal_splits(scores: pd.DataFrame) -> pd.DataFrame:
    """The scored cells that share a condition, subject and session, but not trials and folds."""
    scored = scores[scores["status"] == "ok"]
    hashes = scored.groupby(_SPLIT, dropna=False)["split_hash"]
    return scored[hashes.transform("nunique") > 1]


def distinct(entries: Iterable[Any]) -> list[Any]:
    """Drop the repeats among values that JSON can hold."""
    return list({digest(entry): entry for entry in entries}.values())


def _require_same_splits(scored: pd.DataFrame) -> None:
    cells = scored.groupby(_SPLIT, dropna=False)
    shared = scored[cells[_FOLDER].transform("nunique") > 1]
    for _, rows in unequal_splits(shared).groupby(_SPLIT, dropna=False):
        if rows["split_hash"].ne("").all():
            raise InputError(
                f"{_where(rows)}: the trials or folds differ (split_hash), so the scores cannot "
                "be paired. The recordings, their card, the subjects trained on or a library's "
                "version changed. Run the pipelines again on one input, or report them apart."
            )
    unhashed = shared.assign(unhashed=shared["split_hash"] == "").groupby(_SPLIT, dropna=False)
    doubtful = unhashed["unhashed"].transform("any") & (
        unhashed["pipeline"].transform("nunique") > 1
    )
    for _, rows in shared[doubtful].groupby(_SPLIT, dropna=False):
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
    return f"{' and '.join(rows[_FOLDER].unique())}, at {describe(rows.iloc[0][_SPLIT].to_dict())}"


def _datasets(parts: Mapping[Path, Results]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    datasets: dict[str, Any] = {}
    origins: dict[str, Path] = {}
    doubts = []
    for folder, part in parts.items():
        for name, about in part.manifest["datasets"].items():
            first = datasets.setdefault(name, about)
            origin = origins.setdefault(name, folder)
            if first["simulated"] != about["simulated"]:
                raise InputError(
                    f"{name} is real in one of {origin} and {folder}, and simulated in the other. "
                    "Report them apart, or give one card another name."
                )
            ours, theirs = first.get("card", {}), about.get("card", {})
            if changed := sorted(key for key in ours | theirs if ours.get(key) != theirs.get(key)):
                message = (
                    f"Its card differs between {origin.name} and {folder.name} "
                    f"({', '.join(changed)}), yet the results count as one dataset's."
                )
                doubts.append({"dataset": name, "subjects": [], "message": message})
            datasets[name] = first | {
                **{key: distinct([*first.get(key, ()), *about.get(key, ())]) for key in _FITS},
                "cohort": first["cohort"] if first["cohort"] == about["cohort"] else None,
            }
    return datasets, doubts


def _predictions(parts: Mapping[Path, Results]) -> pd.DataFrame:
    """Each cell's predictions, from the first folder that has them."""
    tables = [part.predictions for part in parts.values()]
    rows = pd.concat(tables, ignore_index=True)
    origin = pd.Series(np.repeat(range(len(tables)), [len(table) for table in tables]))
    cell = rows.groupby(list(KEY_COLUMNS), dropna=False).ngroup()
    return rows[origin == origin.groupby(cell).transform("min")].reset_index(drop=True)


def _manifest(
    parts: Mapping[Path, Results],
    scores: pd.DataFrame,
    datasets: dict[str, Any],
    doubts: list[dict[str, Any]],
) -> dict[str, Any]:
    manifests = [part.manifest for part in parts.values()]
    plans = [manifest["plan"] for manifest in manifests]

    def gathered(key: str, holders: list[dict[str, Any]]) -> list[Any]:
        return distinct(entry for holder in holders for entry in holder.get(key) or ())

    versions: dict[str, list[str]] = {}
    for manifest in manifests:
        for package, version in manifest.get("versions", {}).items():
            versions.setdefault(package, []).extend(str(version).split(" and "))
    pipelines = distinct(
        entry for part in parts.values() for entry in definitions_in(part.manifest, part.scores)
    )
    seeds = distinct(manifest.get("seed") for manifest in manifests)
    statuses = {name: int(scores["status"].eq(name).sum()) for name in ("ok", "skipped", "failed")}
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "merged_from": [
            {"folder": folder.name, "created": part.manifest.get("created")}
            for folder, part in parts.items()
        ],
        "plan": {key: gathered(key, plans) for key in ("conditions", "comparisons")},
        "seed": None if seeds[1:] else seeds[0],
        "versions": {package: " and ".join(distinct(seen)) for package, seen in versions.items()},
        "pipelines": pipelines,
        "datasets": datasets,
        "trials": gathered("trials", manifests),
        "fingerprints": gathered("fingerprints", manifests),
        "warnings": distinct(gathered("warnings", manifests) + doubts + name_clashes(pipelines)),
        "cells": {"computed": 0, "reused": statuses["ok"], **statuses},
    }
