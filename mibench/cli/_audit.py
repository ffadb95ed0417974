"""``mibench audit``."""

import json
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from mibench import api
from mibench._english import counted
from mibench.cli import _options as flag
from mibench.cli._console import progress_bar, reporting, say
from mibench.cli._replaced import tell_of_export

if TYPE_CHECKING:
    import pandas as pd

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
    timeout: flag.Timeout = None,
    debug: flag.Debug = False,
    out: flag.Out = flag.DEFAULT_OUT,
    permutations: Annotated[
        int, typer.Option("--permutations", metavar="N", help="Shuffles of the labels.")
    ] = 200,
    as_json: flag.Json = False,
    verbose: flag.Verbose = False,
) -> None:
    """Check whether scores can be believed: chance, order, duplicates and artefacts.

    Without --pipeline, audit csp-lda. A flag is a finding, so the exit status stays 0.
    """
    asked = flag.as_keywords(locals(), but=("as_json", "verbose"))
    with reporting(), progress_bar("Auditing") as progress:
        rows = api.audit(**asked, progress=progress)
    if as_json:
        print(
            json.dumps(rows.astype(object).where(rows.notna(), None).to_dict("records"), indent=1)
        )
    else:
        _print_audit(rows, verbose)
    tell_of_export(out.expanduser())
    say(f"Saved: {out / 'audit.json'}")
    if (page := out / "index.html").is_file():
        say(f"Page: {page}")


def _print_audit(rows: "pd.DataFrame", verbose: bool) -> None:
    from mibench.analyses.audit._registry import CHECKS
    from mibench.analyses.audit._verdict import named_splits, verdicts

    parts = verdicts(rows)
    for title, (conclusion, *points), _ in parts:
        _wrap(f"{title}: {conclusion}")
        for point in points:
            _wrap(f"  - {point}", indent=4)
        print()
    for title, _, whole in parts:
        part = whole if verbose else whole[whole["flagged"] | ~whole["applicable"]]
        if part.empty:
            continue
        if len(parts) > 1:
            _wrap(title)
        splits = named_splits(whole[whole["pipeline"] != ""]).reindex(part.index, fill_value="")
        for heading, own in part.groupby(["check", "pipeline", splits], sort=False):
            print(", ".join(str(name) for name in heading if name))
            alike = own.groupby(["applicable", "flagged", "message"], sort=False)
            for (applicable, flagged, message), same in alike:
                mark = "FLAGGED" if flagged else "passed" if applicable else "n/a"
                _wrap(f"  {mark:8} subject {', '.join(same['subject'])}: {message}", indent=11)
                if flagged and CHECKS[str(heading[0])].is_control:
                    each = zip(same["subject"], same["value"], same["p"], strict=True)
                    figures = "; ".join(f"{s}: {value:.2f}, p = {p:.2g}" for s, value, p in each)
                    _wrap(f"{'':11}From that signal alone, subject {figures}.", indent=11)
        print()
    if not verbose and (passed := (rows["applicable"] & ~rows["flagged"]).sum()):
        print(f"{counted(passed, 'check')} passed: --verbose gives the figures.")


def _wrap(text: str, indent: int = 0) -> None:
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST), 40)
    print(textwrap.fill(text, width, subsequent_indent=" " * indent, break_on_hyphens=False))
