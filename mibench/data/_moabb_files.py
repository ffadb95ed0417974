"""Loading through MOABB: from disk if it can be done, and without repeating a failed download."""

import logging
import os
import re
import socket
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch
from urllib.error import URLError

import mne
import pooch
from moabb import get_download_provider
from moabb.datasets import download
from moabb.datasets.base import BaseDataset
from requests import RequestException

from mibench._errors import InputError

Sessions = dict[str, dict[str, mne.io.BaseRaw]]

_NETWORK_ERRORS = (RequestException, URLError, ConnectionError, TimeoutError, socket.gaierror)
_DOWNLOAD_ERRORS = (*_NETWORK_ERRORS, download.NemarDownloadError, download.DatasetDownloadError)


class _Failure(NamedTuple):
    message: str  # it names no subject, so that all who lack files share it
    folder: Path  # where the files belong


# A worker gets a fresh copy of its source with each job, so the process has to remember.
_failed_downloads: dict[str, _Failure] = {}


class DataFolder:
    """Where MOABB's files lie: under ``root``, or else where MNE's configuration says."""

    def __init__(self, root: Path | None) -> None:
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

    def load(
        self, dataset: BaseDataset, subject: object, files: Sequence[Path], examples: Sequence[Path]
    ) -> Sessions:
        """Load a subject. Its ``files`` and the first subject's ``examples`` may be unknown."""
        if (base := Path(self._places["MNE_DATA"])) == Path.home() / "mne_data":
            with suppress(OSError):
                base.mkdir(exist_ok=True)
        missing = not all(file.is_file() for file in files)
        failure = _failed_downloads.get(self._token)
        # With MNE_DATA unset, MOABB would write it into the user's configuration.
        with patch.dict(os.environ, self._places), _quiet(), _download_folders() as folders:
            try:
                if _has_mirror_copy(dataset, subject):
                    return _get_data(dataset, subject, mirror=True)
                if failure is None:
                    return _fetch(dataset, subject, missing, known=bool(files))
                # Unless the files are known, only the loader can tell whether they are there.
                if not missing and (files or any(p.is_file() for p in failure.folder.rglob("*"))):
                    return _get_data(dataset, subject, mirror=False)
            except Exception as error:
                if not _is_download_error(error):
                    raise
                if failure is None:
                    failure = _failure(dataset, error, examples, folders[-1] if folders else base)
                    _failed_downloads[self._token] = failure
        raise InputError(failure.message)


def _fetch(dataset: BaseDataset, subject: object, missing: bool, known: bool) -> Sessions:
    """MOABB would ask its mirror even for files that it has, and twice if the mirror is down."""
    if missing or (not known and get_download_provider() == "nemar"):
        return _get_data(dataset, subject, mirror=_ask_mirror(dataset, subject))
    try:
        return _get_data(dataset, subject, mirror=False)
    except Exception as error:
        if _is_download_error(error) and _ask_mirror(dataset, subject):
            return _get_data(dataset, subject, mirror=True)
        raise


def _get_data(dataset: BaseDataset, subject: object, *, mirror: bool) -> Sessions:
    """Without the ``mirror``, MOABB reads what is on disk, and asks the source for the rest."""
    with patch.dict(os.environ, {} if mirror else {"MOABB_DOWNLOAD_PROVIDER": "upstream"}):
        return dict(dataset.get_data([subject])[subject])


def _uses_mirror(dataset: BaseDataset) -> bool:
    return dataset.nemar_id is not None and get_download_provider() != "upstream"


def _has_mirror_copy(dataset: BaseDataset, subject: object) -> bool:
    if not _uses_mirror(dataset):
        return False
    labels = [subject, (dataset.nemar_subject_template or "{subject}").format(subject=subject)]
    store = download.nemar_store(dataset.code, dataset.nemar_id)
    return bool(download.nemar_sourcedata_is_local(store, labels))


def _ask_mirror(dataset: BaseDataset, subject: object) -> bool:
    """Download the subject from the NEMAR mirror, and say whether that worked."""
    if not _uses_mirror(dataset):
        return False
    try:
        dataset.sourcedata_path(subject)
    except download.NemarDownloadError:
        if get_download_provider() == "nemar":
            raise
        return False
    return True


def _is_download_error(error: BaseException | None) -> bool:
    """Tell it from a fault in a file, which is that subject's alone."""
    if error is None or isinstance(error, MemoryError):
        return False
    return isinstance(error, _DOWNLOAD_ERRORS) or _is_download_error(error.__cause__)


def _failure(
    dataset: BaseDataset, error: Exception, examples: Sequence[Path], folder: Path
) -> _Failure:
    place = f"under {folder}"
    if examples:
        folder = Path(os.path.commonpath([path.parent for path in examples]))
        names = ", ".join(path.relative_to(folder).as_posix() for path in examples)
        place = f"(for the first subject, {folder} holds {names})"
    message = (
        f"Files of {type(dataset).__name__} are missing, and the download failed "
        f"({type(error).__name__}). Put them in MOABB's layout {place}, "
        "or give --root the folder that holds the MNE-...-data folders."
    )
    return _Failure(message, folder)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide what loaders say of every file and a user cannot act on."""
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Could not fetch|Montage name|Not setting positions")
        yield


@contextmanager
def _download_folders() -> Iterator[list[Path]]:
    """Collect the folders that pooch logs downloads to: no dataset declares its own."""
    folders: list[Path] = []

    def collect(record: logging.LogRecord) -> bool:
        if found := re.search(r"to file '(.*MNE-[^/\\]+-data)", record.getMessage()):
            folders.append(Path(found[1]))
        return True

    pooch.get_logger().addFilter(collect)
    try:
        yield folders
    finally:
        pooch.get_logger().removeFilter(collect)
