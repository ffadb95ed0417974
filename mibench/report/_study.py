"""The part of the page that ``reproduce`` adds."""

from typing import Any

from mibench.data._source import Source
from mibench.evaluation._questions import StudyNotes
from mibench.evaluation._reproduction import Reproduction
from mibench.evaluation._results import Results
from mibench.evaluation._store import Store
from mibench.report.figures import draw_figures, image_url


def study_section(
    source: Source, notes: StudyNotes, results: Results, store: Store, jobs: int
) -> dict[str, Any]:
    """Gather what the template ``study.html`` shows."""
    subjects = source.only(list(results.scores["subject"].unique()))
    figures = draw_figures(subjects, notes.figures, results, jobs=jobs, store=store)
    return {
        "study": Reproduction.of(results, notes),
        "study_figures": [(drawn, drawn.figure and image_url(drawn.figure)) for drawn in figures],
    }
