"""An audit job: the checks of one subject, or the permutation tests that need all subjects."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple
from uuid import uuid4

from mibench._code import code_hash
from mibench._errors import InputError, NotApplicableError
from mibench._files import digest
from mibench.data._source import Source
from mibench.evaluation._conditions import Condition
from mibench.evaluation._definitions import definition
from mibench.evaluation._job import Outcome
from mibench.evaluation._pool import Pool, Subject
from mibench.evaluation._prepared import Prepared, prepare
from mibench.evaluation._schemes import Scheme, Split
from mibench.evaluation._splits import make_splits
from mibench.evaluation._store import Store
from mibench.evaluation._workers import Progress, isolated
from mibench.evaluation.audit._controls import CONTROLS, check_control, cut_controls
from mibench.evaluation.audit._finding import FEWEST_SHUFFLES, SKIPPED, Finding
from mibench.evaluation.audit._order import check_order
from mibench.evaluation.audit._permutation import Scorer, permutation_test
from mibench.evaluation.probe._habits import SENTENCES, Habit
from mibench.evaluation.probe._probe import Probe
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._registry import Entry

_GAP_FOLDS = 5


@dataclass(frozen=True)
class AuditJob:
    """``source`` has one subject, unless the job is ``pooled``."""

    source: Source
    tasks: Sequence[str]
    conditions: Sequence[Condition]
    metric: str | None
    permutations: int
    store: Store
    pooled: bool = False
    sfreq: float | None = None  # the rate that all subjects are brought to


class Checked(NamedTuple):
    """A finding, and what it is about."""

    check: str
    subject: str
    condition: Condition
    finding: Finding
    pipeline: str = ""
    test_hash: str = ""  # subjects whose permutation tests agree in it can be averaged


@dataclass
class AuditOutcome(Outcome):
    """What an audit job found."""

    checked: list[Checked] = field(default_factory=list)


def run_audit_job(job: AuditJob, progress: Progress = lambda done: None) -> AuditOutcome:
    """Make every check but ``duplicates``, which compares subjects."""
    job = replace(job, store=job.store.if_reachable())
    outcome = AuditOutcome(job.source.card.name)
    recipes = list(dict.fromkeys(condition.recipe for condition in job.conditions))
    subjects = [
        Subject(job.source, name, job.tasks, recipes, job.sfreq, job.store)
        for name in job.source.subjects
    ]
    tests = [
        (condition, entry)
        for condition in job.conditions
        if condition.scheme.pools_subjects == job.pooled
        for entry in condition.pipelines
    ]
    with isolated():
        for subject in subjects:
            outcome.indexes |= {(subject.name, r): subject.index(r) for r in recipes}
            if job.pooled:
                subject.release()
        for number, (condition, entry) in enumerate(tests):

            def report(done: float, number: int = number) -> None:
                progress((number + done) / len(tests))

            outcome.checked += _permutation_tests(job, condition, entry, subjects, report)
        if not job.pooled:
            outcome.checked += _checks_of_trials(job, subjects[0])
    # A user's class that travelled back would replace the methods of the original.
    outcome.checked = [
        item._replace(condition=replace(item.condition, pipelines=())) for item in outcome.checked
    ]
    return outcome


def _permutation_tests(
    job: AuditJob,
    condition: Condition,
    entry: Entry,
    subjects: Sequence[Subject],
    progress: Progress,
) -> Iterator[Checked]:
    classes = job.source.card.classes(condition.contrast)
    metric = job.metric or ("roc_auc" if len(classes) == 2 else "accuracy")
    indexes = {subject: subject.index(condition.recipe) for subject in subjects}
    members = [(s, index) for s, index in indexes.items() if isinstance(index, TrialIndex)]
    pool = Pool(members, condition.recipe, classes) if members else None
    if pool and pool.rates_differ:
        return  # the runner sees it in the indexes, and starts over at one rate
    test_hash = _test_hash(job, condition, entry, metric, pool)
    for subject, index in indexes.items():
        if condition.scheme.optional and not (
            pool and _splits(pool, subject.name, condition.scheme)
        ):
            continue
        if pool is None or not isinstance(index, TrialIndex):
            finding = Finding.unchecked(index)
        elif job.permutations < FEWEST_SHUFFLES:
            finding = SKIPPED
        else:
            scheme, count = condition.scheme, job.permutations
            test = partial(
                permutation_test, pool=pool, scheme=scheme, count=count, progress=progress
            )
            finding = _fitted(job.store, pool, subject.name, scheme, entry, metric, test, count)
        yield Checked("permutation", subject.name, condition, finding, entry.name, test_hash)


def _test_hash(
    job: AuditJob, condition: Condition, entry: Entry, metric: str, pool: Pool | None
) -> str:
    card = job.source.card
    settings: list[Any] = [condition.recipe.describe(card), condition.scheme.labels(), metric]
    if job.pooled and pool:  # these shuffles are joint, so they match those of no other pool
        trials = [pool.table[column].tolist() for column in ("subject", "signature")]
        settings += [trials, job.permutations]
    return digest(definition(card.name, [], entry), *settings)


def _fitted(
    store: Store,
    pool: Pool,
    subject: str,
    scheme: Scheme,
    entry: Entry,
    metric: str,
    judge: Callable[[Scorer], Finding],
    permutations: int = 0,
) -> Finding:
    """Let ``judge`` cross-validate a pipeline, unless the store has its finding."""
    splits = _splits(pool, subject, scheme)
    usable = [split for split in splits if split.folds]
    if not usable:
        return Finding.unchecked(_reasons(splits) or "There is no trial to test.")
    try:
        prepared = prepare(entry, pool, scheme.seed)
        if isinstance(prepared, BaseException):
            raise prepared
        design = [pool.table[column].tolist() for column in ("session", "run", "cue")]
        settings = (prepared.fingerprint, scheme.labels(), metric, permutations, design)
        key = digest(
            [pool.content_hash(s.folds) for s in usable],
            None if entry.is_built_in else _behaviour(prepared, pool, usable),
            *settings,
            code_hash("evaluation", "estimators"),
        )

        @isolated()  # again: building the pipeline may have loaded a library with threads
        def compute() -> Finding:
            features = pool.features(prepared.steps_key, {prepared.steps_key: prepared.steps})
            return judge(Scorer(prepared.fitter, features, usable, metric))

        finding = _kept(store, key, compute)
    except (InputError, NotApplicableError) as reason:
        return Finding.unchecked(reason)
    except (Exception, SystemExit) as error:  # one pipeline's fault stops no other check
        cause = " ".join(str(error).split())
        return Finding.unchecked(f"{entry.name} failed. {type(error).__name__}: {cause:.500}")
    if skipped := [split for split in splits if not split.folds]:
        names = ", ".join(split.session for split in skipped)
        return finding.adding(f"Left out session {names}: {_reasons(skipped)}")
    return finding


@isolated()
def _behaviour(prepared: Prepared, pool: Pool, splits: Sequence[Split]) -> list[Any]:
    """What a user's pipeline reads and predicts now. Beside the shuffles, that costs little."""
    folds = [fold for split in splits for fold in split.folds]
    features = pool.features(prepared.steps_key, {prepared.steps_key: prepared.steps})
    found = Probe(prepared, pool, folds, uuid4().hex, None, refit=True).compute(features, folds)
    if found is None:
        raise NotApplicableError(SENTENCES[Habit.REMEMBERS])
    return [
        found["predicted"],
        found["decision"],
        found["probe"]["values"],
        found["probe"]["files"],
    ]


