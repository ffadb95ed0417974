"""The part of the page that ``reproduce`` adds, as plain values that JSON can hold."""

from typing import Any

import pandas as pd

from mibench._keys import Contrast
from mibench.data._source import Source
from mibench.engine._engine import Engine
from mibench.plans._comparisons import StudyNotes
from mibench.report.sections._section import Section
from mibench.results._results import Results
from mibench.studies._reproduction import ROW, Reproduction


class Study(Section):
    is_optional = True

    def navigation(self) -> dict[str, str]:
        if not (study := self.content.study):
            return {}
        parts = ["study", *(part for part in ("claims", "figures") if study.get(part))]
        return {part: part.capitalize() for part in parts}

    def classes(self, contrast: str) -> str:
        return ", ".join(Contrast.parse(contrast).classes)


def study_section(
    source: Source, notes: StudyNotes, results: Results, engine: Engine
) -> dict[str, Any]:
    """Gather what the template ``_study.html`` shows."""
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
        "subjects": list(study.per_subject.columns.drop(["source", *ROW])),
        "per_subject": _records(study.per_subject),
        "per_class": _records(study.per_class),
        "claims": [
            {
                "text": claim.text,
                "printed": [test._asdict() for test in claim.printed],
                "run": [test._asdict() for test in claim.run],
            }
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
