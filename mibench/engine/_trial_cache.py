"""The cache: cut trials on disk, so that a run with a new pipeline reads no recording again.

An entry is named after all that went into it, and carries checksums. So it is never stale, and
one that is damaged, gone or cannot be written only costs the work that it would have saved.
"""

import json
import os
import shutil
import time
import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from mibench._errors import FileInUseError, InputError, MibenchWarning
from mibench._files import digest, replacing
from mibench.data import _large
from mibench.paradigms._trials import TrialIndex, Trials

_PLACE, _SIZE = "MIBENCH_CACHE", "MIBENCH_CACHE_GB"
_USUAL_GB = 2.0
_CLOCK_SLACK = 0.05  # seconds by which a file's time may lag
_MARKS = {
    ".gitignore": "*\n",
    # Backup and archiving tools leave out a folder with this file.
    "CACHEDIR.TAG": "Signature: 8a477f597d28d172789f06886806bc55\n"
    "# mibench's cache. It holds people's EEG: do not share it. It can be deleted at any time.\n",
}


@dataclass(frozen=True)
class TrialCache:
    """Its entries take ``most`` bytes. Those used ``since`` its run began give way to no other."""

    folder: Path
    most: float
    since: float = field(default_factory=lambda: time.time() - _CLOCK_SLACK)

    def index(self, key: str) -> TrialIndex | None:
        """An entry's table of trials, without its samples."""
        with suppress(OSError), self._path(key).open("rb") as file:
            if head := _head(file, key):
                return TrialIndex(**head["index"])
        return None

    def get(self, key: str) -> Trials | None:
        """An entry, if it is there and whole."""
        with suppress(OSError), self._path(key).open("rb") as file:
            if not (head := _head(file, key)):
                return None
            samples = _large.empty(head["shape"])
            file.readinto(samples.reshape(-1).view(np.uint8).data)  # type: ignore[attr-defined]
            if digest(samples) == head["samples"]:
                samples.flags.writeable = False
                with suppress(OSError):
                    os.utime(self._path(key))
                return Trials(TrialIndex(**head["index"]), samples)
        return None

    def put(self, key: str, trials: Trials) -> bool:
        """Write an entry, whole or not at all. Say whether there was room."""
        samples = np.ascontiguousarray(trials.samples)
        with suppress(OSError, FileInUseError):
            if samples.size and self._make_room(samples.nbytes):
                about = {"shape": samples.shape, "samples": digest(samples)}
                head = json.dumps(about | {"index": asdict(trials.index)}).encode()
                for name, text in _MARKS.items():
                    if not (self.folder / name).exists():
                        (self.folder / name).write_text(text, "ascii")
                with replacing(self._path(key)) as scratch, scratch.open("wb") as file:
                    file.write(b"%s\n%s\n" % (digest(key, head).encode(), head))
                    file.write(samples.reshape(-1).data)
                return True
        return False

    def _make_room(self, size: int) -> bool:
        """Delete the entries that have gone longest without use, as far as that helps.

        Were this run's own to go too, a study larger than the cache would never find any.
        """
        entries = []
        for path in [*self.folder.glob("*.trials"), *self.folder.glob(".*.part")]:
            with suppress(OSError):
                entries.append(((about := path.stat()).st_mtime, about.st_size, path))
        used = sum(own for _, own, _ in entries)
        most = min(self.most, (used + shutil.disk_usage(self.folder).free) / 2)
        in_use = sum(own for moment, own, _ in entries if moment >= self.since)
        fits = in_use + size <= most
        for moment, own, path in sorted(entries):
            if moment < self.since and used + size * fits > most:
                path.unlink(missing_ok=True)
                used -= own
        return fits

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.trials"


def _head(file: IO[bytes], key: str) -> dict[str, Any] | None:
    checksum, head = file.readline(100).strip(), file.readline().removesuffix(b"\n")
    return json.loads(head) if checksum == digest(key, head).encode() else None


def open_cache(store: Path | None) -> TrialCache | None:
    """The one that the environment asks for: by default, in a results folder's store."""
    place, size = os.environ.get(_PLACE, "").strip(), os.environ.get(_SIZE, "").strip()
    try:
        gigabytes = float(size or _USUAL_GB)
    except ValueError:
        gigabytes = -1
    if not gigabytes >= 0:
        raise InputError(f"{_SIZE} must be a number of gigabytes, such as 10, not '{size}'.")
    if not gigabytes or place.lower() in ("off", "0", "no", "none", "false"):
        return None
    if place:
        folder = Path(place).expanduser().resolve() / "mibench-trials"
    elif store:
        folder = store / "cache"
    else:
        return None
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"{folder} cannot hold the cache ({error.strerror}), so the run goes without."
        warnings.warn(message, MibenchWarning, stacklevel=2)
        return None
    return TrialCache(folder, gigabytes * 1e9)
