"""A job: the cells of one subject, or a share of them. This is what a worker does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, groupby
from typing import Any, NamedTuple

from mibench._code import code_hash
from mibench._errors import InputError, NotApplicableError
from mibench._files import digest
from mibench.data._source import Source
from mibench.evaluation._cells import Cell, scored, unscored
from mibench.evaluation._conditions import Condition
from mibench.evaluation._pool import Pool, Subject
from mibench.evaluation._prepared import Prepared, prepare
from mibench.evaluation._schemes import Split
from mibench.evaluation._splits import make_splits
from mibench.evaluation._store import Store, is_disk_full
from mibench.evaluation._traceback import trimmed_traceback
from mibench.evaluation._workers import Progress, isolated
from mibench.evaluation.probe._habits import SENTENCES, Habit
from mibench.evaluation.probe._probe import Probe
from mibench.paradigms._loading import Refusal
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._registry import Entry

_DIED = "Its worker process died each time: the estimator crashed it, or memory ran out."


@dataclass(frozen=True)
class Job:
    """``source`` has just the job's subjects: one, or all for ``cross-subject``."""

    source: Source
    tasks: Sequence[str]
    conditions: Sequence[Condition]
    metric: str | None
    store: Store
    run: str  # a name that no other run has
    probe: bool = True
    sfreq: float | None = None  # the rate that all subjects are brought to
    share: int = 0
    shares: int = 1
    only: str | None = None  # one pipeline, while looking for the one that kills workers
    fatal: bool = False  # it is that one: its missing cells fail without being tried


@dataclass
class Outcome:
    """What a job found and computed."""

    dataset: str
    indexes: dict[tuple[str, Recipe], TrialIndex | Refusal] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    # A worker cannot tell whether the folder that it sees, if any, is the run's own.
    to_store: dict[str, Any] = field(default_factory=dict)


class _Pending(NamedTuple):
    key: dict[str, Any]
    split: Split
    store_key: str
    pipeline: Prepared
    probe: Probe | None  # for a user's pipeline


def run_job(job: Job, progress: Progress = lambda done: None) -> Outcome:
    """Score the job's cells, computing and storing those that the store lacks."""
    with isolated():
        work = _Work(job)
        sessions = sum(len(job.source.sessions(subject)) for subject in job.source.subjects)
        expected = sessions * sum(len(condition.pipelines) for condition in job.conditions)
        for cell in work.cells():
            work.outcome.cells.append(cell)
            progress(min(len(work.outcome.cells) / expected, 1))
    return work.outcome


