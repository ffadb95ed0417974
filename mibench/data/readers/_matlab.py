"""MATLAB files of any version."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pymatreader import read_mat
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabOpaque

from mibench._text import check_unzipped_size
from mibench.data.readers._reading import cut_short

_HEADER = 128
_COMPRESSED = 15


def load_mat(path: Path) -> dict[str, Any]:
    """Load the variables. Structs become dicts, and axes of length one are dropped."""
    is_hdf5 = h5py.is_hdf5(path)
    check_unzipped_size(path, _hdf5_size(path) if is_hdf5 else _classic_size(path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of MATLAB objects, which are left unread
        # Of an older file's n x m structs, pymatreader keeps only n.
        content = read_mat(str(path)) if is_hdf5 else _plain(loadmat(path, squeeze_me=True))
    return {name: value for name, value in content.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    """Cells become lists, as does each field of an array of structs; objects become ``None``."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, MatlabOpaque | MatlabFunction):
        return None
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return {field: _plain(value[field][()]) for field in value.dtype.names}
    return list(map(_plain, value)) if value.dtype.kind == "O" else value


def _hdf5_size(path: Path) -> int:
    sizes = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _classic_size(path: Path) -> int:
    """Add up the sizes that the variables declare, unzipping only their first bytes."""
    total, place, size = 0, _HEADER, path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(_HEADER)[-2:])
        while order and place + 8 <= size:
            file.seek(place)
            kind, length = struct.unpack(order, file.read(8))
            place += 8 + length
            if place > size:
                raise cut_short(path, "it ends inside a variable")
            if kind == _COMPRESSED:
                tag = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
                total += struct.unpack(order, tag)[1]
    return total
