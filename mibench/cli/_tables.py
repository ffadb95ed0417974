"""Leaderboards and comparisons, for the terminal and as JSON."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mibench._english import counted
from mibench._keys import CONDITION_COLUMNS
from mibench._labels import own_band
from mibench.report._places import shared_and_own
from mibench.report._table import Table as ReportTable
from mibench.results import _wording as wording
from mibench.results._curve_sentences import best_point, how_to_read, savings, transfer_overview
from mibench.results._ranking_sentences import findings
from mibench.results._wording import number
from mibench.stats._across_datasets import META_COLUMNS
from mibench.stats._compare import RESULT_COLUMNS
from mibench.stats._leaderboard import Ranking, rankings
from mibench.stats._learning_curve import Curves, curves
from mibench.stats._scheme_traits import in_transfer, on_leaderboards
from mibench.stats._scores import describe, tidy, without_the_usual
from mibench.stats._sweeps import sweeps
from mibench.stats._transfer import Transfer, transfers

_MOST_CAUSES = 12
_MOST_CELLS = 25
_MOST_FULL_FIGURES = 7  # sizes of a curve that leave room for names at 80 columns


def print_leaderboard(scores: pd.DataFrame, definitions: Iterable[Mapping[str, Any]] = ()) -> None:
    """Print a ranked table for each condition, and one for each curve, to stdout.

    ``definitions`` are the manifest's pipelines, which tell the points of a sweep.
    """
    console = Console()
    cells = tidy(scores)
    # Why a cell has no score is said once, below all the tables.
    quiet = cells.assign(reason=cells["reason"].where(cells["status"] == "ok", ""))
    found, learning = rankings(quiet[on_leaderboards(quiet)]), curves(cells[~in_transfer(cells)])
    swept = sweeps(quiet, definitions)
    joined = [sweep for sweep in swept if any(map(sweep.stands_for, found))]
    found = [own for own in found if not any(sweep.stands_for(own) for sweep in joined)]
    boards = [*((own, "") for own in found), *((s.ranking, f" · {s.name}") for s in joined)]
    found = [ranking for ranking, _ in boards]
    shared, titles = shared_and_own([ranking.condition for ranking in found])
    print_line(console, f"All leaderboards: {shared}\n" if found[1:] and shared else "", "bold")
    for (ranking, of_sweep), title in zip(boards, titles, strict=True):
        print_line(console, (title or shared) + of_sweep, "bold")
        if ranking.simulated:
            print_line(console, wording.SIMULATED, "bold yellow")
        if ranking.adaptive:
            print_line(console, wording.ADAPTIVE)
        console.print(ranking_table(ranking))
        print_line(console, findings(ranking))
        print_line(console, wording.chance(ranking))
        if ranking.shares_subjects:
            print_line(console, _plain_interval(ranking))
        print_line(console, ranking.note, "yellow")
        for pipelines, reason in wording.remarks(ranking.table):
            print_line(console, f"{pipelines}: {reason}")
        console.print()
    for each in learning:
        print_curves(console, each)
    for transfer in (calibrated := transfers(cells)):
        print_transfer(console, transfer)
    for sweep in swept:
        print_line(console, f"Sweep of {sweep.name} · {describe(sweep.ranking.condition)}", "bold")
        print_line(console, wording.SIMULATED if sweep.ranking.simulated else "", "bold yellow")
        print_line(console, f"{best_point(sweep)}\n")
    for cause in causes(cells):
        print_line(console, cause)
    if any(ranking.table["tied_with_best"].any() for ranking in found):
        print_line(console, f"*: {wording.COULD_BE_BEST}", "dim")
    if any(ranking.table["p_chance"].notna().any() for ranking in found):
        print_line(console, wording.AGAINST_CHANCE, "dim")
    if found or not (learning or calibrated):
        print_line(console, wording.CHANCE if found else "There are no scores.", "dim")


def print_comparisons(frame: pd.DataFrame) -> None:
    """Print what ``compare`` returned to stdout, a table for each condition."""
    method = "Two-tailed t-tests over subjects. flip: p of the sign-flip test."
    if "subject" in frame:
        method = "Corrected resampled t-tests over n folds. Each holds for its session only."
    _print_tests(frame, RESULT_COLUMNS, _comparison_table, method)


def print_meta_analysis(frame: pd.DataFrame) -> None:
    """Print what ``meta_analysis`` returned to stdout."""
    method = "Random effects over k datasets (Paule-Mandel tau², Hartung-Knapp interval)."
    _print_tests(frame, META_COLUMNS, _meta_table, method)


def print_verification(rows: pd.DataFrame) -> None:
    """Print what ``verify`` returned to stdout: the cells that differ, each cause, and a count."""
    console, differing = Console(), rows[rows["verdict"] == "differs"]
    if not differing.empty:
        varying = [name for name in CONDITION_COLUMNS if rows[name].nunique() > 1]
        table = new_table(["cell", "changed"], ["stored", "now"])
        for row in differing[:_MOST_CELLS].to_dict("records"):
            cell = describe({c: row[c] for c in (*varying, "pipeline", "subject", "session")})
            figures = [number(row[name], ".4f") for name in ("score", "recomputed")]
            table.add_row(*map(plain, [cell, row["changed"], *figures]))
        console.print(table)
        print_line(
            console, wording.SIMULATED if differing["simulated"].any() else "", "bold yellow"
        )
        if differing["score"].sub(differing["recomputed"]).abs().lt(5e-5).any():
            print_line(
                console, "Where the scores look alike, the trials, predictions or choices differ."
            )
        if more := len(differing[_MOST_CELLS:]):
            print_line(console, f"And {more} more: --json lists them all.")
    for (verdict, cause), own in rows[rows["verdict"] != "agrees"].groupby(["verdict", "cause"]):
        which = f"{counted(len(own), 'cell')} of {wording.names(own['pipeline'].unique())}"
        print_line(console, f"{verdict.capitalize()}, {which}: {cause}")
    agree, differ, unchecked = (
        int(rows["verdict"].eq(name).sum()) for name in ("agrees", "differs", "unchecked")
    )
    print_line(console, f"Cells: {agree} agree, {differ} differ, {unchecked} unchecked.", "bold")


def print_designs(designs: pd.DataFrame, alpha: float, wanted: float) -> None:
    """Print what ``design`` returned to stdout: the answer, the table, and what was assumed."""
    console, chosen = Console(), designs[designs["chosen"]].iloc[0]
    print_line(
        console,
        f"To show {100 * chosen['difference']:g} points with {wanted:.0%} power takes "
        f"{chosen['needed']} subjects at {chosen['trials']} trials per task.",
        "bold",
    )
    wide = designs.pivot(index="subjects", columns="trials", values="power")
    table = new_table(["subjects"], [f"{count}\ntrials" for count in wide])
    for n, *powers in wide.itertuples(name=None):
        table.add_row(str(n), *(number(min(power, 0.99), ".0%") for power in powers))
    table.add_section()
    table.add_row(f"for {wanted:.0%}", *map(str, designs.groupby("trials")["needed"].first()))
    console.print(table)
    print_line(
        console,
        f"Power of a two-tailed paired t-test at {alpha:g}, each person doing both paradigms. It "
        f"assumes accuracy {chosen['accuracy']:.2f} and a spread of {chosen['spread']:.3f} in "
        f"people's true differences, from {chosen['source']}, and adds the noise of "
        "cross-validation.",
    )
    if pd.notna(chosen["power_low"]):
        print_line(
            console,
            f"A pilot's spread is uncertain. At its upper 80% limit, {chosen['subjects']} subjects "
            f"give {chosen['power_low']:.0%} in place of {chosen['power']:.0%}.",
        )
    print_line(console, wording.SIMULATED if chosen["simulated"] else "", "bold yellow")


def print_table(console: Console, found: ReportTable) -> None:
    """Print one of the report's tables, whose first column names its rows."""
    first, *others = (text for text, _ in found.headers())
    table = new_table([first], others)
    for row in found.rows():
        table.add_row(*(plain(entry.text) for entry in row))
    console.print(table)


