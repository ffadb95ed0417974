"""What the flags mean for each pipeline's score, said once for all subjects alike."""

from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.stats import combine_pvalues

from mibench.analyses.audit._finding import CONTROL_RATE
from mibench.analyses.audit._standing import (
    GRAVEST_FIRST,
    RESTS,
    STANDS,
    UNKNOWN,
    Row,
    falls,
    scores_of,
    standing,
    tests_in,
)

_ARTEFACTS = {"muscle": "muscle activity", "eyes": "eye activity"}


class Outcome(NamedTuple):
    """The tests of one pipeline and split that came out alike. Each has its ``subject``."""

    tests: list[Row]

    @property
    def artefacts(self) -> str:
        """What was taken out, to open a sentence."""
        names = " and ".join(_ARTEFACTS[check] for check in self.tests[0]["removed"])
        return names.capitalize() or "Artefacts"

    @property
    def verdict(self) -> str:
        """With its mean scores, and any reason."""
        first = self.tests[0]
        said = in_words(first)
        if first["score"] is not None:
            said += f" ({_means(self.tests)})"
        return f"{said}. {first['reason']}".strip()


def outcomes(rows: Iterable[Row]) -> Iterator[Outcome]:
    """Group the tests in the rows of one set of trials."""
    alike: dict[tuple[object, ...], dict[str, Row]] = {}
    for row in rows:
        for test in tests_in(row):
            key = (scores_of(test), *test["removed"], in_words(test))
            own = alike.setdefault((*key, test["reason"]), {})
            own[row["subject"]] = {**test, "subject": row["subject"]}
    found = [Outcome(list(own.values())) for own in alike.values()]
    return iter(sorted(found, key=lambda outcome: GRAVEST_FIRST.index(standing(outcome.tests[0]))))


def together(found: Iterable[Outcome]) -> Iterator[tuple[Outcome, str]]:
    """Where few trials leave some subjects open, say what all that were flagged show together."""
    alike: dict[tuple[object, ...], list[Row]] = {}
    for test in (test for outcome in found for test in outcome.tests if test.get("is_gone")):
        alike.setdefault((scores_of(test), *test["removed"]), []).append(test)
    for tests in alike.values():
        verdicts = set(map(standing, tests))
        if len(tests) > 1 and UNKNOWN in verdicts and RESTS not in verdicts:
            each = np.clip([test["p_without"] for test in tests], 1e-15, 1 - 1e-15)
            p = float(combine_pvalues(each, method="stouffer").pvalue)
            verdict = STANDS if p <= CONTROL_RATE else UNKNOWN
            if verdict == STANDS or len({test["reason"] for test in tests}) > 1:  # or it is said
                yield Outcome(tests), f"{verdict} ({_means(tests)}; p = {p:.2g} without it)"


def _means(tests: list[Row]) -> str:
    score, left, chance = (
        fmean(test[key] for test in tests) for key in ("score", "score_without", "chance")
    )
    metric = tests[0].get("metric", "score")
    return f"{metric} {score:.2f} with it, {left:.2f} without; shuffled labels {chance:.2f}"


def in_words(test: Row) -> str:
    """The verdict on one score, and whether the artefact raised it."""
    return standing(test) + (", though lower" if standing(test) == STANDS and falls(test) else "")
