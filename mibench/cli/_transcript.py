"""Keeping what a command prints, to print it again."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

Transcript = list[tuple[str, str]]  # the stream's name, and the text


class _Tee:
    def __init__(self, name: str, transcript: Transcript) -> None:
        self._name, self._stream, self._transcript = name, getattr(sys, name), transcript

    def write(self, text: str) -> int:
        self._transcript.append((self._name, text))
        return int(self._stream.write(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def recording() -> Iterator[Transcript]:
    """Print as usual, and keep a copy."""
    transcript: Transcript = []
    out: Any = _Tee("stdout", transcript)
    err: Any = _Tee("stderr", transcript)
    with redirect_stdout(out), redirect_stderr(err):
        yield transcript


def replay(transcript: Transcript) -> None:
    """Print it again."""
    for name, text in transcript:
        getattr(sys, name).write(text)


def terminal() -> list[Any]:
    """All that decides how a table is drawn."""
    colours = [os.environ.get(name) for name in ("TERM", "NO_COLOR", "FORCE_COLOR")]
    return [sys.stdout.isatty(), sys.stdout.encoding, shutil.get_terminal_size().columns, colours]
