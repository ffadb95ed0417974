"""``replay``'s rows as answers: one for each condition and pipeline."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mibench._english import sentences
from mibench._keys import CONDITION_COLUMNS
from mibench.analyses.replay._rows import FIGURES
from mibench.report._answers import Answer, each_answer, no_answer, reasons
from mibench.report._table import Table
from mibench.report._warnings import named
from mibench.report.sections._section import Plot

_QUESTION = "Would it work live?"
_BRIEF = {
    "subject": "subject",
    "offline": "offline",
    "hit_rate": "hits",
    "hit_rate_by_luck": "by luck",
    "wrong_rate": "wrong",
    "false_per_minute": "false/min",
    "no_fire_rate": "no-fire",
    "latency": "latency",
    "bits_per_minute": "bits/min",
}
_FEW_FALSE = 5  # activations that the idle time should have room for
_FAR_OVER = 3  # times the allowed rate
_TRADE = (
    "Hits and wrong commands against false activations in the played runs. Each point has its "
    "own threshold, set on the training runs."
)
_TIMELINE = "The last run of the subject with the median hit rate: the evidence, and the commands."


def replays(rows: pd.DataFrame) -> list[Answer]:
    """In the order of the rows."""
    parts = each_answer(rows, (*CONDITION_COLUMNS, "pipeline"), "replay")
    return [_answer(*part) for part in parts]


def _answer(name: str, title: str, rows: pd.DataFrame) -> Answer:
    from mibench.report.replay._plots import timeline_figure, trade_figure

    simulated, played = bool(rows["simulated"].any()), rows[rows["status"] == "ok"]
    troubles = reasons(rows.assign(what=""))
    if played.empty:
        return Answer("replay", _QUESTION, title, rows, no_answer(rows, troubles))
    means = played[list(FIGURES)].mean()
    table = played[["subject", "trials", "idle_minutes", *FIGURES]]
    if len(played) > 1:
        table = pd.concat([table, pd.DataFrame([{"subject": "mean", **means}])], ignore_index=True)
    table = table.dropna(axis="columns", how="all").astype({"subject": object})
    brief = table[[column for column in _BRIEF if column in table]].rename(columns=_BRIEF)
    curves, commands = (_nested(played, column) for column in ("curve", "commands"))
    typical = played.sort_values("hit_rate", kind="stable").iloc[(len(played) - 1) // 2]
    return Answer(
        "replay",
        _QUESTION,
        title,
        rows,
        _sentence(means, played.iloc[0]),
        notes=[*_notes(played), *troubles],
        tables=[Table(name, "The table: each subject's figures", table, simulated)],
        plots=[
            Plot(f"{name}-trade", simulated, partial(trade_figure, curves, played, title), _TRADE),
            Plot(
                f"{name}-timeline", simulated, partial(timeline_figure, typical, title), _TIMELINE
            ),
        ],
        brief=Table(name, "", brief, simulated),
        lists=[
            Table(f"{name}-trade", "", curves, simulated),
            Table(f"{name}-commands", "", commands, simulated),
        ],
    )


def _nested(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    pairs = zip(rows["subject"], rows[column], strict=True)
    entries = [{"subject": subject} | entry for subject, own in pairs for entry in own]
    return pd.DataFrame(entries or {"subject": []})


def _sentence(means: pd.Series, first: pd.Series) -> str:
    said = (
        f"Live, {means['hit_rate']:.0%} of trials get the right command "
        f"({means['hit_rate_by_luck']:.0%} would by luck) and {means['wrong_rate']:.0%} a wrong one"
    )
    if pd.notna(means["false_per_minute"]):
        said += f", with {means['false_per_minute']:.1f} false activations per idle minute"
    if pd.notna(means["offline"]):
        said += f"; offline, {first['metric']} is {means['offline']:.2f}"
    pace = f"A hit comes {means['latency']:.1f} s after the marker." * pd.notna(means["latency"])
    bits = (
        f"That is {means['bits_per_minute']:.2f} bits a minute, against "
        f"{means['offline_bits_per_minute']:.2f} offline."
    ) * means[["bits_per_minute", "offline_bits_per_minute"]].notna().all().item()
    unwanted = (
        f"{means['no_fire_rate']:.0%} of the trials that must not fire ({first['no_fire']}) do, "
        f"at {means['no_fire_per_minute']:.1f} commands a minute."
    ) * pd.notna(means["no_fire_rate"])
    return sentences(f"{said}.", bits, pace, unwanted)


def _notes(played: pd.DataFrame) -> Iterator[str]:
    first = played.iloc[0]
    yield (
        f"A window of {first['width']:g} s slides every {first['step']:g} s, and the evidence must "
        f"hold for {first['hold']:g} s. The threshold allows {first['false_rate']:g} false "
        "activations a minute in the training runs. Figures are means over subjects, and no test."
    )
    over = played[played["false_per_minute"] > _FAR_OVER * first["false_rate"]]
    if len(over := over[over["false_per_minute"] * over["idle_minutes"] >= _FEW_FALSE]):
        yield (
            f"In {named('subject', list(over['subject']))} the threshold did not carry over to the "
            f"later runs, which have up to {over['false_per_minute'].max():.0f} false activations "
            "a minute. Many of the hits there may be luck."
        )
    if (idle := played["idle_minutes"].median()) * first["false_rate"] < _FEW_FALSE:
        yield (
            f"A subject has only about {idle:.1f} idle minutes in the played runs, so the rate of "
            "false activations is rough."
        )
