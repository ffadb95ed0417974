"""The answer, in a few sentences that claim no more than the tests allow."""

from typing import Any

import pandas as pd

from mibench.report._board import Board
from mibench.report._table import Table
from mibench.stats import _wording as wording
from mibench.stats._findings import findings, optimism
from mibench.stats._tests import ALPHA
from mibench.stats._wording import p_value


def leader(board: Board) -> str:
    """Say who leads, and whether that can be told from the others."""
    ranked = board.ranked
    if ranked.empty:
        return "No pipeline has a score."
    best, others = ranked.iloc[0], ranked.iloc[1:]
    first = list(ranked.loc[ranked["rank"] == 1, "pipeline"])
    verb = "scores" if others.empty else "share the lead with" if first[1:] else "leads with"
    figure = f"{wording.names(first)} {verb} {board.ranking.metric} {wording.number(best['mean'])}"
    if best["n"] < 2:
        alone = f"{figure}, on one subject: no test over subjects is possible."
        return f"{alone} {optimism(board.ranking)}".strip()
    interval = f"95% interval {wording.interval(best['ci_low'], best['ci_high'])}"
    whose = f" for {best['pipeline']}" * bool(first[1:])
    return f"{figure} ({interval}{whose}, {best['n']} subjects). {findings(board.ranking)}"


def outcomes(table: Table) -> list[tuple[str, str]]:
    """Give each planned comparison's condition and outcome."""
    return [(row.get("condition", ""), _outcome(row)) for row in table.frame.to_dict("records")]


def _outcome(row: dict[Any, Any]) -> str:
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
    return " ".join(filter(None, [f"{verdict} ({evidence}).", _equivalence(row), row["note"]]))


def _equivalence(row: dict[Any, Any]) -> str:
    if pd.isna(p := row.get("p_equivalence", float("nan"))):
        return ""
    shown = "is shown" if p < ALPHA else "is not shown"
    return f"Equivalence within ±{row['margin']:g} {shown} (uncorrected p {p_value(p)})."
