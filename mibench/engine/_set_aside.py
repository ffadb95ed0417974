"""Samples that are let go, kept in a nameless file so that the recordings are read only once."""

import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile, gettempdir
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Place(NamedTuple):
    """Where an array lies in the file."""

    offset: int
    shape: tuple[int, ...]


class SetAside:
    """One job's file, in ``folder`` or else the system's. It goes when it is closed, or at a crash.

    It only spares work, so it never takes more than half of the space that was free.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._size = folder or Path(gettempdir()), 0
        self._file: IO[bytes] | None = None

    def put(self, samples: NDArray[np.float64]) -> Place | None:
        """Give ``None`` if there is no room."""
        with suppress(OSError):
            if self._size + 2 * samples.nbytes > shutil.disk_usage(self._folder).free:
                return None
            self._file = self._file or TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._file.seek(self._size)
            self._file.write(np.ascontiguousarray(samples, dtype=np.float64).reshape(-1).data)
            self._file.flush()
            self._size += 8 * samples.size
            return Place(self._size - 8 * samples.size, samples.shape)
        return None

    def get(self, place: Place) -> NDArray[np.float64]:
        """Read them back, read-only as they were."""
        assert self._file is not None
        self._file.seek(place.offset)
        content = self._file.read(8 * int(np.prod(place.shape)))
        return np.frombuffer(content, dtype=np.float64).reshape(place.shape)

    def close(self) -> None:
        """Delete the file."""
        with suppress(OSError):
            if self._file:
                self._file.close()
