"""A job: the cells of one subject, or a share of them. This is what a worker does."""

import random
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from mibench._code import code_hash
from mibench._errors import InputError, NotApplicableError
from mibench._files import digest
from mibench.data._channels import make_info
from mibench.data._source import Source
from mibench.evaluation._cells import Cell, scored, unscored
from mibench.evaluation._conditions import Condition
from mibench.evaluation._fitting import Fitter, with_seed
from mibench.evaluation._pool import Pool, Subject
from mibench.evaluation._schemes import Split, make_splits
from mibench.evaluation._store import Store
from mibench.paradigms._loading import Refusal
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._fingerprint import fingerprint
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._registry import Entry

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Job:
    """``source`` has just the job's subjects: one, or all for ``cross-subject``."""

    source: Source
    tasks: Sequence[str]
    conditions: Sequence[Condition]
    metric: str | None
    store: Store
    sfreq: float | None = None  # the rate that all subjects are brought to
    share: int = 0
    shares: int = 1


@dataclass
class Outcome:
    """What a job found and computed."""

    dataset: str
    indexes: dict[tuple[str, Recipe], TrialIndex | Refusal] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)


class _Pending(NamedTuple):
    key: dict[str, Any]
    split: Split
    store_key: str
    steps_key: str
    fitter: Fitter


def run_job(job: Job, progress: Callable[[float], None] = lambda done: None) -> Outcome:
    """Score the job's cells, computing and storing those that the store lacks."""
    outcome = Outcome(job.source.card.name)
    recipes = list(dict.fromkeys(condition.recipe for condition in job.conditions))
    subjects = [
        Subject(job.source, name, job.tasks, recipes, job.sfreq, job.store)
        for name in job.source.subjects
    ]
    turns = count()
    with _isolated():
        for subject in subjects:
            outcome.indexes |= {(subject.name, r): subject.index(r) for r in recipes}
            if len(subjects) > 1:
                subject.release()
        for number, condition in enumerate(job.conditions):
            expected = len(condition.pipelines) * sum(
                len(job.source.sessions(subject.name)) for subject in subjects
            )
            for done, cell in enumerate(_cells(job, condition, subjects, turns), start=1):
                outcome.cells.append(cell)
                progress((number + min(done / expected, 1)) / len(job.conditions))
    return outcome


@contextmanager
def _isolated() -> Iterator[None]:
    """One thread, so that ``jobs`` cannot change a result; and the caller's generators restored."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with threadpool_limits(1), mne.use_log_level("error"):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _cells(
    job: Job, condition: Condition, subjects: Sequence[Subject], turns: Iterator[int]
) -> Iterator[Cell]:
    source = job.source
    classes = source.card.classes(condition.contrast)
    tasks = {task for pool in classes.values() for task in pool}
    common = condition.labels() | {
        "dataset": source.card.name,
        "metric": job.metric or ("roc_auc" if len(classes) == 2 else "accuracy"),
        "n_classes": len(classes),
        "simulated": source.simulated,
    }

    def key_of(entry: Entry, subject: str, session: str) -> dict[str, Any]:
        place = {
            "subject": subject,
            "session": session,
            "n_sessions": len(source.sessions(subject)),
        }
        return common | place | {"pipeline": entry.name}

    members, sessions = [], []
    for subject in subjects:
        index = subject.index(condition.recipe)
        if isinstance(index, TrialIndex):
            members.append((subject, index))
            seen = dict.fromkeys(c["session"] for c in index.counts if c["task"] in tasks)
            sessions += [(subject.name, name) for name in seen or source.sessions(subject.name)]
        elif job.share == 0:
            for entry in condition.pipelines:
                for session in source.sessions(subject.name):
                    yield _unscored_by(index, key_of(entry, subject.name, session))
    if not members:
        return
    pool = Pool(members, condition.recipe, classes)
    if pool.rates_differ:
        return  # the runner sees it in the indexes, and starts over at one rate
    splits = list(make_splits(condition.scheme, pool.table, pool.classes, sessions))
    hashes = [pool.split_hash(split.folds) for split in splits]
    code = code_hash("evaluation/_fitting.py")
    pending: list[_Pending] = []
    wanted: dict[str, list[Any]] = {}
    for entry in condition.pipelines:
        prepared, turn_of = None, {}
        for split, split_hash in zip(splits, hashes, strict=True):
            # A subject's sessions stay together where they share one fit.
            unit = (split.subject, "" if condition.scheme.pools_subjects else split.session)
            if unit not in turn_of:
                turn_of[unit] = next(turns) % job.shares
            if turn_of[unit] != job.share:
                continue
            key = key_of(entry, split.subject, split.session)
            if not split.folds:
                yield unscored(key, "skipped", " ".join(split.notes))
                continue
            prepared = prepared or _prepare(entry, pool, condition.scheme.seed)
            if isinstance(prepared, BaseException):
                yield _unscored_by(prepared, key)
                continue
            key |= {"split_hash": split_hash, "adaptive": prepared.adaptive}
            store_key = digest(split_hash, prepared.fingerprint, condition.scheme.seed, code)
            if stored := job.store.get("cells", store_key):
                yield scored(key, pool, split, stored)
            else:
                wanted[prepared.steps_key] = prepared.steps
                pending.append(_Pending(key, split, store_key, prepared.steps_key, prepared.fitter))
    pending.sort(key=lambda cell: list(wanted).index(cell.steps_key))
    while pending:  # popping lets go of each fitted model once its cells are done
        yield _compute(pending.pop(0), pool, wanted, job.store)


class _Prepared(NamedTuple):
    fingerprint: str
    steps: list[Any]
    steps_key: str
    fitter: Fitter
    adaptive: bool


def _prepare(entry: Entry, pool: Pool, seed: int) -> _Prepared | BaseException:
    try:
        if not pool.layout.channels:
            raise NotApplicableError("The subjects have no channel in common.")
        info = make_info(pool.layout.channels, pool.layout.sfreq)
        estimator = with_seed(entry.build(info, pool.classes), seed)
        steps, rest = split_per_trial(estimator)
        parts = [estimator, *estimator.get_params().values()]
        adaptive = any(
            getattr(part, flag, False) is True
            for part in parts
            for flag in ("adaptive", "tsupdate")
        )
        fitter = Fitter(rest, len(pool.classes), seed, adaptive)
        return _Prepared(fingerprint(estimator), steps, fingerprint(steps), fitter, adaptive)
    except (Exception, SystemExit) as error:
        return error


def _compute(cell: _Pending, pool: Pool, wanted: dict[str, list[Any]], store: Store) -> Cell:
    try:
        features = pool.features(cell.steps_key, wanted)
        stored = cell.fitter.predict(features, pool.labels, cell.split.folds)
    except (Exception, SystemExit) as error:
        return _unscored_by(error, cell.key)
    store.put("cells", cell.store_key, stored)
    finished = scored(cell.key, pool, cell.split, stored)
    finished.computed = True
    return finished


def _unscored_by(error: BaseException, key: dict[str, Any]) -> Cell:
    if isinstance(error, NotApplicableError | InputError):
        return unscored(key, "failed" if isinstance(error, InputError) else "skipped", str(error))
    details = traceback.TracebackException.from_exception(error)
    theirs = [frame for frame in details.stack if not Path(frame.filename).is_relative_to(_PACKAGE)]
    details.stack[:] = theirs or details.stack
    reason = f"{type(error).__name__}: {' '.join(str(error).split()):.500}"
    return unscored(key, "failed", reason, "".join(details.format()))
