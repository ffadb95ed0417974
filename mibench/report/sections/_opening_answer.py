"""The page's first sentences, which claim no more than the tests allow, and its warnings."""

import re
from functools import cached_property
from typing import Any

import pandas as pd

from mibench._english import sentences
from mibench._notes import Note
from mibench.report._content import Content
from mibench.report._findings import Finding, findings_of
from mibench.report._table import Table
from mibench.report._trust import Trust, trust_in
from mibench.report.sections._audit import AuditFindings
from mibench.report.sections._comparisons import Comparisons
from mibench.report.sections._leaderboards import Board, Leaderboards
from mibench.report.sections._learning_curves import LearningCurves
from mibench.report.sections._overview import OverviewSection
from mibench.report.sections._section import Section
from mibench.report.sections._sweeps import Sweeps
from mibench.report.sections._transfer import Transfers
from mibench.results import _wording as wording
from mibench.results._ranking_sentences import findings, optimism
from mibench.results._wording import p_value
from mibench.schemes._registry import SCHEMES
from mibench.stats._tests import ALPHA

_MOST_TERMS = 2  # of each kind


class OpeningAnswer(Section):
    def __init__(self, content: Content) -> None:
        super().__init__(content)
        self.boards = content.section(Leaderboards).boards
        self.sweeps = content.section(Sweeps).of_recipes
        self.unswept = content.section(Sweeps).unswept(self.boards)
        self.charts = content.section(LearningCurves).charts
        self.transfers = content.section(Transfers).charts
        self.audit = content.section(AuditFindings)
        comparisons = content.section(Comparisons)
        self.planned = comparisons.planned
        general = (*content.faults, *comparisons.left_out["planned"])
        self.warnings = content.warnings + [Note("report", message) for message in general]

    @cached_property
    def found(self) -> list[Finding]:
        return findings_of(self.content)

    @property
    def trust(self) -> Trust:
        return trust_in(self.found[0], self.content)

    def terms(self) -> dict[str, str]:
        """Say what the names in the answer stand for."""
        datasets = self.results.manifest.get("datasets") or {}
        known = {
            "dataset": {name: about.get("description") for name, about in datasets.items()},
            "scheme": {name: listed.description for name, listed in SCHEMES.items()},
            "pipeline": self.content.section(OverviewSection).descriptions,
        }
        words = re.split(r"[,:]? ", self.found[0].answer)
        named = ({"pipeline": word} for word in words if word in known["pipeline"])
        places = [*named, *self.found[0].places]
        return {
            name: text
            for key, texts in known.items()
            for name in list(dict.fromkeys(place.get(key, "") for place in places))[:_MOST_TERMS]
            if (text := texts.get(name))
        }

    def first_sentence(self, board: Board) -> str:
        """Say who leads, and whether that can be told from the others."""
        ranking, ranked = board.ranking, board.ranked
        if ranked.empty:
            return "No pipeline has a score."
        best, first = ranked.iloc[0], list(ranked.loc[ranked["rank"] == 1, "pipeline"])
        verb, whose = "scores" if len(ranked) == 1 else "leads with", ""
        if len(first) > 1:
            verb, whose = "share the lead with", f" for {best['pipeline']}"
        figure = f"{wording.names(first)} {verb} {ranking.metric} {wording.number(best['mean'])}"
        if best["n"] < 2:
            alone = f"{figure}, on one subject: no test over subjects is possible."
            return sentences(alone, optimism(ranking))
        interval = f"95% interval {wording.interval(best['ci_low'], best['ci_high'])}"
        return f"{figure} ({interval}{whose}, {best['n']} subjects). {findings(ranking)}"

    def verdicts(self, table: Table) -> list[tuple[str, str]]:
        """Give each planned comparison's condition, and what its test shows."""
        return [(row.get("condition", ""), _verdict(row)) for row in table.frame.to_dict("records")]


def _verdict(row: dict[Any, Any]) -> str:
    a, b, p = row["a"], row["b"], row["p_adjusted"]
    if row.get("chance_differs"):
        means = f"{row['mean_a']:.3f} against {row['mean_b']:.3f}"
        return f"{a} against {b}: {means}, with no test. {row['note']}"
    if pd.isna(p):
        return f"{a} against {b} could not be tested. {row['note']}"
    evidence = (
        f"difference {row['difference']:+.3f}, 95% interval "
        f"{wording.interval(row['ci_low'], row['ci_high'])}; Holm p {p_value(p)}"
    )
    if pd.notna(row.get("p_plain")):
        evidence += f"; plain t-test, p {p_value(row['p_plain'])}"
    if p < ALPHA:
        verdict = f"{a} scores {'higher' if row['difference'] > 0 else 'lower'} than {b}"
    else:
        verdict = f"{a} and {b} are not distinguishable"
    return sentences(f"{verdict} ({evidence}).", _equivalence(row), row["note"])


def _equivalence(row: dict[Any, Any]) -> str:
    if pd.isna(p := row.get("p_equivalence", float("nan"))):
        return ""
    shown = "is shown" if p < ALPHA else "is not shown"
    bounds = row["ci_equivalence"]
    own = f"90% interval {wording.interval(*bounds)}; " if isinstance(bounds, tuple) else ""
    return f"Equivalence within ±{row['margin']:g} {shown} ({own}uncorrected p {p_value(p)})."
