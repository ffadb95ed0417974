"""What a run prints: the answer, one leaderboard, and the reasons for doubt."""

from rich.console import Console

from mibench._english import counted, sentences
from mibench.cli._tables import (
    causes,
    new_table,
    plain,
    print_curves,
    print_line,
    print_transfer,
    ranking_table,
)
from mibench.report._cautions import Cautions
from mibench.report._content import Content
from mibench.report._findings import findings_of
from mibench.report._overview import MARKS, Overview
from mibench.report._places import shared_and_own
from mibench.report._trust import trust_in
from mibench.report.sections._comparisons import Comparisons
from mibench.report.sections._leaderboards import Leaderboards
from mibench.report.sections._learning_curves import LearningCurves
from mibench.report.sections._sweeps import Sweeps
from mibench.report.sections._transfer import Transfers
from mibench.results import _wording as wording
from mibench.stats._scores import own_bands, tidy

_MOST_PLANNED, _MOST_COLUMNS = 3, 6


def print_answer(content: Content, with_table: bool) -> None:
    """Print it to stdout."""
    console, findings = Console(), findings_of(content)
    simulated = content.scored["simulated"]
    if all_simulated := bool(len(simulated) and simulated.all()):
        print_line(console, wording.SIMULATED + "\n", "bold yellow")
    if description := (content.results.manifest.get("plan") or {}).get("description"):
        print_line(console, f"{description}\n", "dim")
    is_planned = bool(findings) and findings[0].is_planned
    shown = findings[: _MOST_PLANNED if is_planned else 1]
    # A second leaderboard is in the table, but a second kind of question is not.
    if not is_planned and findings[1:] and findings[1].kind != findings[0].kind:
        shown = findings[:2]
    for finding in shown:
        mark = " · SIMULATED" * (finding.simulated and not all_simulated)
        print_line(console, finding.question, "bold")
        print_line(console, finding.answer)
        print_line(console, sentences(finding.evidence, f"({finding.where}{mark})"), "dim")
        if finding is not findings[0] and content.cautions.any_about(finding.places):
            print_line(console, "These scores have warnings.", "yellow")
        console.print()
    if is_planned and (more := len(findings) - len(shown)):
        print_line(console, f"And {counted(more, 'more planned comparison')}: see --verbose.\n")
    if with_table:
        _print_table(console, content, all_simulated)
        for cause in causes(tidy(content.results.scores)):
            print_line(console, cause)
    for reason in content.section(Comparisons).left_out["planned"]:
        print_line(console, reason, "yellow")
    if not findings:
        print_line(console, "There are no scores.")
        return
    trust = trust_in(findings[0], content)
    which = "the first answer" if shown[1:] else "it"
    colour = "yellow" if trust.is_doubtful else "default"
    print_line(console, f"Can {which} be believed? {trust.verdict}.", f"bold {colour}")
    for reason in trust.reasons:
        print_line(console, f"- {reason}", colour)
    for caution in trust.elsewhere:
        print_line(console, caution, "yellow")


def _print_table(console: Console, content: Content, all_simulated: bool) -> None:
    """A curve's table is its leaderboard."""
    boards = content.section(Leaderboards).boards
    transfers, curves = content.section(Transfers).charts, content.section(LearningCurves).charts
    for chart in transfers[:1]:
        print_transfer(console, chart.transfer, with_savings=False)
        boards = [board for board in boards if board.ranking.condition["scheme"] != "transfer"]
    for curve in curves[:1]:
        print_curves(console, curve.curves)
    if more := len(transfers[1:]) + len(curves[1:]):
        print_line(console, f"--verbose gives {counted(more, 'more table')} of curves.\n", "dim")
    for sweep in (chart.sweep for chart in content.section(Sweeps).charts):
        if boards and all(sweep.stands_for(board.ranking) for board in boards):
            print_line(console, shared_and_own([sweep.ranking.condition])[0], "bold")
            console.print(ranking_table(sweep.ranking))
            return
    _print_overview(console, Overview(boards), content.cautions, all_simulated)


def _print_overview(
    console: Console, overview: Overview, cautions: Cautions, all_simulated: bool
) -> None:
    if not (columns := overview.columns[:_MOST_COLUMNS]):
        return
    marks = [" · SIMULATED" * (column.simulated and not all_simulated) for column in columns]
    metrics = {column.metric for column in columns}
    if len(metrics) > 1:
        marks = [f" · {column.metric}{mark}" for column, mark in zip(columns, marks, strict=True)]
    heading = f"Mean {metrics.pop() if len(metrics) == 1 else 'score'}: {overview.shared}"
    print_line(console, heading.rstrip(": ") + marks[0] * (len(columns) == 1), "bold")
    if len(columns) == 1:
        for board in columns[0].boards:
            print_line(console, wording.ADAPTIVE * board.ranking.adaptive)
            console.print(ranking_table(board.ranking))
        legend = "* could be the best." * any("*" in s.marks for s in columns[0].standings.values())
        legend = sentences(legend, wording.chance(columns[0].boards[0].ranking))
    else:
        table = new_table(["pipeline"], [f"[{n}]  " for n in range(1, len(columns) + 1)])
        for name in overview.pipelines:
            own = (column.standings.get(name) for column in columns)
            cells = [f"{each.text}{each.marks:2}" if each else "–  " for each in own]
            table.add_row(*map(plain, [name + " (adaptive)" * (name in overview.adaptive), *cells]))
        console.print(table)
        for number, (column, mark) in enumerate(zip(columns, marks, strict=True), 1):
            doubt = " · DOUBTFUL" * bool(cautions.about(column.boards[0].places))
            print_line(console, f"[{number}] {column.title}{mark}{doubt}")
        marked = any(own.marks for column in columns for own in column.standings.values())
        legend = sentences(MARKS * marked, wording.ADAPTIVE * bool(overview.adaptive))
    if more := len(overview.columns) - len(columns):
        legend = sentences(legend, f"--verbose gives {counted(more, 'more condition')}.")
    print_line(console, legend, "dim")
    boards = [board for column in columns for board in column.boards]
    remarks = [board.ranking.note for board in boards]
    for board in boards:
        scored = board.ranking.table[board.ranking.table["status"].isin(["ok", "incomplete"])]
        remarks += [f"{names}: {reason}" for names, reason in wording.remarks(scored)]
        remarks += own_bands(scored) if columns[1:] else []
    for remark in dict.fromkeys(remarks):
        print_line(console, remark, "yellow")
    console.print()
