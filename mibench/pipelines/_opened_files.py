"""Which of the user's files some code opens, by Python's audit events."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from mibench._files import file_digest
from mibench.pipelines._imports import is_installed

_NOT_THE_USERS = (Path(__file__).parents[1], Path(os.__file__).parent, "/proc", "/sys", "/dev")


@dataclass
class OpenedFiles:
    """Paths as the code gave them, so that a relative one follows the current folder."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)

    def inputs(self) -> set[str]:
        """The files that were only read. One that was also written is a log or a cache."""
        return self.read - self.written


_watchers: list[OpenedFiles] = []


@contextmanager
def noting_files(opened: OpenedFiles) -> Iterator[None]:
    """Add to ``opened`` the files that the block opens, or tries to."""
    _listen()
    _watchers.append(opened)
    try:
        yield
    finally:
        _watchers.pop()


def hash_of_file(name: str) -> str:
    """A file's hash, which is empty if there is no such file."""
    with suppress(OSError):
        if Path(name).is_file():
            return file_digest(Path(name))
    return ""


@cache  # a hook cannot be removed, so there is only ever one
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _watchers or event != "open" or isinstance(arguments[0], int):
        return
    name, writes = os.fsdecode(arguments[0]), arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if name.endswith(".pyc"):
        with suppress(ValueError):
            name = source_from_cache(name)
    path = Path(name)
    if not is_installed(path) and not any(path.is_relative_to(top) for top in _NOT_THE_USERS):
        for opened in _watchers:
            (opened.written if writes else opened.read).add(name)
