"""A run's scores beside those that a paper prints."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from mibench._labels import natural_key
from mibench._shipped import shipped_folder
from mibench.plans._comparisons import StudyNotes
from mibench.results._results import Results
from mibench.stats._subjects import per_class
from mibench.studies._claims import Finding, examine

_ROW = ["contrast", "band", "pipeline"]


class ExaminedClaim(NamedTuple):
    """A claim, with its tests on the printed figures and on the run."""

    text: str
    printed: list[Finding]
    run: list[Finding]


@dataclass
class Reproduction:
    """In the tables, ``run`` is this run's figure and ``printed`` the paper's."""

    dataset: str
    simulated: bool
    notes: StudyNotes
    means: pd.DataFrame
    per_subject: pd.DataFrame
    per_class: pd.DataFrame
    claims: list[ExaminedClaim]

    @classmethod
    def of(cls, results: Results, notes: StudyNotes) -> Self:
        """Set the results of a study's plan beside the paper's figures."""
        dataset = results.scores["dataset"].iloc[0]
        scores = results.scores[results.scores["status"] == "ok"]
        printed, printed_means, printed_classes = (
            _printed(name, dataset) for name in ("per_subject", "means", "per_class")
        )
        ours, theirs = (
            table.groupby([*_ROW, "subject"], sort=False)["accuracy"].mean()
            for table in (scores, printed)
        )
        means = ours.groupby(_ROW, sort=False).agg(run="mean", sd="std", n="size")
        # Where a paper prints no average, its rows give one.
        averages = printed_means.set_index(_ROW)["accuracy"].combine_first(
            theirs.groupby(_ROW).mean()
        )
        per_subject = pd.concat({"run": ours, "printed": theirs}, names=["source"]).unstack(
            "subject"
        )
        per_subject = per_subject[sorted(per_subject.columns, key=natural_key)].reset_index()
        return cls(
            dataset,
            bool(results.scores["simulated"].any()),
            notes,
            means.assign(printed=averages).reset_index(),
            per_subject.sort_values([*_ROW, "source"]),
            _per_class(results.predictions, printed_classes),
            [
                ExaminedClaim(c.text, examine(c, printed, printed_means), examine(c, scores))
                for c in notes.claims
            ],
        )


def _printed(name: str, dataset: str) -> pd.DataFrame:
    table = pd.read_csv(
        shipped_folder("results") / "papers" / f"{name}.csv", dtype={"subject": str}
    )
    return table[table["dataset"] == dataset]


def _per_class(predictions: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Recall and precision, averaged over subjects, for the rows that the paper prints."""
    ours = per_class(predictions).rename(columns={"class": "task"})
    ours = ours.groupby([*_ROW, "task"], as_index=False)[["recall", "precision"]].mean()
    return printed.merge(ours, on=[*_ROW, "task"], suffixes=("_printed", "_run"))
