"""What the schemes that a table of scores names mean for its statistics."""

import re
from functools import cache

import pandas as pd

from mibench.schemes._registry import SCHEMES
from mibench.schemes._scheme import Scheme, Scope


@cache
def scheme_class(name: object) -> type[Scheme]:
    """Find a scheme, however it is spelled. An unknown one has the base class's traits."""
    known = {_letters(own): listed for own, listed in SCHEMES.items()}
    listed = SCHEMES.get(str(name)) or known.get(_letters(name))
    return listed.load() if listed else Scheme


def curve_sizes(scores: pd.DataFrame) -> pd.Series:
    """Give the training trials per class of each point of a learning curve; NaN in other rows."""
    named = scores.reindex(columns=["scheme", "train"]).astype(str)
    labels = list(zip(named["scheme"].tolist(), named["train"].tolist(), strict=True))
    sizes = {}
    for scheme, train in set(labels):
        size = re.fullmatch("([0-9]+) per class", str(train))
        kind = scheme_class(scheme)
        # Of users' splitters, only MOABB's learning curve has such a label.
        if size and (kind.is_point_of_curve or kind is Scheme):
            sizes[scheme, train] = int(size[1])
    return pd.Series([sizes.get(label) for label in labels], scores.index, float)


def in_curve(scores: pd.DataFrame) -> pd.Series:
    """Mark the points of a learning curve. They share their test trials."""
    return curve_sizes(scores).notna()


def in_transfer(scores: pd.DataFrame) -> pd.Series:
    """Mark the points of ``transfer`` and of ``calibration``."""
    schemes = scores.reindex(columns=["scheme"])["scheme"]
    return in_curve(scores) & schemes.isin(["transfer", "calibration"])


def on_leaderboards(scores: pd.DataFrame) -> pd.Series:
    """Mark the rows that a report ranks: of the curves, only the largest size of ``transfer``."""
    named = scores.reindex(columns=["scheme", "train", "test"]).astype(str)
    is_largest = named["scheme"].eq("transfer") & named["test"].eq("after " + named["train"])
    return ~in_curve(scores) | is_largest


def folds_share_subjects(rows: pd.DataFrame) -> bool:
    """Tell whether these scores come from models that were trained on each other's subjects."""
    names = rows["scheme"].unique() if "scheme" in rows else ()
    kinds = map(scheme_class, names)
    if any(kind.scope == Scope.DATASET and not kind.keeps_to_subject for kind in kinds):
        return True
    # The name of a user's splitter does not tell, so a run notes what its folds did.
    return "shares_subjects" in rows and bool(rows["shares_subjects"].eq(True).any())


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
