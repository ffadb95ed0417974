"""The answer, in a few sentences that claim no more than the tests allow."""

from typing import Any

import pandas as pd

from mibench.report._board import ALPHA, Board
from mibench.report._table import Table, p_value
from mibench.stats import _wording as wording
from mibench.stats._sides import MOST_FOR_NO_EXACT_TEST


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
        return f"{figure}, on one subject: no test over subjects is possible."
    interval = f"95% interval {wording.interval(best['ci_low'], best['ci_high'])}"
    whose = f" for {best['pipeline']}" * bool(first[1:])
    sentences = [f"{figure} ({interval}{whose}, {best['n']} subjects)."]
    if best["ci_low"] <= board.chance + 1e-9:
        sentences.append(f"That is not clearly above chance ({wording.number(board.chance)}).")
    others = others[others["rank"] > 1]
    if tied := board.tied:
        which = "any other" if len(tied) == len(others) > 1 else wording.names(tied)
        sentences.append(f"The lead is not distinguishable from {which}.")
    elif not others.empty:
        which = (
            wording.names(others["pipeline"]) if len(others) < 3 else f"all {len(others)} others"
        )
        sentences.append(f"The lead over {which} is distinguishable (Holm, p < {ALPHA}).")
    if len(tied) < len(others) and best["n"] <= MOST_FOR_NO_EXACT_TEST:
        sentences.append("With so few subjects, the tests rely on normal scores.")
    return " ".join(sentences)


def outcomes(table: Table) -> list[tuple[str, str]]:
    """Give each planned comparison's condition and outcome."""
    return [(row.get("condition", ""), _outcome(row)) for row in table.frame.to_dict("records")]


def _outcome(row: dict[Any, Any]) -> str:
    a, b, p = row["a"], row["b"], row["p_adjusted"]
    if pd.isna(p):
        return f"{a} against {b} could not be tested. {row['note']}"
    evidence = (
        f"difference {row['difference']:+.3f}, 95% interval "
        f"{wording.interval(row['ci_low'], row['ci_high'])}; Holm p {p_value(p)}"
    )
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