class _Work:
    """A job under way."""

    def __init__(self, job: Job) -> None:
        self.job, self.outcome = job, Outcome(job.source.card.name)
        self.store = job.store.if_reachable()
        recipes = list(dict.fromkeys(condition.recipe for condition in job.conditions))
        self.subjects = [
            Subject(job.source, name, job.tasks, recipes, job.sfreq, self.store)
            for name in job.source.subjects
        ]
        for subject in self.subjects:
            self.outcome.indexes |= {(subject.name, r): subject.index(r) for r in recipes}
            if len(self.subjects) > 1:
                subject.release()
        # Each pipeline's cells are dealt out in turn, so that no share gets all the slow ones.
        names = dict.fromkeys(entry.name for c in job.conditions for entry in c.pipelines)
        self.turns = {name: count(first) for first, name in enumerate(names)}

    def cells(self) -> Iterator[Cell]:
        for _, alike in groupby(self.job.conditions, lambda c: (c.recipe, c.contrast)):
            yield from self._cells_of_contrast(list(alike))

    def _cells_of_contrast(self, conditions: list[Condition]) -> Iterator[Cell]:
        """The conditions differ in their schemes, and so share the per-trial work."""
        source, recipe = self.job.source, conditions[0].recipe
        classes = source.card.classes(conditions[0].contrast)
        tasks = {task for pooled in classes.values() for task in pooled}
        members, sessions = [], []
        for subject in self.subjects:
            index = subject.index(recipe)
            if isinstance(index, TrialIndex):
                members.append((subject, index))
                seen = dict.fromkeys(c["session"] for c in index.counts if c["task"] in tasks)
                sessions += [(subject.name, name) for name in seen or source.sessions(subject.name)]
            elif self.job.share == 0:
                yield from (
                    _unscored_by(index, self._key(condition, entry, subject.name, session))
                    for condition in conditions
                    for entry in self._entries(condition)
                    for session in source.sessions(subject.name)
                )
        if not members:
            return
        pool = Pool(members, recipe, classes)
        if pool.rates_differ:
            return  # the runner sees it in the indexes, and starts over at one rate
        pending: list[_Pending] = []
        for condition in conditions:
            for found in self._look_up(condition, pool, sessions):
                if isinstance(found, Cell):
                    yield found
                else:
                    pending.append(found)
        wanted = {cell.pipeline.steps_key: cell.pipeline.steps for cell in pending}
        pending.sort(key=lambda cell: list(wanted).index(cell.pipeline.steps_key))
        with isolated():  # again: building a pipeline may have loaded a library with threads
            while pending:  # popping lets go of each fitted model once its cells are done
                yield self._compute(pending.pop(0), pool, wanted)

    def _look_up(
        self, condition: Condition, pool: Pool, sessions: list[tuple[str, str]]
    ) -> Iterator[Cell | _Pending]:
        scheme, code = condition.scheme, code_hash("evaluation/_fitting.py")
        splits = list(make_splits(scheme, pool.table, pool.classes, sessions))
        hashes = [
            (pool.split_hash(split.folds), pool.content_hash(split.folds)) for split in splits
        ]
        folds = [fold for split in splits for fold in split.folds]
        for entry in self._entries(condition):
            pipeline, probe, turn_of = None, None, {}
            for split, (split_hash, content) in zip(splits, hashes, strict=True):
                # A subject's sessions stay together where they share one fit.
                unit = (split.subject, "" if scheme.pools_subjects else split.session)
                if unit not in turn_of:
                    turn_of[unit] = next(self.turns[entry.name]) % self.job.shares
                if turn_of[unit] != self.job.share:
                    continue
                key = self._key(condition, entry, split.subject, split.session)
                if not split.folds:
                    yield unscored(key, "skipped", " ".join(split.notes))
                    continue
                pipeline = pipeline or prepare(entry, pool, scheme.seed)
                if isinstance(pipeline, BaseException):
                    yield _unscored_by(pipeline, key)
                    continue
                key |= {"split_hash": split_hash, "adaptive": pipeline.adaptive}
                store_key = digest(content, pipeline.fingerprint, scheme.seed, code)
                if not entry.is_built_in:
                    topic = (key["dataset"], condition.contrast, scheme.name, entry.name)
                    probe = probe or Probe(
                        pipeline, pool, folds, self.job.run, topic, refit=self.job.probe
                    )
                    yield _Pending(key, split, digest(store_key, "probed"), pipeline, probe)
                elif stored := self.store.get("cells", store_key):
                    yield scored(key, pool, split, stored)
                else:
                    yield _Pending(key, split, store_key, pipeline, None)

    def _compute(self, cell: _Pending, pool: Pool, wanted: dict[str, list[Any]]) -> Cell:
        probe, folds = cell.probe, cell.split.folds
        earlier = self.store.get("cells", cell.store_key) if probe else None
        if self.job.fatal and not (earlier and earlier["probe"]["run"] == self.job.run):
            return unscored(cell.key, "failed", _DIED)
        features = partial(pool.features, cell.pipeline.steps_key, wanted)
        stored: Any
        try:
            if probe is None:
                stored = cell.pipeline.fitter.predict(features(), pool.labels, folds)
            elif earlier and probe.is_current(earlier, folds, features):
                stored = earlier
            else:
                stored = probe.compute(features(), folds)
        except (Exception, SystemExit) as error:
            if is_disk_full(error):
                raise
            return _unscored_by(error, cell.key)
        if stored is None:
            failed = unscored(cell.key, "failed", SENTENCES[Habit.REMEMBERS])
            failed.habits = {Habit.REMEMBERS}
            return failed
        if stored is not earlier:
            self.store.put("cells", cell.store_key, stored)
            self.outcome.to_store[cell.store_key] = stored
        finished = scored(cell.key, pool, cell.split, stored)
        finished.computed = not earlier or any(
            stored[part] != earlier[part] for part in ("predicted", "decision")
        )
        finished.habits = probe.habits(stored) if probe else ()
        return finished

    def _entries(self, condition: Condition) -> list[Entry]:
        return [entry for entry in condition.pipelines if self.job.only in (None, entry.name)]

    def _key(
        self, condition: Condition, entry: Entry, subject: str, session: str
    ) -> dict[str, Any]:
        source, n_classes = self.job.source, condition.contrast.count(",") + 1
        return condition.labels() | {
            "dataset": source.card.name,
            "pipeline": entry.name,
            "subject": subject,
            "session": session,
            "n_sessions": len(source.sessions(subject)),
            "metric": self.job.metric or ("roc_auc" if n_classes == 2 else "accuracy"),
            "n_classes": n_classes,
            "simulated": source.simulated,
        }


def _unscored_by(error: BaseException, key: dict[str, Any]) -> Cell:
    if isinstance(error, NotApplicableError | InputError):
        return unscored(key, "failed" if isinstance(error, InputError) else "skipped", str(error))
    reason = f"{type(error).__name__}: {' '.join(str(error).split()):.500}"
    return unscored(key, "failed", reason, trimmed_traceback(error))
