"""An audit's rows in a few sentences."""

from collections.abc import Iterator

import pandas as pd

from mibench.evaluation.audit._finding import CHECKS, CONTROL_RATE, SIGNIFICANCE

_MOST_SUBJECTS_NAMED = 10
_TROUBLES = {
    "order": "Class follows recording order",
    "duplicates": "Some trials are copies of others",
    "pre-cue": "The class can be told before the cue",
    "muscle": "The class can be told from what looks like muscle",
    "eyes": "The class can be told from what looks like eye movement",
}


def verdict(rows: pd.DataFrame) -> str:
    """Say whether the scores of one dataset, contrast and recipe can be believed."""
    return " ".join(_sentences(rows))


def _sentences(rows: pd.DataFrame) -> Iterator[str]:
    made, total = rows[rows["applicable"]], rows["subject"].nunique()
    tests = made[made["check"] == "permutation"]
    troubles = made[made["flagged"] & (made["check"] != "permutation")]
    if len(troubles):
        yield f"Do not take the scores at face value for {_whom(troubles, total)}."
    elif tests.empty:
        yield "The audit cannot say whether the scores beat chance."
    elif tests["flagged"].all():
        yield "No score can be told from chance."
    else:
        yield "The checks that were made found no reason to doubt the significant scores."
    for check, trouble in _TROUBLES.items():
        if len(own := troubles[troubles["check"] == check]):
            yield f"{trouble} for {_whom(own, total)} ({check})."
    controls = made["check"].isin(["pre-cue", "muscle", "eyes"])
    if (controls & made["flagged"]).any():
        yield (
            f"A check of pre-cue, muscle or eyes flags clean data {CONTROL_RATE:.0%} of the time, "
            f"and this audit made {controls.sum()}."
        )
    for (pipeline, scheme), own in tests.groupby(["pipeline", "scheme"], sort=False):
        yield (
            f"{pipeline} ({scheme}) beats shuffled labels for {(~own['flagged']).sum()} of "
            f"{len(own)} tested (p <= {SIGNIFICANCE} for each subject, uncorrected)."
        )
    unmade = rows[~rows["applicable"]]
    missing = [
        f"{check} for {_whom(own, total)}"
        for check in CHECKS
        if len(own := unmade[unmade["check"] == check])
    ]
    if missing:
        yield f"Not checked: {'; '.join(missing)}."


def _whom(rows: pd.DataFrame, total: int) -> str:
    subjects = list(rows["subject"].unique())
    if len(subjects) == total > 1:
        return "both subjects" if total == 2 else f"all {total} subjects"
    if len(subjects) > _MOST_SUBJECTS_NAMED:
        return f"{len(subjects)} of {total} subjects"
    return f"subject{'s' * (len(subjects) > 1)} {', '.join(subjects)}"