def comparisons_json(frame: pd.DataFrame) -> str:
    """Write what ``compare`` returned as a JSON list, with ``null`` for a missing figure."""
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return json.dumps(records, indent=2, allow_nan=False)


def _plain_interval(ranking: Ranking) -> str:
    best = ranking.table.iloc[0]
    if pd.isna(best["ci_low_plain"]):
        return ""
    bounds = wording.interval(best["ci_low_plain"], best["ci_high_plain"])
    return f"{wording.SHARED_SUBJECTS} The plain interval of {best['pipeline']} is {bounds}."


def print_curves(console: Console, found: Curves) -> None:
    print_line(console, describe(without_the_usual([found.condition])[0]), "bold")
    if found.simulated:
        print_line(console, wording.SIMULATED, "bold yellow")
    if not found.table.empty:
        overview = found.overview()
        form = ".3f" if found.table["size"].nunique() <= _MOST_FULL_FIGURES else ".2f"
        table = new_table(["pipeline"], list(map(str, overview)))
        for row in overview.itertuples(name=None):
            table.add_row(*(plain(x if isinstance(x, str) else number(x, form)) for x in row))
        console.print(table)
        print_line(console, wording.curve(found.table, found.two_classes))
    print_line(console, found.note, "yellow")
    console.print()


