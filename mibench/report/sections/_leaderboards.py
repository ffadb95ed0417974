"""The leaderboards, and all that the report shows under each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._english import sentences
from mibench._keys import CONDITION_COLUMNS
from mibench._labels import natural_key
from mibench.report._places import HEADING, titles
from mibench.report._references import WORKS, References
from mibench.report._table import Table, slug
from mibench.report.sections._section import Plot, Section
from mibench.results import _wording as wording
from mibench.results._ranking_sentences import against_chance, findings, optimism
from mibench.results._results import Results
from mibench.stats._confusion import confusions
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._scheme_traits import inflation, on_leaderboards
from mibench.stats._scores import describe, identity, shown
from mibench.stats._subjects import per_subject
from mibench.stats._tests import MOST_FOR_NO_EXACT_TEST, Inference, holm, paired_t

_MOST_IN_METHODS = 6
_OF_SUBJECT = (
    *("pipeline", "subject", "n_trials", "accuracy", "chance_threshold", "above_threshold"),
    *("usable", "kappa", "bits_per_trial", "bits_per_minute"),
)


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

    @cached_property
    def pairs(self) -> pd.DataFrame | None:
        """Paired t-tests of the ranked pipelines, without the slow exact tests of ``compare``."""
        if len(names := list(self.ranked["pipeline"])) < 2:
            return None
        scores = self.ranking.by_subject[names].dropna().to_numpy(float).T
        if (n := scores.shape[1]) < 2:
            return None
        shared, rows = self.ranking.shares_subjects, []
        for (a, x), (b, y) in combinations(zip(names, scores, strict=True), 2):
            test = paired_t(x, y, inflation=inflation(n, shared))
            row = {"a": a, "b": b, "n": n, "difference": (x - y).mean(), **_interval_and_t(test)}
            row |= {"dz": test.dz, "p": test.p, "p_adjusted": np.nan}
            if shared:
                plain = paired_t(x, y)
                row |= {f"{name}_plain": value for name, value in _interval_and_t(plain).items()}
                row["p_plain"] = plain.p
            rows.append(row)
        table = pd.DataFrame(rows)
        return table.assign(p_adjusted=holm(table["p"].to_numpy()))

    def matrix(self) -> dict[tuple[str, str], tuple[float, float, float]]:
        """Row − column, Holm's p, and any plain t-test's p, for both orders of each pair."""
        entries = {}
        for row in [] if self.pairs is None else self.pairs.to_dict("records"):
            p = row["p_adjusted"], row.get("p_plain", np.nan)
            entries[row["a"], row["b"]] = (row["difference"], *p)
            entries[row["b"], row["a"]] = (-row["difference"], *p)
        return entries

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
        columns[2:2] = ["own_band"] * ranking.has_own_bands
        leaders = ranking.table[columns].rename(columns={"mean": ranking.metric})
        condition = describe(ranking.condition) + (" · adaptive" if ranking.adaptive else "")
        scored = ranking.table[ranking.table["n"] > 0]
        family = _remarked([self.family, correction], self.ranked)
        found = _remarked([findings(ranking), correction, ranking.note], scored)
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


class Leaderboards(Section):
    @cached_property
    def boards(self) -> list[Board]:
        return _boards(self.results)

    def navigation(self) -> dict[str, str]:
        only_curves = not self.boards and not self.results.scores.empty
        return {} if only_curves else {"leaderboard": "Leaderboards"}

    def tables(self) -> list[Table]:
        return [table for board in self.boards for table in board.tables()]

    def figures(self) -> Iterator[Plot]:
        from mibench.report._leaderboard_plots import confusion_figure, paired_figure

        for board in self.boards:
            simulated = board.ranking.simulated
            if not board.ranking.by_subject.empty:
                draw = partial(paired_figure, board)
                yield Plot(f"{board.name}-paired", simulated, draw, places=board.places)
            if board.confusions:
                draw = partial(confusion_figure, board)
                yield Plot(f"{board.name}-confusion", simulated, draw, "", False, board.places)

    def methods(self, references: References) -> Iterator[str]:
        if any(board.pairs is not None for board in self.boards):
            yield (
                "Pipelines were compared by two-tailed paired t-tests, with Holm's correction"
                f"{references.cite(WORKS['holm'])} within each leaderboard. Those that could be "
                "the best are a 95% confidence set, from multiple comparisons with the best by the "
                "largest t statistic over sign flips."
            )
        if any(board.ranking.shares_subjects for board in self.boards):
            yield (
                "Where folds shared subjects, intervals and t statistics took the variance of a "
                f"mean over n subjects as s² (1/n + 1/(n − 1)){references.cite(WORKS['nadeau'])}."
            )

    def findings(self) -> Iterator[str]:
        tested = [board for board in self.boards if board.ranked["p_chance"].notna().any()]
        if tested:
            yield (
                "Each pipeline's mean was tested against chance, one-sided, by the largest t "
                "statistic over sign flips, which corrects for all the pipelines of a leaderboard. "
                "It also had to pass a z-test against guessing on as many trials, with Holm's "
                "correction."
            )
        for board in tested[:_MOST_IN_METHODS]:
            found = sentences(against_chance(board.ranking), optimism(board.ranking))
            yield f"{board.title}: {found}".strip()
        if more := len(tested[_MOST_IN_METHODS:]):
            yield f"The other leaderboards ({more}) give this test in their captions."


def _boards(results: Results) -> list[Board]:
    found = rankings(results.scores[on_leaderboards(results.scores)])
    if not found:
        return []
    subjects = per_subject(
        results.scores, results.predictions if len(results.predictions) else None
    )
    subjects = subjects.sort_values("subject", key=lambda names: names.map(natural_key))
    subjects_of, predictions_of = _by_condition(subjects), _by_condition(results.predictions)
    boards, headings = [], titles([each.condition | {"metric": each.metric} for each in found])
    for number, (ranking, heading) in enumerate(zip(found, headings, strict=True), 1):
        if ranking.condition.get("scheme") == "transfer" and " · train " not in heading:
            heading += f" · train {ranking.condition['train']}"
        title = f"{heading} · adaptive" if ranking.adaptive else heading
        key, names = _key(ranking.condition), list(ranking.by_subject.columns)
        own = subjects_of.get(key, subjects[:0])
        own = own[own["pipeline"].isin(names)].sort_values("pipeline", kind="stable")
        matrices = _confusions(predictions_of[key], names) if key in predictions_of else []
        name = slug(number, *(ranking.condition.get(column, "") for column in HEADING))
        boards.append(Board(name, title, ranking, matrices, own[list(_OF_SUBJECT)]))
    return boards


def _key(condition: Mapping[Any, Any]) -> tuple[str, ...]:
    return tuple(identity(name, shown(name, condition.get(name))) for name in CONDITION_COLUMNS)


def _by_condition(table: pd.DataFrame) -> dict[tuple[str, ...], pd.DataFrame]:
    if table.empty:
        return {}
    groups = table.groupby(list(CONDITION_COLUMNS), dropna=False, sort=False)
    return {_key(rows.iloc[0].to_dict()): rows for _, rows in groups}


def _confusions(predictions: pd.DataFrame, pipelines: Sequence[str]) -> list[Confusion]:
    group, names = pd.factorize(predictions["pipeline"])
    counts, classes = confusions(predictions, group)
    subjects = predictions.groupby("pipeline")["subject"].nunique()
    return [
        Confusion(name, list(classes), counts[names.get_loc(name)], subjects[name])
        for name in pipelines
        if name in names
    ]


def _interval_and_t(test: Inference) -> dict[str, float]:
    low, high = test.ci or (np.nan, np.nan)
    return {"ci_low": low, "ci_high": high, "t": test.t}


def _remarked(notes: list[str], table: pd.DataFrame) -> str:
    remarks = (f"{names}: {text.rstrip('.:')}." for names, text in wording.remarks(table))
    return sentences(*notes, *remarks)
