"""Whether class follows recording time, from the labels alone."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import combinations, groupby
from math import exp, lgamma, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr

from mibench._errors import NotApplicableError
from mibench._failure import Failure
from mibench.analyses.audit._check import Evidence, SubjectCheck
from mibench.analyses.audit._finding import Finding
from mibench.analyses.audit._scorer import Scorer
from mibench.data._chronology import Chronology
from mibench.paradigms._trials import TrialIndex
from mibench.schemes._blockwise import Blockwise
from mibench.schemes._within_session import WithinSession

FALSE_ALARMS = 1e-4  # for each subject and contrast: every run makes this check
IN_ORDER = "Class follows recording order"  # how a run's warning starts
_SORTED_BY_LUCK = 0.01  # five cues of one class and then five of the other are just below this
_CUES_IN_A_RUN_OF_ITS_OWN = 3

_RISK = (
    "Slow drift can then pass for the class, so scores may be far too high. "
    "Record the classes mixed within each run; epochs cut from one trial need 'groups' or 'slices'."
)
_MAY_BE_LOST = (
    "If the trials were cut and then sorted by class, their true order may have been lost: "
    "give them in the order recorded."
)

Labels = NDArray[np.intp]


def why_unordered(index: TrialIndex, chronology: Chronology) -> str:
    """Why the order in which the trials were recorded is unknown; nothing if it is known."""
    return chronology.why_unknown(index.columns["session"], index.columns["task"])


def check_order(
    index: TrialIndex, classes: Mapping[str, Sequence[str]], chronology: Chronology | None = None
) -> Finding:
    """``value`` is the share of cues that have the class of the cue before.

    The message holds no figure, so that a run can give it once for all its subjects.
    """
    chronology = chronology or Chronology()
    if reason := why_unordered(index, chronology):
        return Finding.unchecked(reason)
    label_of = {task: label for label, pool in enumerate(classes.values()) for task in pool}
    columns = (index.columns[name] for name in ("session", "run", "group", "task"))
    epochs = [
        (*place, label_of[task]) for *place, task in zip(*columns, strict=True) if task in label_of
    ]
    in_time = chronology.in_time([str(run) for _, run, *_ in epochs])
    cues = [cue for cue, _ in groupby(epochs[place] for place in in_time)]
    return _of_cues(cues, are_sliced=len(epochs) > len(cues))


def follows_order(runs: Sequence[Labels]) -> bool:
    """Whether one session whose runs had these labels would be flagged."""
    cues = [("", run, n, label) for run, own in enumerate(runs) for n, label in enumerate(own)]
    return _of_cues(cues, are_sliced=False).flagged


def _of_cues(cues: Sequence[tuple[Any, ...]], are_sliced: bool) -> Finding:
    """Each cue has its session, run, group and label, and they are in the order of time."""
    labels = np.array([cue[-1] for cue in cues], dtype=np.intp)
    counts = np.unique(labels, return_counts=True)[1]
    if len(counts) < 2:
        return Finding.unchecked("There are trials of fewer than two classes.")
    repeats = float(np.mean(labels[1:] == labels[:-1]))
    if np.median(counts) < 2:
        if not are_sliced:
            return Finding.unchecked("Most classes have one trial only.")
        return Finding(True, f"Classes were recorded as one stretch each. {_RISK}", repeats)
    names = np.array([cue[0] for cue in cues])
    sessions = [labels[names == name] for name in dict.fromkeys(names)]
    mixed = [session for session in sessions if len(set(session)) > 1]
    blocks, trend = _corrected(_block_tests(mixed)), _corrected(_trend_tests(mixed))
    p = min(1.0, 2 * blocks, 2 * trend)
    if _in_runs_of_their_own(cues):
        cause = "Some classes are in runs or files of their own."
    elif all(map(_is_sorted, mixed)) and prod(map(_chance_of_sorting, mixed)) < _SORTED_BY_LUCK:
        cause = f"The trials come in one block for each class. {_MAY_BE_LOST}"
    elif 2 * blocks <= FALSE_ALARMS:
        cause = "Trials of one class come in blocks."
        if any(map(_is_sorted, mixed)):
            cause += f" {_MAY_BE_LOST}"
    elif 2 * trend <= FALSE_ALARMS:
        cause = "Some classes come early in a session, and others late."
    else:
        return Finding(False, "The classes are mixed in time.", repeats, p)
    return Finding(True, f"{cause} {_RISK}", repeats, p)


def _corrected(tests: Iterator[float]) -> float:
    """Bonferroni's p for the smallest."""
    values = list(tests)
    return min(values) * len(values) if values else 1.0