def print_transfer(console: Console, found: Transfer, with_savings: bool = True) -> None:
    print_line(console, describe(without_the_usual([found.condition])[0]), "bold")
    if found.simulated:
        print_line(console, wording.SIMULATED, "bold yellow")
    if not (overview := transfer_overview(found)).empty:
        table = new_table(list(overview)[:2], list(overview)[2:])
        for name, trained, *figures in overview.itertuples(index=False, name=None):
            table.add_row(*map(plain, [name, trained, *map(number, figures)]))
        console.print(table)
        print_line(console, how_to_read(found))
        print_line(console, savings(found) if with_savings else "")
    for scheme, own in found.curves.items():
        print_line(console, own.note and f"In {scheme}: {own.note}", "yellow")
    console.print()


def causes(cells: pd.DataFrame) -> list[str]:
    """Word each reason for a missing score once, failures first."""
    lines = []
    for status in ("failed", "skipped"):
        explained = cells[cells["status"].eq(status) & cells["reason"].ne("")]
        reasons = list(explained.groupby("reason", sort=False))
        for reason, rows in reasons[:_MOST_CAUSES]:
            places = [
                ", ".join(rows[name].unique())
                for name in ("dataset", "scheme")
                if name in cells and cells[name].nunique() > 1
            ]
            who = " · ".join(
                [wording.STATUS[status], *places, ", ".join(rows["pipeline"].unique())]
            )
            lines.append(f"{who}: {reason}")
        if more := len(reasons[_MOST_CAUSES:]):
            lines.append(f"{wording.STATUS[status]}: {more} more reasons are in the scores.")
    return lines


def _print_tests(
    frame: pd.DataFrame,
    figures: Collection[str],
    tabulate: Callable[[pd.DataFrame], Table],
    method: str,
) -> None:
    console = Console()
    conditions = [name for name in frame if name not in figures]
    conditions = list(next(iter(without_the_usual(frame[conditions].to_dict("records"))), ()))
    for _, rows in frame.groupby([*conditions, "metric", "simulated"], sort=False, dropna=False):
        first = rows.iloc[0]
        print_line(console, describe(first[[*conditions, "metric"]].to_dict()), "bold")
        if first["simulated"]:
            print_line(console, wording.SIMULATED, "bold yellow")
        console.print(tabulate(rows))
        for row in rows[rows["p_equivalence"].notna()].to_dict("records"):
            test = wording.equivalence(row)
            print_line(console, f"{row['a']} − {row['b']}: {test}")
        for row in rows.to_dict("records"):
            if pd.notna(row.get("p_plain")):
                print_line(
                    console,
                    f"{row['a']} − {row['b']}: plain t = {row['t_plain']:.4f}, p = "
                    f"{row['p_plain']:.4g}, 95% CI {wording.interval(*row['ci_plain'])}.",
                )
        for note, noted in rows[rows["note"] != ""].groupby("note", sort=False):
            pairs = "; ".join(noted["a"] + " − " + noted["b"])
            print_line(console, note if len(noted) == len(rows) else f"{pairs}: {note}", "yellow")
        console.print()
    print_line(
        console, f"{method} Holm: p adjusted over the tests shown ({frame['p'].count()}).", "dim"
    )


