"""What a study asked and found, each in one plain sentence that claims no more than its test."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

from mibench._english import counted, listed, sentences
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
from mibench.stats._tests import ALPHA, MOST_FOR_NO_EXACT_TEST

_MOST_DRAWN = 10  # pipelines, in the figure of an answer
_MOST_NAMED, _MOST_OWN = 4, 2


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
    kind: str = "planned"

    @property
    def is_planned(self) -> bool:
        return self.kind == "planned"


def findings_of(content: Content) -> list[Finding]:
    """The planned comparisons in the plan's order, or else what the kind of study suggests."""
    planned = content.section(Comparisons).planned
    found = [finding for table in planned for finding in _planned(table)]
    if found:
        return found
    # The first of each kind comes before the second of any.
    kinds = [[each._replace(kind=kind) for each in own] for kind, own in _unplanned(content)]
    found = [each for turn in zip_longest(*kinds) for each in turn if each]
    return sorted(found, key=lambda finding: finding.simulated)


def _plot(section: Section, name: str) -> Plot | None:
    return next((plot for plot in section.figures() if plot.name == name), None)


def _unplanned(content: Content) -> list[tuple[str, Iterator[Finding]]]:
    """Each kind of finding. A study with no more pipelines than contrasts is about its tasks."""
    kinds = [
        ("transfer", _of_transfer(content)),
        ("sweep", _of_sweeps(content)),
        ("leaderboard", _of_boards(content)),
        ("learning curve", _of_curves(content)),
    ]
    counts = content.scored.reindex(columns=["dataset", "contrast", "pipeline"]).groupby("dataset")
    is_about_tasks = counts["contrast"].nunique().ge(counts["pipeline"].nunique()).all()
    kinds.insert(1 if is_about_tasks else 3, ("paradigms", _of_paradigms(content)))
    return kinds


def _of_transfer(content: Content) -> Iterator[Finding]:
    for chart in (transfers := content.section(Transfers)).charts:
        about = chart.title, chart.name, chart.transfer.simulated, chart.places
        question, answer, evidence = plain_savings(chart.transfer)
        yield Finding(question, answer, evidence, *about, _plot(transfers, chart.name))


def _of_sweeps(content: Content) -> Iterator[Finding]:
    for chart in (sweeps := content.section(Sweeps)).of_recipes:
        table, answer = chart.table(), winner(chart.sweep.ranking)
        about = chart.title, chart.name, table.simulated, table.places
        question = f"Which {' and '.join(chart.sweep.keys).replace('_', ' ')} works best?"
        yield Finding(question, answer, table.note, *about, _plot(sweeps, chart.name))


def _of_boards(content: Content) -> Iterator[Finding]:
    boards = content.section(Sweeps).unswept(content.section(Leaderboards).boards)
    return (_of_board(content, board) for board in boards if not board.ranked.empty)


def _of_curves(content: Content) -> Iterator[Finding]:
    for chart in (curves := content.section(LearningCurves)).charts:
        about = chart.title, chart.name, chart.curves.simulated, [chart.curves.condition]
        question, plot = "How many training trials does it take?", _plot(curves, chart.name)
        caveat = "It is read off the means, with no test."
        yield Finding(question, chart.answer(), chart.curves.note, *about, plot, caveat)


