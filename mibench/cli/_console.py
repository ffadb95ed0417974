"""What goes to stderr: progress, warnings and errors."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import typer

from mibench._errors import InputError, InterruptedRunError, MibenchWarning, NotApplicableError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_RESUME = "Finished cells are stored: run the same command again to resume."


def say(message: str) -> None:
    """Print to stderr, as it is."""
    print(message, file=sys.stderr)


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
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. {_RESUME}")
        raise typer.Exit(INTERRUPTED) from None
    except InterruptedRunError as error:
        say(f"Error: {error} {_RESUME}")
        raise typer.Exit(FAILED) from None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. Nothing is drawn into a file or a pipe."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True)
    with _resumable(), bar if console.is_terminal else nullcontext():
        task = bar.add_task(label, total=1.0)
        yield lambda done: bar.update(task, completed=done)
