"""The report: one HTML file that needs no network."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader

from mibench._files import write_text
from mibench._labels import natural_key
from mibench.evaluation._folder import load
from mibench.report._figures import subject_figure
from mibench.report._stored import keep_study, read_study
from mibench.stats import _wording as wording
from mibench.stats._cells import describe
from mibench.stats._leaderboard import rankings

# The page is written after every run, and a wide sweep must not make that slow.
_MOST_FIGURES = 24


def write_page(
    path: Path,
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
    manifest: Mapping[str, Any],
    study: Mapping[str, Any] | None = None,
) -> None:
    """Write the warnings, leaderboards, plots, trial counts and provenance as one page.

    Parameters
    ----------
    path : Path
        The file to write, whole or not at all.
    scores : DataFrame
        A row per cell.
    predictions : DataFrame
        A row per tested trial.
    manifest : mapping
        The content of ``manifest.json``.
    study : mapping, optional
        What ``reproduce`` adds to the page.
    """
    if study:
        keep_study(path.parent, scores, study)
    found = rankings(scores)
    drawn = [index for index, ranking in enumerate(found) if not ranking.by_subject.empty]
    environment = Environment(
        loader=PackageLoader("mibench.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        wording=wording,
        describe=describe,
        rankings=found,
        figures={index: subject_figure(found[index]) for index in drawn[:_MOST_FIGURES]},
        most_figures=_MOST_FIGURES,
        statuses=Counter(scores["status"]) if "status" in scores else Counter(ok=len(scores)),
        n_predictions=len(predictions),
        manifest=manifest,
        study=study or read_study(path.parent, scores),
        datasets=manifest.get("datasets") or {},
        accounts=_accounts(manifest.get("trials") or []),
        plan=json.dumps(manifest.get("plan"), indent=2, ensure_ascii=False, default=str),
    )
    write_text(path, page)


def refresh_page(folder: Path) -> None:
    """Write a results folder's page again, from the files that it holds."""
    results = load(folder)
    write_page(folder / "index.html", results.scores, results.predictions, results.manifest)


def _accounts(trials: list[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Total the trial counts of each dataset and preprocessing."""
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for entry in sorted(trials, key=lambda entry: natural_key(entry["subject"])):
        title = describe(
            {key: entry.get(key) for key in ("dataset", "band", "window", "channel_set")}
        )
        groups.setdefault((entry["dataset"], title), []).append(entry)
    accounts = []
    for (dataset, title), entries in groups.items():
        counts = [count for entry in entries for count in entry["counts"]]
        accounts.append(
            {
                "dataset": dataset,
                "title": title,
                "entries": entries,
                "found": sum(count["found"] for count in counts),
                "kept": sum(count["kept"] for count in counts),
                "dropped": sum((Counter(count["dropped"]) for count in counts), Counter()),
            }
        )
    return accounts