def _splits(pool: Pool, subject: str, scheme: Scheme) -> list[Split]:
    sessions = pool.table["session"][pool.table["subject"] == subject].unique()
    places = [(subject, session) for session in sessions]
    return list(make_splits(scheme, pool.table, pool.classes, places))


def _reasons(splits: Sequence[Split]) -> str:
    return " ".join(splits[0].notes) if splits else ""


def _kept(store: Store, key: str | None, compute: Callable[[], Finding]) -> Finding:
    if key and (stored := store.get("audit", key)):
        return Finding(*stored)
    finding = compute()
    if key:
        store.put("audit", key, finding)
    return finding


def _checks_of_trials(job: AuditJob, subject: Subject) -> Iterator[Checked]:
    """The checks that depend on neither the scheme nor the pipeline."""
    source, card = job.source, job.source.card
    content = source.content_hash(subject.name, job.tasks) if job.store.folder else None
    code = code_hash("evaluation/audit", "data", "simulation", "_labels.py")
    cut = cache(partial(cut_controls, source, subject.name, job.tasks))

    def control(name: str, condition: Condition) -> Finding:
        classes = card.classes(condition.contrast)
        return check_control(
            name, cut(condition.recipe)[name], card, classes, condition.scheme.seed
        )

    firsts: dict[Any, Condition] = {}
    for condition in job.conditions:
        firsts.setdefault((condition.recipe, condition.contrast), condition)
    for (recipe, contrast), condition in firsts.items():
        index = subject.index(recipe)
        if not isinstance(index, TrialIndex):
            for name in ("order", *CONTROLS):
                yield Checked(name, subject.name, condition, Finding.unchecked(index))
            continue
        yield Checked("order", subject.name, condition, _order(job, subject, index, condition))
        settings = (content, recipe.describe(card), contrast, condition.scheme.seed, code)
        for name in CONTROLS:
            key = content and digest(name, *settings)
            finding = _kept(job.store, key, partial(control, name, condition))
            yield Checked(name, subject.name, condition, finding)


def _order(job: AuditJob, subject: Subject, index: TrialIndex, condition: Condition) -> Finding:
    """Judge by the labels, and add how far shuffled folds exceed blockwise ones."""
    classes = job.source.card.classes(condition.contrast)
    finding = check_order(index, classes)
    if not finding.applicable:
        return finding
    pool, entry = Pool([(subject, index)], condition.recipe, classes), condition.pipelines[0]

    def score(scorer: Scorer) -> Finding:
        return Finding(False, "", score=float(scorer.scores([(pool.labels, scorer.folds)])[0]))

    scores = []
    for name, called in (("within-session", "shuffled"), ("blockwise", "blockwise")):
        scheme = Scheme(name, condition.scheme.seed, _GAP_FOLDS)
        found = _fitted(job.store, pool, subject.name, scheme, entry, "accuracy", score)
        if found.score is None:
            reason = found.message.removeprefix("Not checked. ")
            return finding.adding(f"There is no score with {called} folds to compare. {reason}")
        scores.append(found.score)
    return finding._replace(gap=scores[0] - scores[1]).adding(
        f"The accuracy of {entry.name} is {scores[0]:.2f} with shuffled folds, "
        f"and {scores[1]:.2f} with blockwise ones."
    )
