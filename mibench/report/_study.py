"""The part of the page that ``reproduce`` adds, as plain values that JSON can hold."""

from typing import Any

import pandas as pd

from mibench.data._source import Source
from mibench.engine._engine import Engine
from mibench.plans._comparisons import StudyNotes
from mibench.results._results import Results
from mibench.studies._claims import Finding
from mibench.studies._reproduction import Reproduction


def study_section(
    source: Source, notes: StudyNotes, results: Results, engine: Engine
) -> dict[str, Any]:
    """Gather what the template ``study.html`` shows."""
    from mibench.report.figures._drawing import draw_figures, image_url

    subjects = source.only(list(results.scores["subject"].unique()))
    figures = draw_figures(subjects, notes.figures, results, engine)
    study = Reproduction.of(results, notes)
    return {
        "dataset": study.dataset,
        "simulated": study.simulated,
        "chosen": list(notes.chosen),
        "caveats": list(notes.caveats),
        "means": _records(study.means),
        "subjects": list(study.per_subject.columns[4:]),
        "per_subject": _records(study.per_subject),
        "per_class": _records(study.per_class),
        "claims": [
            {"text": claim.text, "printed": _findings(claim.printed), "run": _findings(claim.run)}
            for claim in study.claims
        ],
        "figures": [
            {"title": drawn.title, "caption": drawn.caption, "reason": drawn.reason}
            | {"url": drawn.figure and image_url(drawn.figure)}
            for drawn in figures
        ],
    }


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _findings(findings: list[Finding]) -> list[dict[str, Any]]:
    names = ("verdict", "evidence", "condition")
    return [{name: getattr(finding, name) for name in names} for finding in findings]
