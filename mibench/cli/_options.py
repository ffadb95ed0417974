"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mibench._errors import InputError


def option(flag: str, metavar: str, text: str) -> Any:
    """A flag whose default is said in its own words."""
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


Texts = list[str] | None

Plan = Annotated[str | None, typer.Argument(help="A built-in plan, or a plan's path.")]
Datasets = Annotated[
    Texts, option("--dataset", "NAME|CARD", "A built-in or MOABB dataset, or a card. Repeatable.")
]
Root = Annotated[Path | None, option("--root", "DIR", "The folder of the card's files.")]
Contrasts = Annotated[
    Texts, option("--contrast", "A,B", "Classes to tell apart; + pools tasks. Repeatable.")
]
Pipelines = Annotated[
    Texts,
    option(
        "--pipeline",
        "PIPELINE",
        "A name from 'mibench list pipelines', FILE.py:OBJECT, package.module:object or a MOABB "
        "pipeline's YAML file. For a variant, 'csp3=multi-csp(n_pairs=3)'. Repeatable. "
        "Default for run: the built-in ones but networks and those for transfer.",
    ),
]
Schemes = Annotated[
    Texts,
    option(
        "--scheme",
        "NAME",
        "A name from 'mibench list schemes', or a splitter as FILE.py:OBJECT. Repeatable. "
        "Default: within-session.",
    ),
]
Subjects = Annotated[Texts, option("--subjects", "1-5,9", "Repeatable. Default: all.")]
Bands = Annotated[Texts, option("--band", "8-30", "In Hz, or 'broad'. Repeatable.")]
Windows = Annotated[Texts, option("--window", "0.5,3.5", "Seconds from the marker. Repeatable.")]
Channels = Annotated[Texts, option("--channels", "C3,Cz,C4", "A set, or 'all'. Repeatable.")]
Train = Annotated[
    Texts,
    option(
        "--train",
        "session=1-3",
        "For holdout: by session, run or task. "
        "For cross-dataset: dataset=NAME. For learning-curve, transfer and calibration: trials "
        "per class, as in 5,10,20.",
    ),
]
Test = Annotated[
    Texts, option("--test", "session=4-5", "For holdout and cross-dataset. Default: the rest.")
]
Folds = Annotated[int | None, option("--folds", "K", "Default: 5.")]
Repeats = Annotated[int | None, option("--repeats", "R", "Default: 1, or the protocol's.")]
Seed = Annotated[int | None, option("--seed", "N", "Default: 42.")]
Metric = Annotated[
    str | None, option("--metric", "NAME", "accuracy, balanced_accuracy, roc_auc or kappa.")
]
Sessions = Annotated[int | None, option("--sessions", "N", "The days to simulate.")]
Effect = Annotated[
    float | None, option("--effect", "X", "Scales a simulation's effects; 0 is a true null.")
]
Jobs = Annotated[int, typer.Option("--jobs", metavar="N", help="Processes; -1 is one per core.")]
Dask = Annotated[str | None, option("--dask", "ADDRESS|local", "Send the work to a Dask cluster.")]
Timeout = Annotated[float | None, option("--timeout", "SECONDS", "Fail a cell that takes longer.")]
Debug = Annotated[
    bool, typer.Option("--debug", help="Work in this process, and let exceptions through.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The results folder.")]
Sfreq = Annotated[
    float | None,
    typer.Option("--sfreq", metavar="HZ", help="The sampling rate of files that store none."),
]
Where = Annotated[Texts, option("--where", "COLUMN=VALUE", "Keep only these rows. Repeatable.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

DEFAULT_OUT = Path("mibench-results")


def as_keywords(flags: dict[str, Any], but: tuple[str, ...] = ()) -> dict[str, Any]:
    """Turn a command's ``locals()`` into the keywords of the function behind it."""
    keywords = {name: value for name, value in flags.items() if name not in but}
    if "channels" in keywords:
        keywords["channels"] = [names.split(",") for names in keywords["channels"] or ()] or None
    return keywords | {"isolate": True}


def as_filters(terms: Texts) -> dict[str, object]:
    """Read each ``--where``. A column that is given twice may have either value."""
    kept: dict[str, list[str]] = {}
    for term in terms or ():
        column, equals, value = term.partition("=")
        if not equals:
            raise InputError(f"--where {term}: write it as COLUMN=VALUE, as in band=8-13.")
        kept.setdefault(column.strip(), []).append(value)
    return {column: own[0] if len(own) == 1 else own for column, own in kept.items()}


Verbose = Annotated[bool, typer.Option("--verbose", help="Print every table, in full.")]
