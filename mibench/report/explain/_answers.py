"""``explain``'s rows as answers: one for each question, condition and pipeline."""

from collections.abc import Callable, Iterator
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from mibench._english import counted, listed
from mibench._keys import CONDITION_COLUMNS
from mibench.analyses.explain._rows import LEAST_SHARE
from mibench.report._answers import Answer, each_answer, no_answer, reasons
from mibench.report._table import Table
from mibench.report.explain import _sentences
from mibench.report.explain._profile import Profile
from mibench.report.sections._section import Plot
from mibench.results import _wording as wording
from mibench.stats._profiles import FEWEST_FOR_SIGNS
from mibench.stats._tests import ALPHA, mean_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Telling(NamedTuple):
    question: str
    sentence: Callable[[_sentences.Curves, str], str]
    figure: str  # its function, which is imported only to draw
    caption: str


_TELLINGS = {
    "time": _Telling(
        "When does it start, peak and end?",
        _sentences.when,
        "_curve_plots:time_figure",
        "The score of a window that slides over the trial.",
    ),
    "band": _Telling(
        "Which frequencies?",
        _sentences.which_band,
        "_curve_plots:band_figure",
        "The score in each band. Muscle is strongest in those shaded, and reaches down to 20 Hz.",
    ),
    "time-band": _Telling(
        "When, and at which frequencies?",
        _sentences.when_and_band,
        "_curve_plots:map_figure",
        "The mean score of a sliding window in each band.",
    ),
    "channels": _Telling(
        "Where, and how few channels would do?",
        _sentences.where,
        "_choice_plots:channels_figure",
        "The score of each channel with its nearest neighbours; the score of a few channels that "
        "were chosen inside each training fold; and how often each was chosen.",
    ),
    "tasks": _Telling(
        "Which commands suit each person?",
        _sentences.which_tasks,
        "_choice_plots:tasks_figure",
        "The score of each pair of tasks; and that of a subject's own set, chosen inside each "
        "training fold, against the set that is best for the other subjects.",
    ),
}
_LABELS = {
    "window": "{at:g} s",
    "band": "{low:g}-{high:g} Hz",
    "neighbourhood": "around {at}",
    "count": "{at} of the channels",
    "set": "{at}",
    "own": "own {at} tasks",
    "common": "{at} tasks for all",
}
_MOST_IN_BRIEF = 6  # of the points that have no order
_PICKED = "The highest score was picked on the test trials, and so is optimistic."


def explanations(rows: pd.DataFrame) -> list[Answer]:
    """In the order of the rows."""
    return [
        _answer(str(by), *part)
        for by, own in rows.groupby("by", sort=False)
        for part in each_answer(own, (*CONDITION_COLUMNS, "pipeline"), str(by))
    ]


def _answer(by: str, name: str, title: str, rows: pd.DataFrame) -> Answer:
    telling, simulated = _TELLINGS[by], bool(rows["simulated"].any())
    scored = rows[rows["status"] == "ok"]
    troubles = reasons(rows.assign(what=[_label(row) for row in rows.to_dict("records")]))
    if scored.empty:
        return Answer(by, telling.question, title, rows, no_answer(rows, troubles))
    sizes = (" " + (scored["at"].astype(str).str.count(",") + 1).astype(str)).where(
        scored["part"] == "set", ""
    )
    parts = {str(k): Profile(own) for k, own in scored.groupby(scored["part"] + sizes, sort=False)}
    subjects, metric = list(scored["subject"].unique()), scored["metric"].iloc[0]

    def sentence(subject: str | None) -> str:
        curves = {k: curve for k, own in parts.items() if len(curve := own.curve(subject))}
        said = telling.sentence(curves, metric) if curves else ""
        return said or "The subjects have too few points in common for a mean."

    whole, brief = _tables(parts, len(subjects))
    return Answer(
        by,
        telling.question,
        title,
        rows,
        sentence(None),
        {subject: sentence(subject) for subject in subjects if len(subjects) > 1},
        [*_notes(parts, scored, len(subjects)), *troubles],
        [Table(name, f"The table: {metric} at each point", whole, simulated)],
        [Plot(name, simulated, partial(_figure, by, parts, title, simulated), telling.caption)],
        None if by == "time-band" else Table(name, "", brief, simulated),
    )


