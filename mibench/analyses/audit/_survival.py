"""Does a pipeline's score rest on a flagged artefact? It is scored again without it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import norm

from mibench._english import sentences
from mibench._errors import NotApplicableError
from mibench._failure import Failure
from mibench.analyses.audit._check import Evidence, SubjectCheck
from mibench.analyses.audit._controls import EYES, MUSCLE
from mibench.analyses.audit._finding import CONTROL_RATE, Finding, Without
from mibench.analyses.audit._removal import Removal
from mibench.analyses.audit._scorer import Scorer
from mibench.analyses.audit._shuffles import Rows, Shuffler
from mibench.analyses.audit._standing import AT_CHANCE
from mibench.schemes._scheme import Scope
from mibench.stats._design import CROSS_VALIDATION_FACTOR

_CONTROLS = {"muscle": MUSCLE, "eyes": EYES}
_FEWER_CHANNELS = (
    "This was tested on the channels that all sessions have, and some sessions are scored on more."
)
_SHUFFLES = 300
_MOST_OF_IT = 0.5  # of the score's lead over chance


def _examine(evidence: Evidence) -> Finding:
    # They go together, or each would seem harmless as long as the other tells the class.
    flagged = [name for name, check in _CONTROLS.items() if check.examine(evidence).flagged]
    if not flagged:
        return Finding.unchecked("No artefact is flagged.")
    try:
        without = _without(evidence, flagged)
    except NotApplicableError as error:
        without = Without(flagged, None, reason=str(error))
    return Finding(without.survives is not True, without.reason, without=[without._asdict()])


def _without(evidence: Evidence, flagged: Sequence[str]) -> Without:
    scheme = evidence.condition.scheme
    if scheme.scope >= Scope.DATASET:
        raise NotApplicableError(
            "An artefact is found in a subject's own training trials, so audit within-session."
        )
    scorer = Scorer(evidence, scheme, evidence.metric)
    removal = Removal(evidence.subject, scorer.trials, flagged)
    as_it_is = scorer.predict(scorer.trials.labels, scorer.folds)
    cleaned = scorer.predict_on(lambda fold: removal.without(fold.train))
    shuffles = _shuffled_labels(scorer, scheme.seed)
    (score, _, p), (left, chance, p_left) = (
        _against_chance(scorer, outputs, shuffles) for outputs in (as_it_is, cleaned)
    )
    if np.isnan(score):
        raise NotApplicableError(
            f"Every fold tests one class only, so there is no {evidence.metric}."
        )
    doubt = removal.doubt or (_FEWER_CHANNELS if scorer.has_fewer_channels else "")
    survives: bool | None
    if p_left <= CONTROL_RATE:
        survives, reason = (None, doubt) if doubt else (True, "")
    elif p > CONTROL_RATE:
        survives, reason = False, AT_CHANCE
    elif left - chance > _MOST_OF_IT * (score - chance):
        survives, reason = (
            None,
            "Most of the score is left, but too few trials to show it above chance.",
        )
    else:
        survives, reason = (None, removal.blunt) if removal.blunt else (False, "")
    if scorer.has_fewer_channels and reason != _FEWER_CHANNELS:
        reason = sentences(reason, _FEWER_CHANNELS)
    return Without(flagged, survives, score, left, chance, p, p_left, reason, not doubt)


def _shuffled_labels(scorer: Scorer, seed: int) -> Rows:
    labels, table = scorer.trials.labels, scorer.trials.table
    runs = list(zip(table["session"], table["run"], strict=True))
    shuffler = Shuffler(labels, table["cue"].to_numpy(), runs)
    return labels[shuffler.draw(_SHUFFLES, np.random.default_rng(seed))]


def _against_chance(
    scorer: Scorer, outputs: Sequence[Any], shuffles: Rows
) -> tuple[float, float, float]:
    """The score, its level under shuffled labels, and p. Nothing is fitted again.

    Such shuffles spread less than a cross-validated score does, so their spread is widened.
    Repeats test the same trials again, and do not narrow it.
    """
    score = scorer.of([scorer.trials.labels], outputs)[0]
    shuffled = scorer.of(shuffles, outputs, first_repeat=True)
    chance, spread = np.nanmean(shuffled), CROSS_VALIDATION_FACTOR * np.nanstd(shuffled)
    return float(score), float(chance), float(norm.sf((score - chance) / max(spread, 1e-3)))


def _if_failed(evidence: Evidence, failure: Failure) -> Finding:
    without = Without([], None, reason=failure.reason)
    return Finding(True, failure.reason, without=[without._asdict()])


CHECK = SubjectCheck(
    "", _examine, is_control=True, fits=True, per_pipeline=True, if_failed=_if_failed
)
