"""``mibench audit``."""

import json
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from mibench import api
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting, say

if TYPE_CHECKING:
    import pandas as pd

_TRIALS = ["dataset", "contrast", "band", "window", "channel_set"]
_WIDEST = 100


def audit(
    plan: flag.Plan = None,
    datasets: flag.Datasets = None,
    root: flag.Root = None,
    contrasts: flag.Contrasts = None,
    pipelines: flag.Pipelines = None,
    schemes: flag.Schemes = None,
    subjects: flag.Subjects = None,
    bands: flag.Bands = None,
    windows: flag.Windows = None,
    channels: flag.Channels = None,
    train: flag.Train = None,
    test: flag.Test = None,
    folds: flag.Folds = None,
    repeats: flag.Repeats = None,
    seed: flag.Seed = None,
    metric: flag.Metric = None,
    sessions: flag.Sessions = None,
    effect: flag.Effect = None,
    jobs: flag.Jobs = 1,
    dask: flag.Dask = None,
    out: flag.Out = flag.DEFAULT_OUT,
    permutations: Annotated[
        int, typer.Option("--permutations", metavar="N", help="Shuffles of the labels.")
    ] = 200,
    as_json: flag.Json = False,
) -> None:
    """Check whether scores can be believed: chance, order, duplicates and artefacts.

    Without --pipeline, audit csp-lda. A flag is a finding, so the exit status stays 0.
    """
    asked = flag.as_keywords(locals(), but=("as_json",))
    with reporting(), progress_bar("Auditing") as progress:
        rows = api.audit(**asked, progress=progress)
    if as_json:
        print(
            json.dumps(rows.astype(object).where(rows.notna(), None).to_dict("records"), indent=1)
        )
    else:
        _print_audit(rows)
    say(f"Saved: {out / 'audit.json'}")


def _print_audit(rows: "pd.DataFrame") -> None:
    from mibench.evaluation.audit._verdict import verdict

    parts = [part for _, part in rows.groupby(_TRIALS, sort=False)]
    for part in parts:
        _wrap(f"{_title(part, rows)}: {verdict(part)}")
        print()
    for part in parts:
        if len(parts) > 1:
            _wrap(_title(part, rows))
        for heading, own in part.groupby(["check", "pipeline", "scheme"], sort=False):
            print(", ".join(str(name) for name in heading if name))
            alike = own.groupby(["applicable", "flagged", "message"], sort=False)["subject"]
            for (applicable, flagged, message), subjects in alike:
                mark = "FLAGGED" if flagged else "passed" if applicable else "n/a"
                _wrap(f"  {mark:8} subject {', '.join(subjects)}: {message}", indent=11)
        print()


def _title(part: "pd.DataFrame", rows: "pd.DataFrame") -> str:
    first = part.iloc[0]
    same_dataset = rows[rows["dataset"] == first["dataset"]]
    swept = [f"{key} {first[key]}" for key in _TRIALS[2:] if same_dataset[key].nunique() > 1]
    name = first["dataset"] + " (SIMULATED)" * bool(first["simulated"])
    return ", ".join([name, first["contrast"].replace(",", " vs "), *swept])


def _wrap(text: str, indent: int = 0) -> None:
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST), 40)
    print(textwrap.fill(text, width, subsequent_indent=" " * indent, break_on_hyphens=False))
