"""What a flag means for the scores, from each pipeline's score with and without the artefact."""

from collections.abc import Mapping, Sequence
from typing import Any

from mibench._keys import SPLIT_COLUMNS

Row = Mapping[str, Any]

CLEAN, STANDS = "clean", "present, but the score stands"
RESTS, UNKNOWN = "the score rests on it", "cannot tell"
GRAVEST_FIRST = (RESTS, UNKNOWN, STANDS)
_FALLS = 0.05
AT_CHANCE = "The score cannot be told from chance, with it or without."


def standing(test: Row) -> str:
    """The verdict on one pipeline's score. One that is at chance rests on nothing."""
    if test["survives"] is None or is_at_chance(test):
        return UNKNOWN
    return STANDS if test["survives"] else RESTS


def is_at_chance(test: Row) -> bool:
    """Whether there was no score to explain."""
    return test["survives"] is False and test["reason"].startswith(AT_CHANCE)


def falls(test: Row) -> bool:
    """Whether the artefact adds enough that the score without it is the one to report."""
    return bool(test["score"] - test["score_without"] > _FALLS)


def clears(test: Row) -> bool:
    """Whether the score can be quoted as it is."""
    return test["survives"] is True and not falls(test)


def tests_in(row: Row) -> list[Row]:
    """A row's scores with and without its artefact. Older rows have none."""
    tests = row.get("without")
    return list(tests) if isinstance(tests, list | tuple) else []


def is_cleared(row: Row) -> bool:
    """Whether a flag was tried against some score, and leaves none in doubt."""
    telling = [test for test in tests_in(row) if not is_at_chance(test)]
    return bool(telling) and all(map(clears, telling))


def scores_of(test: Row) -> tuple[Any, ...]:
    """The scores that a test is of."""
    return tuple(test.get(column) for column in ("pipeline", *SPLIT_COLUMNS))


def with_standing(row: Row, tests: Sequence[Row]) -> dict[str, Any]:
    """Give a row its ``tests``, and the figures of the gravest of those that could be made."""
    summary: dict[str, Any] = {
        "without": None,
        "survives": None,
        "score_without": None,
        "verdict": "",
    }
    if row["check"] == "permutation" or not row.get("applicable", True):
        return {**row, **summary}
    summary |= {"score": None, "verdict": UNKNOWN if row["flagged"] else CLEAN}
    if row["flagged"] and tests:
        summary["without"] = list(tests)
        made = [test for test in tests if test["score"] is not None]
        # A pipeline that is at chance, such as a baseline, says nothing against the others.
        if telling := [test for test in made if not is_at_chance(test)] or made:
            worst = min(
                telling,
                key=lambda t: (GRAVEST_FIRST.index(standing(t)), t["score_without"] - t["score"]),
            )
            summary |= {name: worst[name] for name in ("survives", "score", "score_without")}
            summary["verdict"] = standing(worst)
    return {**row, **summary}
