"""Files that one fit writes and a later fit reads: a harmless cache, or a leak."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mibench.pipelines._opened_files import OpenedFiles, hash_of_file

_CLOCK_TICK = 0.01  # seconds by which a file's time may lag


def carried_files(by_one_fit: OpenedFiles, since: float) -> list[Path]:
    """The files that a fit only read, and that are newer than the first fit's start.

    Their times tell, because libraries such as PyTorch write without Python's knowledge.
    """
    paths = (Path(name) for name in by_one_fit.inputs())
    return [
        path
        for path in paths
        if path.is_file() and since - _CLOCK_TICK <= path.stat().st_mtime <= time.time()
    ]


@contextmanager
def set_aside(paths: Collection[Path]) -> Iterator[None]:
    """Hide files while the block runs, and put them back as they were."""
    hidden = rename_aside(paths)
    try:
        yield
    finally:
        for path, aside in hidden.items():
            with suppress(OSError):  # another worker has put it back
                aside.replace(path)


def rename_aside(paths: Collection[Path]) -> dict[Path, Path]:
    """Give files names under which no fit looks for them, and return those."""
    hidden = {}
    for path in paths:
        with suppress(OSError):
            aside = path.with_name(f"{path.name}.{hash_of_file(str(path))[:8]}.aside")
            hidden[path] = path.replace(aside)
    return hidden
