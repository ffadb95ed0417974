"""A question as the engine runs it: a unit for each pipeline and pool of trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from uuid import uuid4

from mibench._code_hash import code_hash
from mibench._failure import Failure
from mibench._files import digest
from mibench._keys import CellKey
from mibench._labels import Band
from mibench.analyses._built_pipeline import Builder
from mibench.analyses.explain._question import Bench, Question, Row
from mibench.engine._analysis import Analysis, Impossible, Unit, Work
from mibench.engine._workspace import Workspace
from mibench.plans._conditions import Condition

_CODE = ("analyses", "engine", "estimators", "pipelines", "data", "paradigms")


class Explained(NamedTuple):
    """Some sessions' rows. One without a ``part`` says why a session has no points.

    The key has no subject and no session. ``band`` is the one that the trials were filtered to.
    """

    key: CellKey
    band: Band | None
    rows: list[Row]
    remarks: Sequence[str] = ()
    adaptive: bool = False
    shares_subjects: bool = False


@dataclass(frozen=True)
class Explaining(Analysis[Explained]):
    question: Question
    metric: str | None
    debug: bool
    run: str = field(default_factory=lambda: uuid4().hex)

    def units(
        self, workspace: Workspace, conditions: Sequence[Condition]
    ) -> Iterator[Work[Explained]]:
        trials, is_stored = workspace.pool(conditions), workspace.store.folder is not None
        for condition in conditions:
            usable, untestable = workspace.testable(condition, trials)
            rows = [_without_points(s.name, session, why) for s, session, why in untestable]
            for entry in condition.pipelines:
                about = Explained(condition.cell(entry.name, "", ""), condition.recipe.band, rows)
                yield Impossible(about)
                for own, splits in usable.items():
                    subject, metric = splits[0][0], self.question.metric(condition, self.metric)
                    bench = Bench(
                        condition,
                        subject.source.card,
                        entry,
                        own,
                        own.index_of(subject),
                        [split for _, split in splits],
                        metric,
                        workspace.journal,
                        self.run,
                        self.debug,
                    )
                    key = condition.cell(entry.name, subject.name, splits[0][1].session)
                    label = f"explaining {key.title} by {self.question.name}"
                    name = (key, condition.own_band)
                    yield _QuestionUnit(
                        name, label, entry.name, name, self.question, bench, about, is_stored
                    )


@dataclass(eq=False)
class _QuestionUnit(Unit[Explained]):
    question: Question
    bench: Bench
    about: Explained
    is_stored: bool

    shelf = "explain"

    def store_key(self) -> str | None:
        bench, trials = self.bench, self.bench.trials
        # Only fitting a user's pipeline again could show that it is unchanged.
        if not (self.is_stored and bench.entry.is_built_in):
            return None
        seed, index = bench.condition.scheme.seed, bench.index
        pipeline = Builder(bench.entry, trials, seed, bench.journal).build()
        splits = [(s.subject, s.session, trials.content_hash(s.folds)) for s in bench.splits]
        reach = trials.table.filter(["before", "after"]).to_dict("list")
        about = (index.start, index.margins, index.positions, index.left_out, reach, trials.classes)
        recipe = bench.condition.recipe.describe(bench.card)
        settings = (repr(self.question), bench.metric, seed, recipe, pipeline.fingerprint)
        return digest(splits, about, settings, code_hash(*_CODE))

    def compute(self, stored: Any) -> Any:
        rows = list(self.question.points(self.bench))
        return {"rows": rows, "remarks": [*self.bench.remarks], "adaptive": self.bench.adaptive}

    def result(self, content: Any, earlier: Any) -> Explained:
        splits, trials = self.bench.splits, self.bench.trials
        return self.about._replace(
            rows=content["rows"],
            remarks=[*(text for split in splits for text in split.remarks), *content["remarks"]],
            adaptive=content["adaptive"],
            shares_subjects=any(trials.trains_on_others(split.folds) for split in splits),
        )

    def failed(self, failure: Failure) -> Explained:
        rows = [_without_points(s.subject, s.session, failure) for s in self.bench.splits]
        return self.about._replace(rows=rows)


def _without_points(subject: str, session: str, why: Failure) -> Row:
    return {"subject": subject, "session": session, "status": why.status, "reason": why.reason}
