"""A run's scores beside those that a paper prints."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from mibench._keys import CONDITION_COLUMNS
from mibench._labels import natural_key
from mibench._shipped import shipped_folder
from mibench.plans._comparisons import StudyNotes
from mibench.results._results import Results
from mibench.stats._scores import describe
from mibench.stats._subjects import per_class
from mibench.studies._claims import PRINTED_BY, ClaimTest, examine

ROW = [*PRINTED_BY, "setting"]


class ExaminedClaim(NamedTuple):
    """A claim, with its tests on the printed figures and on the run."""

    text: str
    printed: list[ClaimTest]
    run: list[ClaimTest]


@dataclass
class Reproduction:
    """In the tables, ``run`` is this run's figure and ``printed`` the paper's.

    ``setting`` tells apart the run's conditions that stand beside one printed figure.
    """

    dataset: str
    simulated: bool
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
        alike = scores.groupby(PRINTED_BY)
        others = [name for name in CONDITION_COLUMNS if name not in PRINTED_BY]
        apart = [name for name in others if alike[name].nunique(dropna=False).gt(1).any()]
        ours, theirs = (
            table.groupby([*ROW, "subject"], sort=False)["accuracy"].mean()
            for table in (_with_setting(scores, apart), printed.assign(setting=""))
        )
        means = ours.groupby(ROW, sort=False).agg(run="mean", sd="std", n="size").reset_index()
        # Where a paper prints no average, its rows give one.
        averages = printed_means.set_index(PRINTED_BY)["accuracy"].combine_first(
            theirs.groupby(PRINTED_BY).mean()
        )
        per_subject = pd.concat({"run": ours, "printed": theirs}, names=["source"]).unstack(
            "subject"
        )
        per_subject = per_subject[sorted(per_subject.columns, key=natural_key)].reset_index()
        return cls(
            dataset,
            bool(results.scores["simulated"].any()),
            means.join(averages.rename("printed"), on=PRINTED_BY),
            per_subject.sort_values([*ROW, "source"]),
            _per_class(_with_setting(per_class(results.predictions), apart), printed_classes),
            [
                ExaminedClaim(c.text, examine(c, printed, printed_means), examine(c, scores))
                for c in notes.claims
            ],
        )


def _printed(name: str, dataset: str) -> pd.DataFrame:
    table = pd.read_csv(
        shipped_folder("results") / "papers" / f"{name}.csv",
        dtype={"subject": str},
        encoding="utf-8",
    )
    return table[table["dataset"] == dataset]


def _with_setting(table: pd.DataFrame, apart: list[str]) -> pd.DataFrame:
    rows = table.to_dict("records")
    return table.assign(setting=[describe({name: row[name] for name in apart}) for row in rows])


def _per_class(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Recall and precision, averaged over subjects, for the rows that the paper prints."""
    ours = ours.rename(columns={"class": "task"})
    ours = ours.groupby([*ROW, "task"], as_index=False)[["recall", "precision"]].mean()
    return printed.merge(ours, on=[*PRINTED_BY, "task"], suffixes=("_printed", "_run"))