def _label(point: dict[Any, Any], part: str = "") -> str:
    if not (part := part or point["part"]):
        return ""
    label = _LABELS[part].format(**point)
    if part == "count" and not (isinstance(point["chosen"], dict) and point["chosen"]):
        return "all channels"
    if part == "window" and pd.notna(point["low"]):
        return f"{_LABELS['band'].format(**point)}, {label}"
    return str(point["at"]) if part == "neighbourhood" and len(point["near"]) == 1 else label


def _tables(parts: dict[str, Profile], n_subjects: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The whole table, and the few rows and columns that suit a terminal."""
    figures = ["score", "ci_low", "ci_high", "n"] if n_subjects > 1 else ["score"]
    whole, brief = [], []
    for key, profile in parts.items():
        group, part = profile.group, key.partition(" ")[0]
        labels = [_label(point, part) for point in group.to_dict("records")]
        frame = group[[*figures, "chance"]].assign(p_chance=group["p"])
        frame.insert(0, "point", pd.Series(labels, group.index, object))
        is_unordered = part in ("neighbourhood", "set")
        brief.append(frame.nlargest(_MOST_IN_BRIEF, "score") if is_unordered else frame)
        if n_subjects > 1:
            frame = frame.join(profile.by_subject().add_prefix("subject "))
        if group["chosen"].any():
            shares = [listed(f"{k} {v:.0%}" for k, v in own.items()) for own in group["chosen"]]
            frame = frame.assign(chosen=pd.Series(shares, group.index, object))
        whole.append(frame)
    table = pd.concat(whole, ignore_index=True)
    return table.fillna({"chosen": ""}), pd.concat(brief, ignore_index=True)


def _notes(parts: dict[str, Profile], rows: pd.DataFrame, n_subjects: int) -> Iterator[str]:
    if "window" in parts:
        width, smears = (rows["end"] - rows["start"]).max(), rows["smear"]
        reach = f"{'up to ' * (smears.nunique() > 1)}{smears.max():.2g} s"
        filters = f"The filters smear it by {reach} more each way."
        yield (
            f"Times are the centres of {width:.3g} s windows, so an effect can show "
            f"{width / 2:.3g} s early or late. "
            f"{filters if smears.max() else 'No filter smears it.'}"
        )
    if few := sum(own.group["score"].isna().sum() for own in parts.values()):
        yield (
            f"The group's answer leaves out {counted(few, 'point')} that under {LEAST_SHARE:.0%} "
            "of the subjects have. The table shows who has them."
        )
    if "common" in parts:
        yield from _own_against_common(parts)
    test = "a test over the trials, which holds for these recordings and not for people at large"
    if n_subjects >= FEWEST_FOR_SIGNS:
        test = "a sign-flip test over subjects"
        if "window" in parts:
            test = "a cluster permutation test over subjects, whose edges are only estimates"
    yield f"'Above chance' is p < 0.05, corrected for all the points tried, in {test}. {_PICKED}"
    if not (rows["p_group"] < ALPHA).any():
        yield "There may still be an effect: one that needs more trials, or another pipeline."
    if rows["adaptive"].any():
        yield "The pipeline is adaptive: it reads the unlabelled test trials."


def _own_against_common(parts: dict[str, Profile]) -> Iterator[str]:
    both = parts["own"].rows.merge(parts["common"].rows, on=["subject", "at"])
    for size, own in both.groupby("at"):
        a, b = (own[name].to_numpy(float) for name in ("score_x", "score_y"))
        interval = f"95% interval {wording.interval(*mean_interval(a - b))}, "
        yield (
            f"With {size} tasks, a subject's own set differs from the one for all by "
            f"{(a - b).mean():+.3f} ({interval if (a - b).std() > 1e-9 else ''}"
            f"{counted(len(own), 'subject')})."
        )


def _figure(by: str, parts: dict[str, Profile], title: str, simulated: bool) -> "Figure":
    from mibench.report import _axes
    from mibench.report import _plot_style as style

    with style.styled():
        figure = style.new_figure(style.WIDE, 4.2)
        if legend := resolve_name(f"{__package__}.{_TELLINGS[by].figure}")(parts, figure):
            _axes.legend_below(figure, legend, 6)
        figure.suptitle(style.fitted_title(title, simulated), fontsize=9)
    return figure
