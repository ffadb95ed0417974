"""How results show themselves, in a terminal and in a notebook."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from mibench.results import _wording as wording
from mibench.results._curve_sentences import best_point, savings
from mibench.results._ranking_sentences import findings
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._learning_curve import curves
from mibench.stats._scheme_traits import on_leaderboards
from mibench.stats._scores import describe, without_the_usual
from mibench.stats._sweeps import sweeps
from mibench.stats._transfer import transfers


class Heading(NamedTuple):
    text: str


Part: TypeAlias = str | Heading | pd.DataFrame


def parts_of(scores: pd.DataFrame, definitions: Iterable[Mapping[str, Any]]) -> Iterator[Part]:
    """Each leaderboard and curve, with what it shows."""
    found = rankings(scores[on_leaderboards(scores)])
    for ranking, place in zip(found, without_the_usual([r.condition for r in found]), strict=True):
        yield Heading(describe(place))
        yield from (wording.SIMULATED * ranking.simulated, wording.ADAPTIVE * ranking.adaptive)
        yield from (_ranked(ranking), findings(ranking), ranking.note)
        yield from (f"{names}: {reason}" for names, reason in wording.remarks(ranking.table))
    for curve in curves(scores):
        yield Heading(describe(without_the_usual([curve.condition])[0]))
        yield wording.SIMULATED * curve.simulated
        if not curve.table.empty:
            shown = curve.overview().map(lambda x: x if isinstance(x, str) else wording.number(x))
            yield shown.reset_index(names="pipeline")
            yield wording.curve(curve.table, curve.two_classes)
        yield from (curve.note, *(f"{who}: {why}" for who, why in curve.reasons))
    yield from map(savings, transfers(scores))
    yield from map(best_point, sweeps(scores, definitions))


def _ranked(ranking: Ranking) -> pd.DataFrame:
    table = ranking.table
    shown = {
        "rank": [wording.number(rank, "d") for rank in table["rank"]],
        "pipeline": table["pipeline"],
        ranking.metric: table["mean"].map(wording.number),
        "95% interval": list(map(wording.interval, table["ci_low"], table["ci_high"])),
        "subjects": table["n"],
        "p, chance": table["p_chance"].map(wording.p_value),
    }
    return pd.DataFrame(shown | {"own band": table["own_band"]} if ranking.has_own_bands else shown)


def as_text(parts: Iterable[Part]) -> str:
    """For a terminal."""
    lines = []
    for part in parts:
        if isinstance(part, pd.DataFrame):
            lines.append(part.to_string(index=False))
        elif part:
            lines.append(f"\n{part.text}" if isinstance(part, Heading) else part)
    return "\n".join(lines)


def as_html(parts: Iterable[Part]) -> str:
    """For a notebook, in which users' names stay text."""
    lines = []
    for part in parts:
        if isinstance(part, pd.DataFrame):
            lines.append(part.to_html(index=False, escape=True))
        elif isinstance(part, Heading):
            lines.append(f"<h4>{escape(part.text)}</h4>")
        elif part:
            lines.append(f"<p>{escape(part)}</p>")
    return "\n".join(lines)
