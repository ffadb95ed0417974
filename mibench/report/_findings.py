"""What a study asked and found, each in one plain sentence that claims no more than its test."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from mibench._english import counted, sentences
from mibench._keys import Contrast
from mibench.report._content import Content
from mibench.report._places import Place
from mibench.report.sections._comparisons import Comparisons, ComparisonTable, DrawnComparison
from mibench.report.sections._leaderboards import Board, Leaderboards
from mibench.report.sections._learning_curves import LearningCurves
from mibench.report.sections._section import Plot, Section
from mibench.report.sections._sweeps import Sweeps
from mibench.report.sections._transfer import Transfers
from mibench.results._curve_sentences import plain_savings
from mibench.results._ranking_sentences import optimism, winner
from mibench.results._wording import equivalence, interval, number, p_value
from mibench.stats._tests import ALPHA

_MOST_DRAWN = 10  # pipelines, in the figure of an answer


class Finding(NamedTuple):
    """``where`` names its scores for a reader, and ``places`` for the warnings about them."""

    question: str
    answer: str
    evidence: str
    where: str
    anchor: str
    simulated: bool
    places: Collection[Place]
    plot: Plot | None
    caveat: str = ""
    is_planned: bool = False


def findings_of(content: Content) -> list[Finding]:
    """The planned comparisons in the plan's order, or else what the kind of study suggests."""
    planned = content.section(Comparisons).planned
    found = [finding for table in planned for finding in _planned(content, table)]
    return found or sorted(_unplanned(content), key=lambda finding: finding.simulated)


def _plot(section: Section, name: str) -> Plot | None:
    return next((plot for plot in section.figures() if plot.name == name), None)


def _unplanned(content: Content) -> Iterator[Finding]:
    about: tuple[str, str, bool, Collection[Place]]
    for chart in (transfers := content.section(Transfers)).charts:
        question, answer = plain_savings(chart.transfer)
        about = chart.title, chart.name, chart.transfer.simulated, chart.places
        yield Finding(question, answer, chart.answer(), *about, _plot(transfers, chart.name))
    swept = [chart for chart in content.section(Sweeps).charts if chart.sweep.of_recipes]
    for sweep in swept:
        table, ranking = sweep.table(), sweep.sweep.ranking
        about = sweep.title, sweep.name, table.simulated, table.places
        plot = _plot(content.section(Sweeps), sweep.name)
        question = f"Which {' and '.join(sweep.sweep.keys).replace('_', ' ')} works best?"
        yield Finding(question, winner(ranking), table.note, *about, plot)
    for board in content.section(Leaderboards).boards:
        if not (board.ranked.empty or any(own.sweep.stands_for(board.ranking) for own in swept)):
            yield _of_board(content, board)
    for curve in (curves := content.section(LearningCurves)).charts:
        about = curve.title, curve.name, curve.curves.simulated, [curve.curves.condition]
        question, plot = "How many training trials does it take?", _plot(curves, curve.name)
        caveat = "It is read off the means, with no test."
        yield Finding(question, curve.answer(), curve.curves.note, *about, plot, caveat)


def _of_board(content: Content, board: Board) -> Finding:
    ranking, best = board.ranking, board.ranked.iloc[0]
    contrast = str(ranking.condition.get("contrast") or "")
    classes = Contrast.parse(contrast).title if contrast else "these data"
    question = f"Which pipeline decodes {classes} best?"
    if len(board.ranked) == 1:
        question = f"Can {best['pipeline']} decode {classes}?"
    if ranking.adaptive:
        question = f"Given the unlabelled test trials, {question[0].lower()}{question[1:]}"
    evidence = ""
    if best["n"] > 1:
        evidence = (
            f"For {best['pipeline']}: 95% interval {interval(best['ci_low'], best['ci_high'])}, "
            f"{counted(best['n'], 'subject')}"
        )
        if pd.notna(best["p_chance"]):
            evidence += (
                f"; against chance ({number(ranking.chance)}), p {p_value(best['p_chance'])}"
            )
            evidence += f", corrected for {len(board.ranked)} pipelines" * (len(board.ranked) > 1)
        evidence += "."
    plot = _plot(content.section(Leaderboards), f"{board.name}-paired")
    if plot and ranking.by_subject.shape[1] > _MOST_DRAWN:
        title = f"{board.title} · the best {_MOST_DRAWN} of {ranking.by_subject.shape[1]}"
        fewer = replace(ranking, by_subject=ranking.by_subject.iloc[:, :_MOST_DRAWN])
        draw = partial(_paired, replace(board, title=title, ranking=fewer))
        plot = plot._replace(name=f"{board.name}-best", draw=draw)
    about = board.title, board.name, ranking.simulated, board.places
    caveat = sentences(optimism(ranking), ranking.note)
    return Finding(question, winner(ranking), evidence, *about, plot, caveat)


