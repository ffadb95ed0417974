"""``mibench report``: a page and its exports, for one results folder or several."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench._files import write_text
from mibench._keys import CONDITION_COLUMNS
from mibench._notes import Note
from mibench.analyses.audit._audit_file import AUDIT, save_rows
from mibench.analyses.audit._out_of_date import read_audit
from mibench.report._content import Content
from mibench.report._export import export
from mibench.report._page import render
from mibench.report._stored_study import keep_study, read_study
from mibench.results import _folder
from mibench.results._apart import APART, why_apart
from mibench.results._earlier_versions import KEPT_APART, UNVERIFIED, beside_newer
from mibench.results._foreign_scores import FOREIGN, read_foreign
from mibench.results._manifest import read_manifest
from mibench.results._merge import merge
from mibench.results._results import Results

DEFAULT_OUT = Path("mibench-report")


class Report(NamedTuple):
    """``shared`` has the scores of the conditions that several of the folders hold."""

    page: Path
    shared: pd.DataFrame
    cautions: Sequence[str] = ()  # about those
    has_others: bool = False


def make_report(folders: Sequence[Path], out: Path | None, only_shared: bool = False) -> Report:
    """Write the page and the exports."""
    sources = list(dict.fromkeys(folder.expanduser().resolve() for folder in folders))
    if not sources:
        raise InputError("Give at least one results folder: the --out of a run.")
    if only_shared and len(sources) < 2:
        raise InputError("--shared keeps what several folders have in common. Give two or more.")
    is_own = len(sources) == 1 and not sources[0].is_file()
    target = (out or (sources[0] if is_own else DEFAULT_OUT)).expanduser().resolve()
    if sources == [target] and _folder.has_results(target):
        with _folder.holding(target):
            _publish(_folder.load(target), target)
        return Report(target / "index.html", pd.DataFrame())
    parts = {source: _read(source) for source in sources}
    if target in sources or target / "scores.csv" in sources:
        raise InputError(f"{target} is being merged, and would be changed. Use another --out.")
    reason, shared = why_apart(parts), _shared_conditions(parts.values())
    if only_shared:
        if shared.empty:
            raise InputError(f"{reason} Or leave out --shared.")
        kept = {source: part.scores.merge(shared) for source, part in parts.items()}
        parts = {s: beside_newer(parts[s], rows, []) for s, rows in kept.items() if len(rows)}
    results = merge(parts)
    if reason:
        results.manifest["warnings"].append(Note(APART, reason).to_json())
    if _folder.has_results(target) and "merged_from" not in read_manifest(target):
        raise InputError(f"{target} holds a run's results, which would be lost. Use another --out.")
    audit = [row for folder, part in parts.items() for row in read_audit(folder, part)]
    studies = (read_study(source, results.scores) for source in sources)
    with _folder.holding(target):
        _folder.save(results, target)
        if audit or (target / AUDIT).exists():
            save_rows(target, audit)
        if study := next(filter(None, studies), None):
            keep_study(target, results.scores, study)
        content = _publish(results, target)
    for note in map(Note.from_json, results.manifest["warnings"]):
        if note.code in (KEPT_APART, UNVERIFIED, FOREIGN, APART):
            message = f"{note.dataset}: {note.message}".removeprefix(": ")
            warnings.warn(message, MibenchWarning, stacklevel=3)
    cautions = content.cautions.about(shared.to_dict("records"))
    together = results.scores.merge(shared)
    return Report(target / "index.html", together, cautions, len(together) < len(results.scores))


def _shared_conditions(parts: Iterable[Results]) -> pd.DataFrame:
    conditions = pd.concat(part.scores[list(CONDITION_COLUMNS)].drop_duplicates() for part in parts)
    return conditions[conditions.duplicated()].drop_duplicates()


def _read(source: Path) -> Results:
    if not source.is_file():
        if source.suffix.lower() == ".csv":
            raise InputError(f"{source}: no such file. Give a table of scores, or a run's --out.")
        return _folder.load(source)
    is_ours = source.name == "scores.csv" and _folder.has_results(source.parent)
    return _folder.load(source.parent) if is_ours else read_foreign(source)


def _publish(results: Results, folder: Path) -> Content:
    content = Content(results, read_audit(folder, results), read_study(folder, results.scores))
    try:
        write_text(folder / "index.html", render(content))
        export(content, folder / "export")
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot write there ({error.strerror}). Use another --out."
        ) from None
    return content
