"""Testing a paper's claims, on its printed figures and on a run's scores."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from scipy.stats import pearsonr

from mibench._errors import InputError
from mibench.evaluation._questions import Claim
from mibench.stats._cells import VALUE, describe, select, tidy, with_metric
from mibench.stats._compare import compare
from mibench.stats._power import subjects_needed

_CONDITION = ["contrast", "band", "pipeline"]
_UNTESTED = "cannot be tested"


class Finding(NamedTuple):
    """A claim's test under one condition. ``verdict`` is empty where the figures are the answer."""

    condition: str
    evidence: str
    verdict: str = ""


def examine(claim: Claim, scores: pd.DataFrame, means: pd.DataFrame | None = None) -> list[Finding]:
    """Test a claim under each condition that has both its sides.

    ``scores`` has a row per subject. ``means`` are printed averages, which stand in for the
    conditions that have no such rows, and allow no test.
    """
    if claim.test == "power":
        needed = subjects_needed(claim.effect_size, alpha=claim.alpha)
        have = scores["subject"].nunique()
        return [Finding("", f"{needed} subjects are needed; there are {have}.")]
    findings = {}
    for condition, a, b in _sides(claim, scores):
        if len(both := a.index.intersection(b.index)) > 1 or means is None:
            findings[condition] = Finding(condition, *_TESTS[claim.test](claim, a[both], b[both]))
    if means is not None:
        for condition, a, b in _sides(claim, means.assign(subject="all")):
            evidence = f"The paper prints averages only: {a.iloc[0]:.4f} against {b.iloc[0]:.4f}."
            findings.setdefault(condition, Finding(condition, evidence, _UNTESTED))
    nothing = Finding("", "There are no scores for both of its sides.", _UNTESTED)
    return list(findings.values()) or [nothing]


def _sides(claim: Claim, scores: pd.DataFrame) -> Iterator[tuple[str, pd.Series, pd.Series]]:
    """Each condition's scores per subject, for the claim's two sides."""
    try:
        rows = with_metric(tidy(scores), claim.metric or "accuracy")
        rows = select(rows[rows[VALUE].notna()], claim.where)
        a, b = (select(rows, {claim.by: side}) for side in (claim.a, claim.b))
    except InputError:
        return
    apart = [column for column in _CONDITION if column != claim.by]
    others = dict(list(b.groupby(apart)))
    for values, own in a.groupby(apart, sort=False):
        if values in others:
            first, second = (s.groupby("subject")[VALUE].mean() for s in (own, others[values]))
            yield describe(dict(zip(apart, values, strict=True))), first, second


def _difference(claim: Claim, a: pd.Series, b: pd.Series) -> tuple[str, str]:
    evidence = f"{a.mean():.4f} against {b.mean():.4f}"
    if len(a) < 2:
        return f"{evidence}, in one subject.", _UNTESTED
    table = pd.concat({"a": a, "b": b}, names=["pipeline"]).reset_index(name="score")
    found: Any = compare(table, "pipeline", "a", "b", margin=claim.margin).iloc[0]
    if pd.isna(found.p) or pd.isna(found.t):
        return f"{evidence}. {found.note}", _UNTESTED
    evidence += (
        f"; difference {found.difference:+.4f} (95% interval {found.ci[0]:+.3f} to "
        f"{found.ci[1]:+.3f}), t({found.df:g}) = {found.t:.4f}, p = {found.p:.4g}. "
    )
    equivalent = found.p_equivalence < claim.alpha
    if claim.margin:
        evidence += (
            f"Equivalence within ±{claim.margin:g} is {'shown' if equivalent else 'not shown'} "
            f"(TOST p = {found.p_equivalence:.4g}). "
        )
    evidence += found.note
    significant, higher = found.p < claim.alpha, found.difference > 0
    if claim.expect == "higher":
        verdict = "not shown" if not significant else "holds" if higher else "contradicted"
    elif equivalent:
        verdict = f"holds within ±{claim.margin:g}"
    elif significant and (higher or claim.expect == "same"):
        verdict = "contradicted"
    else:
        verdict = "holds" if significant else "not contradicted"
    return evidence.strip(), f"{verdict} at p < {claim.alpha:g}"


def _threshold(claim: Claim, a: pd.Series, b: pd.Series) -> tuple[str, str]:
    counts = [
        f"{(side >= claim.threshold - 1e-9).sum()} of {len(side)} with {name}"
        for name, side in ((claim.a, a), (claim.b, b))
    ]
    return f"Subjects who reach {claim.threshold:.0%}: {'; '.join(counts)}.", ""


def _correlation(claim: Claim, a: pd.Series, b: pd.Series) -> tuple[str, str]:
    if len(a) < 3 or min(a.nunique(), b.nunique()) < 2:
        return "A correlation needs three subjects whose scores differ.", _UNTESTED
    r, p = pearsonr(a, b)
    verdict = "not shown" if p >= claim.alpha else "holds" if r > 0 else "contradicted"
    return f"r = {r:.2f} over {len(a)} subjects, p = {p:.3g}.", f"{verdict} at p < {claim.alpha:g}"


_TESTS = {"difference": _difference, "threshold": _threshold, "correlation": _correlation}
