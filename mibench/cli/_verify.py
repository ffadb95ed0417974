"""``mibench verify``."""

from pathlib import Path
from typing import Annotated

import typer

from mibench import api
from mibench._errors import InputError
from mibench.cli import _options as flag
from mibench.cli._console import FAILED, progress_bar, reporting


def verify(
    results: Annotated[Path, typer.Argument(help="A results folder.")],
    root: Annotated[
        list[str] | None,
        typer.Option(
            "--root",
            metavar="[NAME=]DIR",
            help="Your copy of the recordings. For several datasets, repeat it with their names.",
        ),
    ] = None,
    run_code: Annotated[
        bool,
        typer.Option(
            "--run-code", help="Run the folder's pipelines and splitters. Read them first."
        ),
    ] = False,
    jobs: flag.Jobs = 1,
    as_json: flag.Json = False,
) -> None:
    """Compute a results folder again, and say which cells differ and what changed.

    Exit with 0 if all agree, and with 1 if any differs or could not be checked.
    """
    from mibench.cli._tables import comparisons_json, print_verification

    with reporting(), progress_bar("Verifying", resumable=False) as progress:
        rows = api.verify(
            results,
            root=_roots(root),
            run_code=run_code,
            jobs=jobs,
            isolate=True,
            progress=progress,
        )
    if as_json:
        print(comparisons_json(rows))
    else:
        print_verification(rows)
    raise typer.Exit(0 if rows["verdict"].eq("agrees").all() else FAILED)


def _roots(given: list[str] | None) -> str | dict[str, str] | None:
    if not given:
        return None
    if len(given) == 1 and ("=" not in given[0] or Path(given[0]).is_dir()):
        return given[0]
    if bare := [text for text in given if "=" not in text]:
        raise InputError(f"Say which dataset is in {bare[0]}, as in --root NAME={bare[0]}.")
    return {name: folder for name, _, folder in (text.partition("=") for text in given)}
