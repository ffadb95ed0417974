"""``duplicates``: are some trials copies of others, in any subject?"""

from collections.abc import Mapping

from mibench._keys import Contrast
from mibench.analyses.audit._check import DatasetCheck
from mibench.analyses.audit._finding import Finding
from mibench.paradigms._duplicates import find_duplicates
from mibench.paradigms._trials import TrialIndex


def _examine(indexes: Mapping[str, TrialIndex], contrast: Contrast) -> dict[str, Finding]:
    findings = dict.fromkeys(indexes, Finding(False, "No trial is a copy of another.", 0))
    for subject, copies in find_duplicates(indexes).items():
        findings[subject] = Finding(True, copies.message, copies.trials)
    for subject, index in indexes.items():
        if set(index.columns["task"]).isdisjoint(contrast.tasks):
            findings[subject] = Finding.unchecked("There is no trial.")
    return findings


CHECK = DatasetCheck("Some trials are copies of others", _examine)