def _paired(board: Board) -> Any:
    from mibench.report._leaderboard_plots import paired_figure

    return paired_figure(board)


def _planned(content: Content, table: ComparisonTable) -> Iterator[Finding]:
    """One for each pair of sides, over all the conditions that they were compared in."""
    pairs: dict[tuple[str, ...], list[DrawnComparison]] = {}
    for drawn in table.drawn:
        pairs.setdefault((drawn.row["by"], drawn.row["a"], drawn.row["b"]), []).append(drawn)
    for (by, *names), every in pairs.items():
        # Where chance differs, a row without a test comes before the one that replaces it.
        own = [drawn for drawn in every if not drawn.row["chance_differs"]] or every
        first, rows = own[0], [drawn.row for drawn in own]
        a, b = (f"“{Contrast.parse(name).title}”" if by == "contrast" else name for name in names)
        verb = "decoded better" if by == "contrast" else "better"
        question = f"Is {a} {verb} than {b}?"
        if by not in ("contrast", "pipeline"):
            question = f"Does the {by.replace('_', ' ')} {a} score higher than {b}?"
        if pd.notna(margin := first.row["margin"]):
            question = f"Do {a} and {b} score the same, within ±{margin:g}?"
        answer = _one_test(first.row, a, b) if len(rows) == 1 else _several_tests(rows, a, b)
        yield Finding(
            question,
            answer,
            "In the first: " * (len(rows) > 1) + _evidence(first.row),
            first.where + f", the first of {len(rows)} conditions" * (len(rows) > 1),
            "planned",
            table.simulated,
            [place for drawn in own for place in drawn.places],
            _plot(content.section(Comparisons), first.name),
            first.row["note"],
            is_planned=True,
        )


def _one_test(row: dict[Any, Any], a: str, b: str) -> str:
    means = f"{row['metric']} {number(row['mean_a'])} against {number(row['mean_b'])}"
    differs, way = row["p_adjusted"] < ALPHA, "higher" if row["difference"] > 0 else "lower"
    if row["p_equivalence"] < ALPHA:
        slightly = f", though {a} is slightly {way}" if differs else ""
        return f"Yes: they are equivalent within that margin{slightly} ({means})."
    if pd.isna(row["p_adjusted"]):
        return f"It cannot be tested ({means})."
    if pd.notna(row["margin"]):
        if differs:
            return f"Unproven: {a} scores {way} than {b}, perhaps by more than that ({means})."
        return f"Unproven: the data prove neither equivalence nor a difference ({means})."
    if differs:
        return f"{'Yes' if way == 'higher' else 'No'}: {a} scores {way} than {b} ({means})."
    return f"Unproven: a difference of this size could be chance ({means})."


def _several_tests(rows: Sequence[dict[Any, Any]], a: str, b: str) -> str:
    table = pd.DataFrame(rows)
    differs, total = table["p_adjusted"] < ALPHA, len(table)
    if table["margin"].notna().any():
        shown = (table["p_equivalence"] < ALPHA).sum()
        return f"Equivalence is shown in {shown} of {total} conditions (tests not corrected)."
    higher, lower = ((differs & (sign * table["difference"] > 0)).sum() for sign in (1, -1))
    if total in (higher, lower):
        verdict, way = ("Yes", "higher") if higher else ("No", "lower")
        return f"{verdict}: {a} scores {way} than {b} in all {total} conditions."
    if not (higher or lower):
        return f"Unproven in any of the {total} conditions."
    also = f", and lower in {lower}" * bool(lower)
    return f"It depends: {a} is shown to score higher in {higher} of {total} conditions{also}."


def _evidence(row: dict[Any, Any]) -> str:
    said = f"Difference {number(row['difference'], '+.3f')}"
    if pd.isna(row["p_adjusted"]):
        return f"{said}."
    said += (
        f", 95% interval {interval(row['ci_low'], row['ci_high'])}; "
        f"Holm p {p_value(row['p_adjusted'])}, {counted(row['n'], 'subject')}"
    )
    return f"{said}; {equivalence(row)}" if pd.notna(row["p_equivalence"]) else f"{said}."
