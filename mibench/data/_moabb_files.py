"""Loading through MOABB: from disk if it can be done, and with one failed download at most."""

import logging
import os
import re
import socket
import threading
import traceback
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from typing import Any
from unittest.mock import patch

import mne
import pooch
from moabb.datasets.base import BaseDataset

from mibench._errors import InputError

Sessions = dict[str, dict[str, mne.io.BaseRaw]]

# A worker gets a fresh copy of its source with each job, so the process has to remember.
_failed_downloads: dict[str, str] = {}


class _NotOnDisk(BaseException):
    """No ``Exception``, so that a downloader neither retries nor swallows it."""


class DataFolder:
    """Where MOABB's files lie: under ``root``, or else where MNE's configuration says."""

    def __init__(self, root: Path | None) -> None:
        self.root = root
        self._token = uuid.uuid4().hex
        # Settled here, since a worker that is used again keeps the environment that it began with.
        known = {**mne.get_config(), **os.environ}
        self._places = {
            key: str(root or value)
            for key, value in known.items()
            if re.fullmatch(r"MNE_DATASETS_.+_PATH", key) and value
        }
        self._places["MNE_DATA"] = str(root or known.get("MNE_DATA") or Path.home() / "mne_data")

    def of(self, sign: str) -> Path:
        """The folder of the files that MOABB keeps under ``sign``."""
        place = self._places.get(f"MNE_DATASETS_{sign.upper()}_PATH", self._places["MNE_DATA"])
        return Path(place).expanduser() / f"MNE-{sign}-data"

    def load(self, dataset: BaseDataset, subject: Any, examples: Sequence[Path]) -> Sessions:
        """Load a subject. ``examples`` are the first subject's files, if they are known."""
        if (base := Path(self._places["MNE_DATA"])) == Path.home() / "mne_data":
            with suppress(OSError):
                base.mkdir(exist_ok=True)
        # With MNE_DATA unset, MOABB would write it into the user's configuration.
        with patch.dict(os.environ, self._places), _quiet():
            try:
                return _from_disk(dataset, subject)
            except _NotOnDisk as missing:
                place = _place(examples, missing, base)
            if self._token not in _failed_downloads:
                try:
                    dataset._prefetch_nemar_sourcedata([subject])
                    return _without_mirror(dataset, subject)
                except Exception as error:
                    if not _came_from_download(error):
                        raise
                    # It names no subject, so that all who lack files share one message.
                    _failed_downloads[self._token] = (
                        f"Files of {type(dataset).__name__} are missing, and the download failed "
                        f"({type(error).__name__}), so no more were tried. Put them in {place}, "
                        "or give --root the folder that holds the MNE-...-data folders."
                    )
        raise InputError(_failed_downloads[self._token])


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide what loaders say of every file and a user cannot act on."""
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Could not fetch|Montage name|Not setting positions")
        yield


def _without_mirror(dataset: BaseDataset, subject: Any) -> Sessions:
    """MOABB asks its mirror twice, even for files that it has. What that gave is still used."""
    local = copy(dataset)
    local._prefetch_nemar_sourcedata = lambda *args, **kwargs: None
    return dict(local.get_data([subject])[subject])


def _from_disk(dataset: BaseDataset, subject: Any) -> Sessions:
    log = pooch.get_logger()
    log.addFilter(_not_a_download)
    try:
        with _no_network():
            return _without_mirror(dataset, subject)
    finally:
        log.removeFilter(_not_a_download)


def _not_a_download(record: logging.LogRecord) -> bool:
    return not record.getMessage().startswith("Downloading")


@contextmanager
def _no_network() -> Iterator[None]:
    """Stop this thread at its first look-up of a host: loaders share no one way to download."""
    look_up, loader = socket.getaddrinfo, threading.get_ident()

    def guarded(*args: Any, **kwargs: Any) -> Any:
        if threading.get_ident() == loader:
            raise _NotOnDisk
        return look_up(*args, **kwargs)

    with patch.object(socket, "getaddrinfo", guarded):
        yield


def _came_from_download(error: Exception) -> bool:
    """Tell it from a fault in a file that arrived, which is that subject's alone."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = {frame.f_globals.get("__name__") for frame, _ in frames}
    return isinstance(error, OSError) or bool(modules & {"pooch.core", "moabb.datasets.download"})


def _place(examples: Sequence[Path], missing: _NotOnDisk, base: Path) -> str:
    if examples:
        folder = Path(os.path.commonpath([path.parent for path in examples]))
        names = ", ".join(path.relative_to(folder).as_posix() for path in examples)
        return f"MOABB's layout (for the first subject, {folder} holds {names})"
    for frame, _ in traceback.walk_tb(missing.__traceback__):
        if frame.f_globals.get("__name__") == "pooch.core" and "full_path" in frame.f_locals:
            wanted = Path(frame.f_locals["full_path"])
            base = next((p for p in wanted.parents if p.match("MNE-*-data")), wanted.parent)
    return f"MOABB's layout under {base}"