def ranking_table(ranking: Ranking) -> Table:
    beside = wording.beside(ranking.metric)
    headers = [name.removesuffix("_accuracy") for name in beside]
    table = new_table(
        [ranking.noun], [ranking.metric, "95% CI", "p vs\nchance", "n", *headers, "fit"], "#"
    )
    for row in ranking.table.itertuples():
        figures = [wording.STATUS.get(row.status, "")]
        if row.n:
            figures = [
                number(row.mean),
                wording.interval(row.ci_low, row.ci_high),
                wording.p_value(row.p_chance),
                str(row.n),
                *(number(getattr(row, name)) for name in beside),
                wording.seconds(row.time),
            ]
        mark = "*" if pd.notna(row.tied_with_best) and row.tied_with_best else ""
        band = f" [{own_band(row.own_band)}]" if row.own_band else ""
        cells = [mark + number(row.rank, "d"), row.pipeline + band, *figures]
        table.add_row(*map(plain, cells), style=None if row.status == "ok" else "dim")
    return table


def _comparison_table(rows: pd.DataFrame) -> Table:
    # Two lines for each comparison keep long names whole at 80 columns.
    figures = ["mean A\nmean B", "A − B\n95% CI", "n\ndf", "t\ndz", "p\nflip", "Holm\nWilcoxon"]
    table = new_table(["A\nB"], figures)
    table.show_lines = True
    for row in rows.itertuples():
        cells = [
            (row.a, row.b),
            (number(row.mean_a), number(row.mean_b)),
            (number(row.difference, "+.4f"), wording.interval(*row.ci) if row.ci else "–"),
            (str(row.n) if row.paired else f"{row.n_a}+{row.n_b}", number(row.df, ".4g")),
            (number(row.t, ".4f"), number(row.dz)),
            (number(row.p, ".4g"), number(row.p_permutation, ".4g")),
            (number(row.p_adjusted, ".4g"), number(row.p_wilcoxon, ".3g")),
        ]
        table.add_row(*(plain("\n".join(lines)) for lines in cells))
    return table


def _meta_table(rows: pd.DataFrame) -> Table:
    table = new_table(["A\nB"], ["A − B\n95% CI", "k", "tau²\nI²", "p\nHolm"])
    table.show_lines = True
    for row in rows.to_dict("records"):
        cells = [
            (row["a"], row["b"]),
            (number(row["estimate"], "+.4f"), wording.interval(row["ci_low"], row["ci_high"])),
            (str(row["k"]),),
            (number(row["tau2"], ".2g"), number(row["i2"], ".0%")),
            (number(row["p"], ".4g"), number(row["p_adjusted"], ".4g")),
        ]
        table.add_row(*(plain("\n".join(lines)) for lines in cells))
    return table


def new_table(names: list[str], figures: list[str], first: str = "") -> Table:
    table = Table(box=box.HORIZONTALS, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    if first:
        table.add_column(first, justify="right", no_wrap=True)
    for header in names:
        table.add_column(plain(header), overflow="fold")
    for header in figures:
        table.add_column(plain(header), justify="right", no_wrap=True)
    return table


def plain(text: str) -> Text:
    """Keep text from being read as markup by Rich, or as a command by the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text))


def print_line(console: Console, text: str, style: str | None = None) -> None:
    """Print users' text as text, and nothing for none."""
    if text:
        console.print(plain(text), style=style, soft_wrap=not console.is_terminal)