def _members(sessions: Sequence[Labels]) -> Iterator[list[NDArray[np.bool_]]]:
    """For each class, where it is in each session that has it."""
    for label in sorted({label for session in sessions for label in session.tolist()}):
        yield [session == label for session in sessions if label in session]


def _block_tests(sessions: Sequence[Labels]) -> Iterator[float]:
    """The exact chance of so few stretches of a class: in each session, and in all together."""
    for members in _members(sessions):
        found = [int(own[0] + np.sum(own[1:] & ~own[:-1])) for own in members]
        laws = [_law_of_stretches(int(own.sum()), len(own)) for own in members]
        yield from (float(law[: n + 1].sum()) for law, n in zip(laws, found, strict=True))
        if len(members) > 1:
            yield float(reduce(np.convolve, laws)[: sum(found) + 1].sum())


@lru_cache(256)
def _law_of_stretches(own: int, total: int) -> NDArray[np.float64]:
    """The chance that ``own`` of ``total`` shuffled cues make 0, 1, 2 ... unbroken stretches."""

    def log_choose(n: int, k: Any) -> Any:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    gaps = total - own + 1
    stretches = np.arange(1, min(own, gaps) + 1)
    ways = log_choose(own - 1, stretches - 1) + log_choose(gaps, stretches)
    return np.concatenate([[0.0], np.exp(ways - log_choose(total, own))])


def _trend_tests(sessions: Sequence[Labels]) -> Iterator[float]:
    """Rank-sum tests of a class's places: in each session, and in all together."""
    for members in _members(sessions):
        scores = []
        for own in members:
            n, total = own.sum(), len(own)
            excess = np.flatnonzero(own).sum() - n * (total - 1) / 2
            scores.append(excess / np.sqrt(n * (total - n) * (total + 1) / 12))
        if len(scores) > 1:
            scores.append(sum(scores) / np.sqrt(len(scores)))
        yield from (float(2 * ndtr(-abs(score))) for score in scores)


def _is_sorted(session: Labels) -> bool:
    return np.count_nonzero(np.diff(session)) + 1 == len(set(session))


def _chance_of_sorting(session: Labels) -> float:
    counts = np.unique(session, return_counts=True)[1]
    return exp(lgamma(len(counts) + 1) + gammaln(counts + 1).sum() - lgamma(len(session) + 1))


def _in_runs_of_their_own(cues: Sequence[tuple[Any, ...]]) -> bool:
    """Whether two classes never share a run. A file for each trial does not count."""
    runs: dict[int, list[tuple[str, str]]] = {}
    for session, run, _, label in cues:
        runs.setdefault(label, []).append((session, run))
    filled = [
        set(own) for own in runs.values() if len(own) >= _CUES_IN_A_RUN_OF_ITS_OWN * len(set(own))
    ]
    return any(first.isdisjoint(second) for first, second in combinations(filled, 2))


def _by_labels(evidence: Evidence) -> Finding:
    chronology = evidence.subject.source.chronology
    return check_order(evidence.index, evidence.condition.contrast.classes, chronology)


def _examine(evidence: Evidence) -> Finding:
    """Judge by the labels, and add how far shuffled folds exceed blockwise ones."""
    finding = _by_labels(evidence)
    if not finding.applicable:
        return finding
    seed, scores = evidence.condition.scheme.seed, []
    for scheme in (WithinSession("shuffled", seed), Blockwise("blockwise", seed)):
        try:
            scores.append(Scorer(evidence, scheme, "accuracy").score())
        except NotApplicableError as reason:
            return finding.adding(
                f"There is no score with {scheme.name} folds to compare. {reason}"
            )
    return finding._replace(gap=scores[0] - scores[1]).adding(
        f"The accuracy of {evidence.builder.entry.name} is {scores[0]:.2f} with shuffled folds, "
        f"and {scores[1]:.2f} with blockwise ones."
    )


def _by_labels_alone(evidence: Evidence, failure: Failure) -> Finding:
    finding = _by_labels(evidence)
    return finding.adding(f"There is no score with shuffled folds to compare. {failure.reason}")


CHECK = SubjectCheck(IN_ORDER, _examine, fits=True, if_failed=_by_labels_alone)