def _of_paradigms(content: Content) -> Iterator[Finding]:
    """Holm's correction covers a whole table, so its clearest test may speak for it."""
    for table in content.section(Comparisons).contrasts:
        if not (tested := [own for own in table.drawn if pd.notna(own.row["p_adjusted"])]):
            continue
        clearest = min(tested, key=lambda own: own.row["p"])
        row, found = clearest.row, sum(own.row["p_adjusted"] < ALPHA for own in tested)
        a, b, way = _quoted(row["a"]), _quoted(row["b"]), _way(row)
        answer = f"{_shown('Yes', row)}: {a} scores {way} than {b} ({_means(row)})."
        if not found:
            answer = f"Unproven: even {a} against {b} could differ by chance ({_means(row)})."
        every = dict.fromkeys(_quoted(own.row[side]) for own in tested for side in "ab")
        among = (
            f"Each pipeline compared {listed(every, _MOST_NAMED)} in pairs. Of {len(tested)} such "
            f"tests, this has the smallest p, and {found or 'none'} {'are' if found > 1 else 'is'} "
            "significant."
        )
        picked = "The difference is optimistic, as it was picked from several."
        picked += " Another set of tasks may score higher still." * (len(every) > 2)
        several = len(tested) > 1
        yield Finding(
            "Is one set of tasks decoded better than another?",
            answer if several or found else _one_test(row, a, b),
            sentences(_evidence(row), among * several),
            clearest.where,
            "paradigms",
            table.simulated,
            clearest.places if found else table.places,
            clearest.plot(),
            sentences(picked * (several and found > 0), row["note"]),
        )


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
                f"; against chance ({number(ranking.chance)}), "
                f"one-sided p {p_value(best['p_chance'])}"
            )
            evidence += f", corrected for {len(board.ranked)} pipelines" * (len(board.ranked) > 1)
        evidence += "."
    behind = board.ranked[board.ranked["rank"] > 1]
    own = behind[behind["pipeline"].isin(content.own_pipelines)].head(_MOST_OWN)
    for name, rank, mean in own[["pipeline", "rank", "mean"]].itertuples(index=False, name=None):
        place = f"{name} ranks {rank} of {len(board.ranked)}, with {number(mean)}."
        evidence = sentences(evidence, place)
    plot = _plot(content.section(Leaderboards), f"{board.name}-paired")
    if plot and ranking.by_subject.shape[1] > _MOST_DRAWN:
        names = ranking.by_subject.columns
        drawn = list(dict.fromkeys([*names[:_MOST_DRAWN], *own["pipeline"]]))
        yours = f", and {len(drawn) - _MOST_DRAWN} more" * (len(drawn) > _MOST_DRAWN)
        title = f"{board.title} · the best {_MOST_DRAWN} of {len(names)}{yours}"
        fewer = replace(ranking, by_subject=ranking.by_subject[drawn])
        draw = partial(_paired, replace(board, title=title, ranking=fewer))
        plot = plot._replace(name=f"{board.name}-best", draw=draw)
    about = board.title, board.name, ranking.simulated, board.places
    caveat = sentences(optimism(ranking), ranking.note)
    return Finding(question, winner(ranking), evidence, *about, plot, caveat)


def _paired(board: Board) -> Any:
    from mibench.report._leaderboard_plots import paired_figure

    return paired_figure(board)


def _planned(table: ComparisonTable) -> Iterator[Finding]:
    """One for each pair of sides, over all the conditions that they were compared in."""
    pairs: dict[tuple[str, ...], list[DrawnComparison]] = {}
    for drawn in table.drawn:
        pairs.setdefault((drawn.row["by"], drawn.row["a"], drawn.row["b"]), []).append(drawn)
    for (by, *names), every in pairs.items():
        # Where chance differs, a row without a test comes before the one that replaces it.
        own = [drawn for drawn in every if not drawn.row["chance_differs"]] or every
        first, rows = own[0], [drawn.row for drawn in own]
        a, b = map(_quoted, names) if by == "contrast" else names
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
            first.plot(),
            first.row["note"],
        )


def _quoted(contrast: str) -> str:
    return f"“{Contrast.parse(contrast).title}”"


def _means(row: dict[Any, Any]) -> str:
    return f"{row['metric']} {number(row['mean_a'])} against {number(row['mean_b'])}"


def _way(row: dict[Any, Any]) -> str:
    return "higher" if row["difference"] > 0 else "lower"


def _shown(verdict: str, row: dict[Any, Any]) -> str:
    """So few subjects leave all to the t-test's assumptions, which the answer itself must say."""
    if row["n"] > MOST_FOR_NO_EXACT_TEST:
        return verdict
    return f"{verdict}, but only by a t-test on {row['n']} subjects"


def _one_test(row: dict[Any, Any], a: str, b: str) -> str:
    means = _means(row)
    differs, way = row["p_adjusted"] < ALPHA, _way(row)
    if row["p_equivalence"] < ALPHA:
        slightly = f", though {a} is slightly {way}" if differs else ""
        verdict = _shown("Yes", row)
        return f"{verdict}: they are equivalent within that margin{slightly} ({means})."
    if pd.isna(row["p_adjusted"]):
        return f"It cannot be tested ({means})."
    if pd.notna(row["margin"]):
        if differs:
            return f"Unproven: {a} scores {way} than {b}, perhaps by more than that ({means})."
        return f"Unproven: the data prove neither equivalence nor a difference ({means})."
    if differs:
        verdict = _shown("Yes" if way == "higher" else "No", row)
        return f"{verdict}: {a} scores {way} than {b} ({means})."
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
        verdict = _shown(verdict, min(rows, key=lambda row: row["n"]))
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
