"""``mibench plot``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mibench import api
from mibench._errors import InputError
from mibench.cli import _options as flag
from mibench.cli._console import reporting

_OWN_FLAGS = ("dataset", "given", "kind", "results", "subjects", "root", "out")


def plot(
    kind: Annotated[str, typer.Argument(help="Such as ersp, scalp-maps, confusion or paired.")],
    source: Annotated[str, typer.Argument(help="A card, a dataset's name, or a results folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .png, .pdf or .svg.")],
    root: flag.Root = None,
    subjects: flag.Subjects = None,
    settings: Annotated[
        flag.Texts,
        typer.Option("--set", metavar="KEY=VALUE", help="As in channels=C3,C4. Repeatable."),
    ] = None,
) -> None:
    """Draw a figure of some recordings, or of a results folder."""
    with reporting():
        api.plot(source, kind, root=root, subjects=subjects, out=out, **_as_settings(settings))
    print(f"Figure: {out}")


def _as_settings(terms: flag.Texts) -> dict[str, Any]:
    """A value is written as in a plan."""
    from mibench._yaml import parse_yaml

    settings = {}
    for term in terms or ():
        key, equals, value = (part.strip() for part in term.partition("="))
        if not equals or key in _OWN_FLAGS:
            raise InputError(f"--set {term}: give one of the figure's settings, as in band=8-30.")
        settings[key] = parse_yaml(value, f"--set {key}")[0]
    return settings
