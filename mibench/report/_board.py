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
from mibench.stats._findings import findings
from mibench.stats._leaderboard import Ranking
from mibench.stats._overlap import inflation
from mibench.stats._tests import ALPHA, MOST_FOR_NO_EXACT_TEST, Scores, holm, paired_p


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
        return self.ranking.ranked

    @property
    def findings(self) -> str:
        """What the tests against chance and against the best show."""
        return findings(self.ranking)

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
        shared = self.ranking.shares_subjects
        tests = _pairwise(scores, inflation(len(scores), shared))
        tests["p_adjusted"] = holm(tests["p"].to_numpy())
        if shared:
            plain = _pairwise(scores, 1.0)[["ci_low", "ci_high", "t", "p"]]
            tests = tests.join(plain.add_suffix("_plain"))
        return pd.DataFrame({"a": names[a], "b": names[b]}).join(tests)

    def matrix(self) -> dict[tuple[str, str], tuple[float, float, float]]:
        """Row − column, Holm's p, and any plain t-test's p, for both orders of each pair."""
        cells = {}
        for row in [] if self.pairs is None else self.pairs.to_dict("records"):
            p = row["p_adjusted"], row.get("p_plain", np.nan)
            cells[row["a"], row["b"]] = (row["difference"], *p)
            cells[row["b"], row["a"]] = (-row["difference"], *p)
        return cells

    @property
    def family(self) -> str:
        """Say which tests Holm's correction covered."""
        count = 0 if self.pairs is None else self.pairs["p"].notna().sum()
        said = (
            "Two-tailed paired t-tests on the ranked subjects and sessions. Holm's correction "
            f"covers all the pairs of this leaderboard that can be tested ({count}), and no other."
        )
        if self.ranked["n"].max() <= MOST_FOR_NO_EXACT_TEST:
            said += " With so few subjects, the tests rely on normal scores."
        return said

    def tables(self) -> list[Table]:
        """What is exported."""
        ranking = self.ranking
        figures = ["mean", "ci_low", "ci_high", "n", *wording.beside(ranking.metric)]
        plain, correction = [], ""
        if ranking.shares_subjects:
            plain, correction = ["ci_low_plain", "ci_high_plain"], wording.SHARED_SUBJECTS
        columns = ["rank", "pipeline", *figures, "chance_level", "time", "tied_with_best"]
        columns += ["above_chance", "p_chance", *plain, "status"]
        leaders = ranking.table[columns].rename(columns={"mean": ranking.metric})
        condition = f"{describe(ranking.condition)}{' · adaptive' * ranking.adaptive}"
        scored = ranking.table[ranking.table["n"] > 0]
        family = _remarked([self.family, correction], self.ranked)
        found = _remarked([self.findings, correction, ranking.note], scored)
        parts: list[tuple[str, str, Any, str]] = [
            ("leaderboard", "Leaderboard", leaders, found),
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


def _pairwise(scores: Scores, factor: float) -> pd.DataFrame:
    """Test each column against every later one, with the mean's variance times ``factor``."""
    a, b = np.triu_indices(scores.shape[1], 1)
    differences, n = scores[:, a] - scores[:, b], len(scores)
    p, mean = paired_p(scores, factor)[a, b], differences.mean(axis=0)
    sd = np.where(np.isnan(p), np.nan, differences.std(axis=0, ddof=1))
    dz = np.divide(mean, sd, out=np.zeros_like(mean), where=p != 1)
    half = stats.t.ppf(1 - ALPHA / 2, n - 1) * sd * np.sqrt(factor / n)
    return pd.DataFrame(
        {"n": n, "difference": mean, "ci_low": mean - half, "ci_high": mean + half}
        | {"t": dz * np.sqrt(n / factor), "dz": dz, "p": p}
    )


def _remarked(notes: list[str], table: pd.DataFrame) -> str:
    remarks = (f"{names}: {text.rstrip('.:')}." for names, text in wording.remarks(table))
    return " ".join(filter(None, [*notes, *remarks]))
