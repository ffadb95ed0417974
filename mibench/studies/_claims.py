"""Testing a paper's claims, on its printed figures and on a run's scores."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from scipy.stats import pearsonr

from mibench._errors import InputError, MibenchWarning
from mibench.plans._comparisons import Claim
from mibench.stats import _scores
from mibench.stats._compare import compare
from mibench.stats._matching import matched_sides
from mibench.stats._one_comparison import shared_condition
from mibench.stats._power import subjects_needed
from mibench.stats._scores import KIND, VALUE

#: What tells apart the rows that a paper prints.
PRINTED_BY = ["contrast", "band", "pipeline"]
# What a comparison reads beside the score: chance, the metrics that allow for it, and the scheme.
_CARRIED = ["chance_level", "n_classes", "n_trials", "balanced_accuracy", "kappa"]
_UNTESTED = "cannot be tested"


class ClaimTest(NamedTuple):
    """A claim's test under one condition. ``verdict`` is empty where the figures are the answer."""

    condition: str
    evidence: str
    verdict: str = ""


def examine(
    claim: Claim, scores: pd.DataFrame, means: pd.DataFrame | None = None
) -> list[ClaimTest]:
    """Test a claim under each condition that has both its sides.

    ``scores`` has a row per subject. ``means`` are printed averages, which stand in for the
    conditions that have no such rows, and allow no test.
    """
    if claim.test == "power":
        needed = subjects_needed(claim.effect_size, alpha=claim.alpha)
        have = scores["subject"].nunique()
        return [ClaimTest("", f"{needed} subjects are needed; there are {have}.")]
    tests = {}
    for condition, a, b in _sides(claim, scores):
        if len(both := a.index.intersection(b.index)) > 1 or means is None:
            found = _TESTS[claim.test](claim, a.loc[both], b.loc[both])
            tests[condition] = ClaimTest(condition, *found)
    if means is not None:
        for condition, a, b in _sides(claim, means.assign(subject="all")):
            first, second = (side["score"].iloc[0] for side in (a, b))
            evidence = f"The paper prints averages only: {first:.4f} against {second:.4f}."
            tests.setdefault(condition, ClaimTest(condition, evidence, _UNTESTED))
    nothing = ClaimTest("", "There are no scores for both of its sides.", _UNTESTED)
    return list(tests.values()) or [nothing]


def _sides(claim: Claim, scores: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Each condition's figures per subject, for the claim's two sides."""
    try:
        rows = _scores.with_metric(_scores.tidy(scores), claim.metric or "accuracy")
        rows = _scores.select(rows[rows[VALUE].notna()], claim.where)
        rows = rows.assign(n_classes=_scores.class_counts(rows))
        a, b = (_scores.select(rows, {claim.by: side}) for side in (claim.a, claim.b))
    except InputError:
        return
    conditions = _scores.condition_columns(rows, claim.by)
    named = [name for name in PRINTED_BY if name != claim.by]
    varying = [name for name in conditions if name not in named and rows[name].nunique() > 1]
    # A side may be several values, as in the sessions 1-3.
    a, b = a.assign(**{claim.by: "a"}), b.assign(**{claim.by: "b"})
    matched = matched_sides(pd.concat([a, b]), claim.by, [("a", "b")], conditions)
    for first, second in sorted(matched, key=lambda sides: sides[0].rows.index[0]):
        condition, differing = shared_condition(first, second, [*named, *varying])
        if set(named).isdisjoint(differing):
            yield _scores.describe(condition), _per_subject(first.rows), _per_subject(second.rows)


def _per_subject(rows: pd.DataFrame) -> pd.DataFrame:
    figures = rows.reindex(columns=_CARRIED).astype(float).assign(score=rows[VALUE])
    return (
        figures.groupby(rows["subject"])
        .mean()
        .assign(metric=rows[KIND].iloc[0], scheme=rows.iloc[0].get("scheme", ""))
    )


def _difference(claim: Claim, a: pd.DataFrame, b: pd.DataFrame) -> tuple[str, str]:
    if len(a) < 2:
        return (
            f"{a['score'].mean():.4f} against {b['score'].mean():.4f}, in one subject.",
            _UNTESTED,
        )
    table = pd.concat({"a": a, "b": b}, names=["side"]).reset_index()
    with warnings.catch_warnings(action="ignore", category=MibenchWarning):  # the note has it
        found: Any = compare(table, "side", "a", "b", margin=claim.margin).iloc[0]
    evidence = f"{found.mean_a:.4f} against {found.mean_b:.4f}"
    if found.in_place_of:
        evidence += f" in {found.metric}"
    if pd.isna(found.p) or pd.isna(found.t):
        return f"{evidence}. {found.note}", _UNTESTED
    evidence += (
        f"; difference {found.difference:+.4f} (95% interval {found.ci[0]:+.3f} to "
        f"{found.ci[1]:+.3f}), t({found.df:g}) = {found.t:.4f}, p = {found.p:.4g}. "
    )
    if pd.notna(found.p_plain):
        evidence += f"Plain t = {found.t_plain:.4f}, p = {found.p_plain:.4g}. "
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


def _threshold(claim: Claim, a: pd.DataFrame, b: pd.DataFrame) -> tuple[str, str]:
    counts = [
        f"{(side >= claim.threshold - 1e-9).sum()} of {len(side)} with {name}"
        for name, side in ((claim.a, a["score"]), (claim.b, b["score"]))
    ]
    return f"Subjects who reach {claim.threshold:.0%}: {'; '.join(counts)}.", ""


def _correlation(claim: Claim, a: pd.DataFrame, b: pd.DataFrame) -> tuple[str, str]:
    if len(a) < 3 or min(a["score"].nunique(), b["score"].nunique()) < 2:
        return "A correlation needs three subjects whose scores differ.", _UNTESTED
    r, p = pearsonr(a["score"], b["score"])
    verdict = "not shown" if p >= claim.alpha else "holds" if r > 0 else "contradicted"
    return f"r = {r:.2f} over {len(a)} subjects, p = {p:.3g}.", f"{verdict} at p < {claim.alpha:g}"


_TESTS = {"difference": _difference, "threshold": _threshold, "correlation": _correlation}
