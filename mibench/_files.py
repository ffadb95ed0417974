"""Writing files whole or not at all, and naming content by its hash."""

import hashlib
import json
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from mibench._errors import FileInUseError

_PAUSES = (0.05, 0.15, 0.3)  # seconds; on Windows, a virus scanner holds a new file for a moment


class _Undo(NamedTuple):
    folders: tuple[Path, ...]
    trees: tuple[Path, ...]  # folders that count with all below them
    earlier: dict[Path, bytes | None]  # the content of each changed file, if it was there


_undo: ContextVar[_Undo | None] = ContextVar("undo", default=None)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` once the block has finished."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        _change(path, lambda: scratch.replace(path))
    finally:
        with suppress(PermissionError):
            scratch.unlink(missing_ok=True)


def remove(path: Path) -> None:
    """Delete a file."""
    _change(path, lambda: path.unlink(missing_ok=True))


@contextmanager
def all_or_none(*folders: Path, trees: tuple[Path, ...] = ()) -> Iterator[None]:
    """If a file proves to be in use, put back the others that the block changed in ``folders``."""
    undo = _Undo(folders, trees, {})
    token = _undo.set(undo)
    try:
        yield
    except FileInUseError:
        _undo.set(None)
        for path, content in undo.earlier.items():
            if content is None:
                remove(path)
            else:
                with replacing(path) as scratch:
                    scratch.write_bytes(content)
        raise
    finally:
        _undo.reset(token)


def _change(path: Path, change: Callable[[], object]) -> None:
    undo = _undo.get()
    is_covered = undo and (path.parent in undo.folders or any(map(path.is_relative_to, undo.trees)))
    if undo and (not is_covered or path in undo.earlier):
        undo = None
    for pause in (*_PAUSES, 0):
        try:
            earlier = path.read_bytes() if undo and path.is_file() else None
            change()
        except PermissionError:
            time.sleep(pause)
        else:
            if undo:
                undo.earlier[path] = earlier
            return
    raise FileInUseError.of(path)


def require_readable(*paths: Path) -> None:
    """Refuse a file that another program holds, which would otherwise pass for a damaged one."""
    for path in filter(Path.is_file, paths):
        try:
            path.open("rb").close()
        except PermissionError:
            raise FileInUseError.of(path) from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


def digest(*parts: object) -> str:
    """Hash values that JSON can hold, and contiguous buffers such as arrays."""
    total = hashlib.sha256()
    for part in parts:
        try:
            content = memoryview(part)  # type: ignore[arg-type]
        except TypeError:
            content = memoryview(json.dumps(part, sort_keys=True).encode())
        total.update(f"{content.shape}{content.itemsize}".encode())
        total.update(content if content.c_contiguous else content.tobytes())
    return total.hexdigest()[:32]


def file_digest(path: Path) -> str:
    """Hash a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
