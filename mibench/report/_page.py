"""The report: one HTML file that needs no network."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import ChoiceLoader, Environment, PackageLoader, Template

from mibench._english import listed, plural
from mibench._errors import FileInUseError, InputError
from mibench._files import write_text
from mibench._labels import own_band
from mibench.analyses.audit._audit_file import AUDIT
from mibench.analyses.audit._out_of_date import read_audit
from mibench.report._content import Content
from mibench.report._stored_study import keep_study, read_study
from mibench.report.sections._section import MOST_FIGURES, Section
from mibench.results import _wording as wording
from mibench.results._folder import load
from mibench.results._ranking_sentences import findings
from mibench.results._results import Results
from mibench.results._wording import p_value
from mibench.stats._scores import describe, without_the_usual
from mibench.stats._tests import ALPHA


def write_page(
    path: Path,
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
    manifest: Mapping[str, Any],
    study: Mapping[str, Any] | None = None,
) -> None:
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
    write_text(path, render(content_of(results, path.parent, study)))


def content_of(results: Results, folder: Path, study: Mapping[str, Any] | None = None) -> Content:
    """The report of these results, with the audit and the study that their folder holds."""
    audit, faults = _audit_and_faults(folder, results)
    return Content(results, audit, study or read_study(folder, results.scores), faults)


def refresh_page(folder: Path) -> None:
    """Write a results folder's page again, from the files that it holds."""
    results = load(folder)
    write_page(folder / "index.html", results.scores, results.predictions, results.manifest)


def _audit_and_faults(folder: Path, results: Results) -> tuple[list[dict[str, Any]], list[str]]:
    """A damaged audit must not cost a finished run its page."""
    try:
        return read_audit(folder, results), []
    except FileInUseError:
        raise
    except InputError:
        return [], [f"{AUDIT} is damaged, so its flags are not shown. Repeat the audit."]


def render(content: Content) -> str:
    """Fill in the templates."""
    results, page = content.results, template("page.html")
    return page.render(
        content=content,
        statuses=Counter(results.scores["status"]),
        n_predictions=len(results.predictions),
        manifest=results.manifest,
        datasets=results.manifest.get("datasets") or {},
    )


def template(name: str) -> Template:
    """One of the report's templates."""
    return _environment().get_template(name)


@cache
def _environment() -> Environment:
    folders = [PackageLoader("mibench.report", name) for name in ("templates", "sections")]
    environment = Environment(
        loader=ChoiceLoader(folders), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(wording=wording, describe=describe, listed=listed, plural=plural)
    environment.globals.update(p_value=p_value, alpha=ALPHA, most_figures=MOST_FIGURES)
    environment.globals.update(findings=findings, template_of=_template_of, own_band=own_band)
    environment.globals.update(without_the_usual=without_the_usual)
    return environment


def _template_of(section: Section) -> Template:
    if section.template:
        return _environment().from_string(section.template)
    return _environment().get_template(f"{section.__module__.rpartition('.')[2]}.html")
