"""Writing files whole or not at all, and naming content by its hash."""

import hashlib
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` once the block has finished."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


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
