"""The store: finished work, a JSON file each, under a key made of all that went into it."""

import errno
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._errors import FileInUseError
from mibench._files import digest, write_text

if TYPE_CHECKING:
    from mibench.engine._trial_cache import TrialCache


def is_disk_full(error: BaseException) -> bool:
    """Whether a write failed for lack of room, which is no fault of a pipeline."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Store:
    """Without a folder, nothing is kept. The ``cache`` of trials may lie elsewhere."""

    folder: Path | None = None
    cache: "TrialCache | None" = None

    def if_reachable(self) -> "Store":
        """This store, or none on a cluster's worker that does not share its file system."""
        return self if self.folder is None or self.folder.is_dir() else Store(None, self.cache)

    def get(self, shelf: str, key: str) -> Any:
        """Return what is stored, or ``None`` if it is absent or damaged."""
        if self.folder is None:
            return None
        try:
            checksum, _, body = self._path(shelf, key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return json.loads(body) if checksum == digest(key, body).encode() else None

    def put(self, shelf: str, key: str, content: Any) -> None:
        """Store ``content``, whole or not at all."""
        if self.folder is not None:
            body = json.dumps(content, separators=(",", ":"))
            with suppress(FileInUseError):  # on Windows, another worker is reading the same entry
                write_text(self._path(shelf, key), f"{digest(key, body.encode())}\n{body}")

    def _path(self, shelf: str, key: str) -> Path:
        assert self.folder is not None
        return self.folder / shelf / key[:2] / key
