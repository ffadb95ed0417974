"""Schemes whose folds share subjects, so that the subjects' scores are not independent."""

import re

import pandas as pd

#: Each subject is tested on a model that was trained on the others.
_SHARING = ("cross-subject",)


def folds_share_subjects(rows: pd.DataFrame) -> bool:
    """Tell whether these scores come from models that were trained on each other's subjects."""
    if "scheme" not in rows:
        return False
    return not set(map(_letters, rows["scheme"].unique())).isdisjoint(map(_letters, _SHARING))


def inflation(n_subjects: int, shared: bool) -> float:
    """Give the factor by which the variance of a mean over subjects exceeds s² / n.

    With shared subjects it is taken as s² (1/n + 1/(n − 1)): Nadeau and Bengio's correction
    for n folds that each test one subject and train on n − 1.
    """
    if not shared or n_subjects < 2:
        return 1.0
    return 1 + n_subjects / (n_subjects - 1)


def _letters(scheme: object) -> str:
    """Others' tables spell it ``CrossSubject``, ``cross_subject`` or ``CrossSubjectEvaluation``."""
    return re.sub(r"[^a-z]", "", str(scheme).lower()).removesuffix("evaluation")
