"""``mibench inspect``."""

import json
import sys
from collections import Counter
from contextlib import redirect_stdout
from statistics import median
from typing import Annotated, Any

import typer

from mibench import api
from mibench._labels import band_label, window_label
from mibench.cli import _options as flag
from mibench.cli._console import reporting

_MOST_LARGE = 12


def inspect(
    path: Annotated[str, typer.Argument(help="A recording, a card, or a dataset's name.")],
    root: flag.Root = None,
    subjects: flag.Subjects = None,
    as_json: flag.Json = False,
    sfreq: flag.Sfreq = None,
) -> None:
    """Show a recording's rate, channels and markers, or a card's trials."""
    # Some readers log to stdout, which has to hold nothing but the answer.
    with reporting(), redirect_stdout(sys.stderr):
        found = api.inspect(path, root=root, subjects=subjects, sfreq=sfreq)
    if as_json:
        print(json.dumps(found, indent=2))
        return
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(found.get("file") or found["dataset"], style="bold", soft_wrap=True)
    if found["simulated"]:
        console.print("These recordings are simulated: they say nothing about people.")
    facts = Table(box=None, show_header=False)
    facts.add_column(style="bold", no_wrap=True)
    facts.add_column(overflow="fold")
    for row in _facts(found):
        facts.add_row(*row)
    console.print(facts)
    if "trials" in found:
        trials = Table("Subject", "Session", "Trials kept", "Dropped", box=None)
        for cells in _trial_rows(found["trials"]):
            trials.add_row(*cells)
        console.print("", trials)
    if large := found.get("large_trials"):
        table = Table(
            "Subject", "Session", "Run", "At (s)", "Task", "µV", "Channel", "auto", box=None
        )
        for trial in sorted(large, key=lambda trial: -trial["peak_uv"])[:_MOST_LARGE]:
            place = (trial["subject"], trial["session"], trial["run"], f"{trial['onset']:.1f}")
            size = (f"{trial['peak_uv']:.0f}", trial["channel"], "drops" if trial["auto"] else "")
            table.add_row(*place, trial["task"], *size)
        console.print("", _large_counts(large), table)
    for note in found.get("notes", ()):
        console.print(f"Note: {note}", soft_wrap=True)
    for warning in found["warnings"]:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def _large_counts(large: list[dict[str, Any]]) -> str:
    over = ", ".join(f"{sum(t['peak_uv'] > uv for t in large)} over {uv}" for uv in (100, 150, 300))
    by_auto = Counter(trial["task"] for trial in large if trial["auto"])
    return (
        f"Large trials, which are kept: {over} µV peak to peak. 'reject: auto' would drop "
        f"{_with_values(by_auto) or 'none'}. The largest:"
    )


def _with_values(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} ({value})" for name, value in values.items())


def _facts(found: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        (f"Array {name}", f"{' x '.join(map(str, array['shape'])) or 'scalar'}, {array['dtype']}")
        for name, array in found.get("arrays", {}).items()
    ]
    if found["sfreq"] is None:
        return rows
    rows.append(("Rate", f"{found['sfreq']:g} Hz"))
    rows.append((f"EEG ({len(found['channels'])})", ", ".join(found["channels"])))
    rows.append(("Not used as EEG", _with_values(found["other_channels"])))
    if "file" in found:
        pieces = "trials already cut" if found["already_cut"] else "segments"
        split = f", in {found['segments']} {pieces}" if found["segments"] > 1 else ""
        rows.append(("Duration", f"{found['duration']:.6g} s{split}"))
        rows.append(("Amplitude", f"{found['amplitude_uv']:.3g} µV (median SD within a second)"))
        rows.append(("Unit in the file", found["unit"] or ""))
    else:
        rows += [("Window", window_label(found["window"])), ("Band", band_label(found["band"]))]
        if spreads := [s["amplitude_uv"] for s in found["subjects"].values() if s["amplitude_uv"]]:
            rows.append(("Amplitude", f"{median(spreads):.3g} µV (median SD within a trial)"))
    rows.append(("Markers", _with_values(found["markers"]) or "none"))
    rows.append(("Used by no task", _with_values(found.get("unused_markers", {}))))
    return [row for row in rows if row[1]]


def _trial_rows(trials: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    sessions: dict[tuple[str, str], tuple[dict[str, int], Counter[str]]] = {}
    for row in trials:
        kept, dropped = sessions.setdefault((row["subject"], row["session"]), ({}, Counter()))
        kept[row["task"]] = row["kept"]
        dropped.update({f"{row['task']}: {why}": n for why, n in row["dropped"].items()})
    return [(*place, *map(_with_values, counts)) for place, counts in sessions.items()]
