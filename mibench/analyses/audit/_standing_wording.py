"""What the flags mean for each pipeline's score, said once for all subjects alike."""

from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

from mibench.analyses.audit._standing import STANDS, Row, falls, scores_of, standing, tests_in

_ARTEFACTS = {"muscle": "muscle activity", "eyes": "eye activity"}


class Outcome(NamedTuple):
    """The tests of one pipeline and split that came out alike. Each has its ``subject``."""

    tests: list[Row]

    def sentence(self, name: str, whom: str) -> str:
        """``name`` is that of the pipeline and its split."""
        first = self.tests[0]
        artefacts = " and ".join(_ARTEFACTS[check] for check in first["removed"]) or "artefact"
        verdict = standing(first) + (", though lower" if _is_lower(first) else "")
        said = f"{artefacts.capitalize()}, {name}, {whom}: {verdict}"
        if first["score"] is not None:
            score, left, chance = (
                fmean(test[key] for test in self.tests)
                for key in ("score", "score_without", "chance")
            )
            said += f" ({score:.2f} with it, {left:.2f} without; chance {chance:.2f})"
        advice = "Report the score without it." if _is_lower(first) else first["reason"]
        return f"{said}. {advice}".strip()


def outcomes(rows: Iterable[Row]) -> Iterator[Outcome]:
    """Group the tests in the rows of one set of trials."""
    alike: dict[tuple[object, ...], dict[str, Row]] = {}
    for row in rows:
        for test in tests_in(row):
            key = (scores_of(test), *test["removed"], standing(test), _is_lower(test))
            own = alike.setdefault((*key, test["reason"]), {})
            own[row["subject"]] = {**test, "subject": row["subject"]}
    return (Outcome(list(own.values())) for own in alike.values())


def _is_lower(test: Row) -> bool:
    return standing(test) == STANDS and falls(test)
