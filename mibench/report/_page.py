"""The report: one HTML file that needs no network."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader

from mibench._errors import InputError
from mibench._files import write_text
from mibench._labels import natural_key
from mibench.analyses.audit._audit_file import AUDIT
from mibench.analyses.audit._out_of_date import read_audit
from mibench.report import _answer as answer
from mibench.report._board import Board
from mibench.report._comparisons import Tested
from mibench.report._content import Content
from mibench.report._curves import Chart
from mibench.report._methods import methods
from mibench.report._stored_study import keep_study, read_study
from mibench.results._folder import load
from mibench.results._results import Results
from mibench.stats import _wording as wording
from mibench.stats._cells import describe
from mibench.stats._tests import ALPHA
from mibench.stats._wording import p_value

# The page is written after every run, and a wide sweep must not make that slow.
_MOST_FIGURES = 12


def write_page(
    path: Path,
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
    manifest: Mapping[str, Any],
    study: Mapping[str, Any] | None = None,
) -> Content:
    """Write the page, with the audit and the study that its folder holds for these results.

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
        What ``reproduce`` adds to the page. It is stored for later rewrites.
    """
    if study:
        keep_study(path.parent, scores, study)
    results = Results(scores, predictions, dict(manifest))
    content = Content.of(results, *_audit_and_faults(path.parent, results))
    write_text(path, render(content, results, study or read_study(path.parent, scores)))
    return content


def refresh_page(folder: Path) -> None:
    """Write a results folder's page again, from the files that it holds."""
    results = load(folder)
    write_page(folder / "index.html", results.scores, results.predictions, results.manifest)


def _audit_and_faults(folder: Path, results: Results) -> tuple[list[dict[str, Any]], list[str]]:
    """A damaged audit must not cost a finished run its page."""
    try:
        return read_audit(folder, results), []
    except InputError:
        return [], [f"{AUDIT} is damaged, so its flags are not shown. Repeat the audit."]


def render(content: Content, results: Results, study: Mapping[str, Any] | None) -> str:
    """Fill in the templates."""
    manifest = results.manifest
    drawn = [board for board in content.boards if not board.ranking.by_subject.empty]
    parts: list[Board | Chart] = [*drawn[:_MOST_FIGURES], *content.drawn_charts[:_MOST_FIGURES]]
    planned = [tested for table in content.planned for tested in table.drawn][:_MOST_FIGURES]
    page = _environment().get_template("page.html")
    return page.render(
        content=content,
        figures={part.name: _figure(part) for part in parts},
        planned_figures=[(tested, _figure(tested)) for tested in planned],
        most_figures=_MOST_FIGURES,
        statuses=Counter(results.scores["status"]),
        n_predictions=len(results.predictions),
        manifest=manifest,
        study=study,
        datasets=manifest.get("datasets") or {},
        accounts=_accounts(manifest.get("trials") or []),
        methods=methods(content, manifest),
        plan=json.dumps(manifest.get("plan"), indent=2, ensure_ascii=False, default=str),
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("mibench.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        wording=wording, describe=describe, answer=answer, p_value=p_value, alpha=ALPHA
    )
    return environment


def _figure(part: Board | Chart | Tested) -> str:
    from mibench.report._comparison_plot import comparison_figure
    from mibench.report._curve_plot import curve_figure
    from mibench.report._figures import image_url
    from mibench.report._plots import paired_figure

    if isinstance(part, Tested):
        return image_url(comparison_figure(part))
    return image_url(paired_figure(part) if isinstance(part, Board) else curve_figure(part))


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
