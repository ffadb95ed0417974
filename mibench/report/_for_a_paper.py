"""The tables that go into a paper as they are, each in one piece."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from mibench._english import sentences
from mibench._keys import Contrast
from mibench.report._content import Content
from mibench.report._overview import Standing
from mibench.report._places import shared_and_own
from mibench.report._table import Entry
from mibench.report.sections._comparisons import ComparisonTable
from mibench.report.sections._leaderboards import Board
from mibench.results import _wording as wording
from mibench.results._wording import interval, number, p_value
from mibench.stats._leaderboard import Ranking
from mibench.stats._scores import own_bands

_MOST_ACROSS = 8  # pipelines, beyond which they are the rows if the subjects are fewer
_AMONG_SEVERAL = (
    "The highest is in bold, and is optimistic. The pipelines that could be best hold the true "
    "best 95% of the time."
)


class Sheet(NamedTuple):
    """The first row has the headings. A row of one entry is a heading for those that follow."""

    caption: str
    rows: list[list[Entry]]


class PaperTable(NamedTuple):
    """``frame`` has the same figures as the sheets, unrounded."""

    sheets: list[Sheet]
    frame: pd.DataFrame


def _texts(*texts: object) -> list[Entry]:
    return [Entry(str(text)) for text in texts]


def _mark(simulated: bool) -> str:
    return wording.SIMULATED if simulated else ""


def _titles(boards: Sequence[Board]) -> tuple[str, list[str]]:
    shared, own = shared_and_own(
        [b.ranking.condition | {"metric": b.ranking.metric} for b in boards]
    )
    apart = ["adaptive" * board.ranking.adaptive for board in boards]
    return shared, [" · ".join(filter(None, parts)) for parts in zip(own, apart, strict=True)]


def subjects_table(boards: Sequence[Board], content: Content) -> PaperTable:
    """Subjects by pipelines, with mean ± SD, for each leaderboard."""
    (shared, titles), sheets, frames = _titles(boards), [], []
    for board, title in zip(boards, titles, strict=True):
        ranking, scores = board.ranking, board.ranking.by_subject
        caption = sentences(
            f"Each subject's {ranking.metric}, with sessions averaged: "
            f"{' · '.join(filter(None, [title, shared]))}.",
            _mark(ranking.simulated),
            "The highest is in bold, which is no test." * (len(board.ranked) > 1),
            "A pipeline in brackets has no rank." * (scores.shape[1] > len(board.ranked)),
            *_remarks(board),
            *content.cautions.about(board.places),
        )
        sheets.append(Sheet(caption, _subject_rows(ranking)))
        figures = pd.concat([scores, scores.agg(["mean", "std"])], ignore_index=True)
        labels = {
            "condition": board.title,
            "metric": ranking.metric,
            "subject": [*scores.index, "", ""],
        }
        labels["summary"] = [""] * len(scores) + ["mean", "SD"]
        taken = (*labels, "simulated")
        figures.columns = [f"pipeline {name}" if name in taken else name for name in figures]
        frames.append(pd.DataFrame(labels).join(figures))
    return PaperTable(sheets, pd.concat(frames, ignore_index=True))


def _subject_rows(ranking: Ranking) -> list[list[Entry]]:
    scores = ranking.by_subject
    is_ranked = scores.columns.isin(ranking.ranked["pipeline"])

    def row(name: str, values: pd.Series, texts: Sequence[str]) -> list[Entry]:
        # By what is printed, so that figures which look alike are marked alike.
        best = number(values[is_ranked].max()) if is_ranked.sum() > 1 else None
        leads = [
            ok and pd.notna(v) and number(v) == best
            for v, ok in zip(values, is_ranked, strict=True)
        ]
        return [Entry(name), *(Entry(t, None, bool(b)) for t, b in zip(texts, leads, strict=True))]

    names = [name if ok else f"({name})" for name, ok in zip(scores, is_ranked, strict=True)]
    rows = [row(str(subject), own, list(map(number, own))) for subject, own in scores.iterrows()]
    spreads = [f"{number(own.mean())} ± {number(own.std())}" for _, own in scores.items()]
    if len(scores) > 1:
        rows.append(row("mean ± SD", scores.mean(), spreads))
    if scores.shape[1] > max(len(scores), _MOST_ACROSS):
        return list(map(list, zip(_texts("pipeline \\ subject", *names), *rows, strict=True)))
    return [_texts("subject", *names), *rows]


def _remarks(board: Board) -> Iterator[str]:
    ranking = board.ranking
    yield ranking.note
    yield wording.ADAPTIVE * ranking.adaptive
    scored = ranking.table[ranking.table["n"] > 0]
    yield from (f"{names}: {text.rstrip('.:')}." for names, text in wording.remarks(scored))
    yield from own_bands(scored)


def leaderboard_table(boards: Sequence[Board], content: Content) -> PaperTable:
    """The leaderboards, one below the other."""
    shared, titles = _titles(boards)
    rows = [_texts("pipeline", "rank", "mean", "95% interval", "p, chance", "could be best", "n")]
    for board, title in zip(boards, titles, strict=True):
        rows += [_texts(title)] if title else []
        for own in board.ranking.table[board.ranking.table["n"] > 0].to_dict("records"):
            tied = (
                "–" if pd.isna(own["tied_with_best"]) else "yes" if own["tied_with_best"] else "no"
            )
            rows.append(_texts(own["pipeline"], number(own["rank"], "d")))
            rows[-1].append(Entry(number(own["mean"]), None, Standing(board, own).leads))
            spread = interval(own["ci_low"], own["ci_high"])
            rows[-1] += _texts(spread, p_value(own["p_chance"]), tied, own["n"])
    caption = sentences(
        f"Leaderboard: {shared}." if shared else "Leaderboards.",
        _mark(boards[0].ranking.simulated),
        "Means are over n subjects.",
        _AMONG_SEVERAL * any(len(board.ranked) > 1 for board in boards),
        wording.AGAINST_CHANCE,
        wording.CORRECTED * any(board.ranking.shares_subjects for board in boards),
        *dict.fromkeys(remark for board in boards for remark in _remarks(board)),
        *content.cautions.about([place for board in boards for place in board.places]),
    )
    columns = ["rank", "pipeline", "mean", "ci_low", "ci_high", "n", "p_chance", "tied_with_best"]
    frames = [
        board.ranking.table.assign(condition=board.title, metric=board.ranking.metric)
        for board in boards
    ]
    frame = pd.concat(frames)[["condition", "metric", *columns, "status"]]
    return PaperTable([Sheet(caption, rows)], frame)


def comparisons_table(table: ComparisonTable, content: Content) -> PaperTable:
    """The planned comparisons. ``more/`` has their other tests."""
    rows = [_texts("A − B", "mean A", "mean B", "difference", "95% interval", "p, Holm", "n")]
    heading = ""
    for drawn in table.drawn:
        row = drawn.row
        if (own := f"{drawn.where} · {row['metric']}") != heading:
            rows.append(_texts(heading := own))
        names = [row["a"], row["b"]]
        if row["by"] == "contrast":
            names = [f"({Contrast.parse(name).title})" for name in names]
        figures = [number(row["mean_a"]), number(row["mean_b"]), number(row["difference"], "+.3f")]
        figures += [interval(row["ci_low"], row["ci_high"]), p_value(row["p_adjusted"])]
        rows.append(_texts(" − ".join(names), *figures, row["n"]))
        if pd.notna(row["p_equivalence"]):
            rows.append(_texts(f"Above: {wording.equivalence(row)}"))
    caption = sentences(table.full_caption, *content.cautions.about(table.places))
    return PaperTable([Sheet(caption, rows)], table.frame)
