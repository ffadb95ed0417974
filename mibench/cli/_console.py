"""What goes to stderr: progress, warnings and errors."""

import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import typer

from mibench._english import sentences
from mibench._errors import InputError, InterruptedRunError, MibenchWarning, NotApplicableError
from mibench._progress import NamingProgress

if TYPE_CHECKING:
    from rich.progress import Progress

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_RESUME = "Finished cells are stored: run the same command again to resume."


def say(message: str) -> None:
    """Print to stderr, as it is."""
    print(message, file=sys.stderr)


def quoted(word: str) -> str:
    """Write an argument for this system's shell. Windows' two only agree on double quotes."""
    if sys.platform == "win32":
        return word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"'
    return shlex.quote(word)


@contextmanager
def reporting() -> Iterator[None]:
    """Print our warnings as sentences, and bad input as one message with exit status 2."""
    with warnings.catch_warnings():
        show = warnings.showwarning

        def show_plainly(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, MibenchWarning):
                say(f"Warning: {message}")
            else:
                show(message, category, *rest, **more)

        warnings.showwarning = show_plainly
        warnings.simplefilter("always", MibenchWarning)
        try:
            yield
        except (InputError, NotApplicableError) as error:
            say(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None


@contextmanager
def _stoppable(advice: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        say(sentences("Stopped.", *getattr(stop, "__notes__", ()), advice))
        raise typer.Exit(INTERRUPTED) from None
    except InterruptedRunError as error:
        say(sentences(f"Error: {error}", advice))
        raise typer.Exit(FAILED) from None


class _Bar(NamingProgress):
    def __init__(self, bar: "Progress", label: str) -> None:
        self._bar, self._task = bar, bar.add_task(label, total=1.0, under_way="")

    def __call__(self, done: float) -> None:
        self._bar.update(self._task, completed=done)

    def name(self, under_way: str) -> None:
        self._bar.update(self._task, under_way=under_way)


@contextmanager
def progress_bar(label: str, resumable: bool = True) -> Iterator[NamingProgress]:
    """Nothing is drawn into a file or a pipe."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.table import Column

    console = Console(stderr=True)
    one_line = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    under_way = TextColumn("{task.fields[under_way]}", markup=False, table_column=one_line)
    columns = (
        "{task.description}",
        BarColumn(15),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        under_way,
    )
    bar = Progress(*columns, console=console, transient=True, expand=True)
    with _stoppable(_RESUME if resumable else ""), bar if console.is_terminal else nullcontext():
        yield _Bar(bar, label)
