"""What a check of the audit is, and the evidence that it gets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mibench._failure import Failure
from mibench._keys import Contrast
from mibench.analyses._built_pipeline import Builder
from mibench.analyses.audit._finding import Finding
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._trials import TrialIndex
from mibench.plans._conditions import Condition


@dataclass(frozen=True)
class Evidence:
    """One subject's trials of one contrast.

    ``index.table(condition.contrast.classes)`` has a row for each, with its ``label`` and its
    ``row`` in ``samples()``. ``builder`` gives the pipeline, to a check that fits one.
    """

    subject: SubjectTrials
    index: TrialIndex
    condition: Condition
    builder: Builder
    metric: str
    permutations: int

    def samples(self) -> NDArray[np.float64]:
        """All the subject's trials, as pipelines get them."""
        return self.subject.samples(self.condition.recipe)


def _unchecked(evidence: Evidence, failure: Failure) -> Finding:
    if failure.traceback:
        return Finding.unchecked(f"The check failed. {failure.reason}")
    return Finding.unchecked(failure.reason)


class SubjectCheck(NamedTuple):
    """A check of each subject. The engine stores its findings, and survives its failures.

    Attributes
    ----------
    trouble : str
        What a flag means, as the start of a sentence.
    examine : callable
        It raises ``NotApplicableError`` where the check cannot be made.
    is_control : bool
        It decodes the class from a signal that ought not to hold it.
    fits : bool
        It fits a pipeline: the first, unless it is made ``per_pipeline`` and scheme.
    if_failed : callable
        Gives the finding where ``examine`` could not.
    """

    trouble: str
    examine: Callable[[Evidence], Finding]
    is_control: bool = False
    fits: bool = False
    per_pipeline: bool = False
    if_failed: Callable[[Evidence, Failure], Finding] = _unchecked


class DatasetCheck(NamedTuple):
    """A check that sets subjects' tables of trials beside each other, and gives each a finding."""

    trouble: str
    examine: Callable[[Mapping[str, TrialIndex], Contrast], dict[str, Finding]]
    is_control: bool = False
    fits: bool = False
    per_pipeline: bool = False
