"""One leaderboard, and all that the report shows under it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from mibench.report._table import Table
from mibench.stats import _wording as wording
from mibench.stats._cells import describe
from mibench.stats._leaderboard import Ranking
from mibench.stats._tests import holm, paired_p

ALPHA = 0.05


@dataclass(frozen=True)
class Confusion:
    """A pipeline's test predictions: a row per true class, and a column per predicted class."""

    pipeline: str
    classes: list[str]
    counts: NDArray[np.int64]
    n_subjects: int

    @property
    def shares(self) -> NDArray[np.float64]:
        """Rows that sum to 1, whose diagonal is the recall."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.counts / self.counts.sum(axis=1, keepdims=True))

    @property
    def precision(self) -> NDArray[np.float64]:
        """NaN for a class that is never predicted."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.counts.diagonal() / self.counts.sum(axis=0))


@dataclass(frozen=True)
class Board:
    """``name`` is the anchor on the page, and starts the names of the exported files."""

    name: str
    title: str
    ranking: Ranking
    confusions: list[Confusion]
    subjects: pd.DataFrame

    @property
    def ranked(self) -> pd.DataFrame:
        """The rows of the pipelines that have a rank, best first."""
        return self.ranking.table[self.ranking.table["status"] == "ok"]

    @property
    def tied(self) -> list[str]:
        """The pipelines below the first rank that are not distinguishable from the best."""
        behind = self.ranked[self.ranked["rank"] > 1]
        return list(behind["pipeline"][behind["tied_with_best"].astype("boolean").fillna(True)])

    @property
    def chance(self) -> float:
        """What guessing scores, on the ranking's own metric."""
        contrast = str(self.ranking.condition.get("contrast", ""))
        levels = {
            "roc_auc": 0.5,
            "kappa": 0.0,
            "accuracy": self.ranking.table["chance_level"].iloc[0],
            "balanced_accuracy": 1 / (contrast.count(",") + 1) if "," in contrast else np.nan,
        }
        return float(levels.get(self.ranking.metric, np.nan))

    @cached_property
    def pairs(self) -> pd.DataFrame | None:
        """Paired t-tests of all ranked pipelines at once: ``compare`` takes a pair at a time."""
        names = self.ranked["pipeline"].to_numpy(object)
        if len(names) < 2:
            return None
        scores = self.ranking.by_subject[list(names)].dropna().to_numpy(float)
        if len(scores) < 2:
            return None
        a, b = np.triu_indices(len(names), 1)
        differences, n = scores[:, a] - scores[:, b], len(scores)
        p, mean = paired_p(scores)[a, b], differences.mean(axis=0)
        error = np.where(np.isnan(p), np.nan, differences.std(axis=0, ddof=1) / np.sqrt(n))
        t = np.divide(mean, error, out=np.zeros_like(mean), where=p != 1)
        half = stats.t.ppf(1 - ALPHA / 2, n - 1) * error
        return pd.DataFrame(
            {"a": names[a], "b": names[b], "n": n, "difference": mean}
            | {"ci_low": mean - half, "ci_high": mean + half, "t": t, "dz": t / np.sqrt(n)}
            | {"p": p, "p_adjusted": holm(p)}
        )

    def matrix(self) -> dict[tuple[str, str], tuple[float, float]]:
        """Row − column, and Holm's p, for both orders of each pair."""
        cells = {}
        for row in [] if self.pairs is None else self.pairs.to_dict("records"):
            cells[row["a"], row["b"]] = row["difference"], row["p_adjusted"]
            cells[row["b"], row["a"]] = -row["difference"], row["p_adjusted"]
        return cells

    @property
    def family(self) -> str:
        """Say which tests Holm's correction covered."""
        count = 0 if self.pairs is None else self.pairs["p"].notna().sum()
        return (
            "Two-tailed paired t-tests on the ranked subjects and sessions. Holm's correction "
            f"covers all the pairs of this leaderboard that can be tested ({count}), and no other."
        )

    def tables(self) -> list[Table]:
        """What is exported."""
        ranking = self.ranking
        figures = ["mean", "ci_low", "ci_high", "n", *wording.beside(ranking.metric)]
        columns = ["rank", "pipeline", *figures, "chance_level", "time", "tied_with_best", "status"]
        leaders = ranking.table[columns].rename(columns={"mean": ranking.metric})
        condition = f"{describe(ranking.condition)}{' · adaptive' * ranking.adaptive}"
        scored, family = ranking.table[ranking.table["n"] > 0], _remarked(self.family, self.ranked)
        parts: list[tuple[str, str, Any, str]] = [
            ("leaderboard", "Leaderboard", leaders, _remarked(ranking.note, scored)),
            ("pairs", f"Differences in {ranking.metric}", self.pairs, family),
            ("subjects", "Each subject", self.subjects, ""),
            ("confusion", "Test predictions, over subjects and repeats", self._counts(), ""),
        ]
        simulated, places = ranking.simulated, self.places
        return [
            Table(f"{self.name}-{name}", f"{title}: {condition}", frame, simulated, note, places)
            for name, title, frame, note in parts
            if frame is not None and not frame.empty
        ]

    @property
    def places(self) -> list[dict[str, object]]:
        """The condition, with each pipeline that is listed."""
        condition = self.ranking.condition
        return [condition | {"pipeline": name} for name in self.ranking.table["pipeline"]]

    def subject_table(self) -> Table:
        """The figures of each subject, for the leading pipeline."""
        leader = self.ranking.by_subject.columns[0]
        own = self.subjects[self.subjects["pipeline"] == leader].drop(columns="pipeline")
        return Table(self.name, leader, own.dropna(axis=1, how="all"), self.ranking.simulated)

    def _counts(self) -> pd.DataFrame:
        rows = [
            (found.pipeline, found.classes[true], found.classes[predicted], count)
            for found in self.confusions
            for (true, predicted), count in np.ndenumerate(found.counts)
        ]
        return pd.DataFrame(rows, columns=["pipeline", "true", "predicted", "count"])


def _remarked(note: str, table: pd.DataFrame) -> str:
    remarks = (f"{names}: {text.rstrip('.:')}." for names, text in wording.remarks(table))
    return " ".join([note, *remarks]).strip()
