"""Answers that stand beside a run's results: each a sentence, a figure and a table, on a page."""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mibench._english import listed, sentences
from mibench._errors import InputError
from mibench._files import write_text
from mibench._keys import Contrast
from mibench.analyses.audit._audit_file import Row
from mibench.report._export import file_stem, forget_others
from mibench.report._page import template
from mibench.report._places import HEADING, titles
from mibench.report._table import Table, slug
from mibench.report._trust import NOT_AUDITED, Trust
from mibench.report._warnings import flag_sentences, named
from mibench.report.sections._section import Plot
from mibench.stats._scores_csv import write_scores

_MOST_POINTS = 4


@dataclass(frozen=True)
class Answer:
    """``topic`` starts the names of its files. The terminal shows ``brief`` for the first table."""

    topic: str
    question: str
    title: str
    rows: pd.DataFrame
    sentence: str
    subjects: Mapping[str, str] = field(default_factory=dict)  # each one's sentence
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    brief: Table | None = None
    lists: Sequence[Table] = ()  # too long for the page

    @property
    def simulated(self) -> bool:
        return bool(self.rows["simulated"].any())

    def audited(self, audit: Sequence[Row]) -> list[Row]:
        """The checks for confounds in its trials, in whatever band or window.

        A flag on some of its tasks counts too.
        """
        first, subjects = self.rows.iloc[0], set(self.rows["subject"])

        def concerns(row: Row) -> bool:
            own, its = (set(Contrast.parse(each["contrast"]).tasks) for each in (first, row))
            return its == own or (row["flagged"] and its < own)

        return [
            row
            for row in audit
            if row["dataset"] == first["dataset"] and row["subject"] in subjects
            if row["check"] != "permutation" and not row.get("stale") and concerns(row)
        ]

    def trust(self, audit: Sequence[Row]) -> Trust:
        """What an audit in the same folder says of these tasks."""
        checks = self.audited(audit)
        if flags := flag_sentences(checks):
            return Trust("Doubtful", True, flags, [])
        if set(self.rows["subject"]) - {"", *(row["subject"] for row in checks)}:
            advice = "Run mibench audit with the same --out first, to look for artefacts and leaks."
            return Trust(NOT_AUDITED, False, [advice], [])
        said = "An earlier audit flagged nothing, in the files, band and window that it was given."
        return Trust("Not flagged", False, [said], [])


def each_answer(
    rows: pd.DataFrame, columns: Sequence[str], topic: str
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Group the rows by these columns, and give each group's file name and title before it."""
    groups = [own for _, own in rows.groupby(list(columns), sort=False, dropna=False)]
    places = [own[list(columns)].astype(object).fillna("").iloc[0].to_dict() for own in groups]
    every = zip(groups, places, titles(places, (*HEADING, "pipeline")), strict=True)
    for number, (own, place, title) in enumerate(every, 1):
        apart = (number, place["contrast"], place["pipeline"]) if len(groups) > 1 else ()
        yield slug(topic, *apart), title, own


def reasons(rows: pd.DataFrame) -> list[str]:
    """Say each ``reason`` once, with its subjects and with ``what`` it cost, if that is given."""
    said = []
    for reason, own in rows[rows["reason"] != ""].groupby("reason", sort=False):
        subjects, points = ([*filter(None, own[n].unique())] for n in ("subject", "what"))
        whom = named("Subject", subjects) if subjects else ""
        about = "; ".join(filter(None, [whom, listed(points, _MOST_POINTS)]))
        said.append(f"{about}: {reason}" if about else str(reason))
    return said


def no_answer(rows: pd.DataFrame, reasons: Sequence[str]) -> str:
    """The sentence where nothing was scored."""
    return sentences("Failed." if rows["status"].eq("failed").any() else "n/a.", *reasons)


def write_answers(
    folder: Path,
    heading: str,
    answers: Sequence[Answer],
    warnings: Sequence[str],
    audit: Sequence[Row],
) -> None:
    """Write the page and the files. Those of other topics stay as an earlier call left them."""
    from mibench.report._plot_style import save, with_note

    images, written = {}, {answer.topic: list[str]() for answer in answers}
    try:
        for answer in answers:
            caution = sentences(*flag_sentences(answer.audited(audit)))
            for table in (*answer.tables, *answer.lists):
                name = f"{file_stem(table.name, table.simulated)}.csv"
                write_scores(table.frame.assign(simulated=table.simulated), folder / name)
                written[answer.topic].append(name)
            for plot in answer.plots:
                figure, stem = plot.draw(), file_stem(plot.name, plot.simulated)
                figure = with_note(figure, f"Caution: {caution}") if caution else figure
                for name in (f"{stem}.pdf", f"{stem}.png"):
                    save(figure, folder / name)
                    written[answer.topic].append(name)
                    figure.set_layout_engine("none")  # laying it out once is enough
                images[plot.name] = b64encode((folder / name).read_bytes()).decode()
        text = template("answers.html").render(
            heading=heading, answers=answers, warnings=warnings, images=images, audit=audit
        )
        write_text(folder / "index.html", text)
        for topic, names in written.items():
            forget_others(folder, names, f".written-{topic}.json")
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Use another --out."
        ) from None
