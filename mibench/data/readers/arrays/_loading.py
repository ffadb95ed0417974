"""Loading the variables of a ``.mat``, ``.npz`` or ``.npy`` file. A pickle is never loaded."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy.sparse import issparse

from mibench._delimited import is_number
from mibench._errors import InputError
from mibench._labels import natural_key
from mibench._text import check_unzipped_size, decode
from mibench.data._channels import is_standard
from mibench.data.readers._matlab import load_mat
from mibench.data.readers._reading import cut_short
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._values import UNREAD, Array, Cells, Value, is_text, is_unread

#: The name of the one array of a ``.npy`` file.
ONLY_ARRAY = "X"
#: Of text files that may list a recording's labels or channels.
LIST_SUFFIXES = (".csv", ".tsv", ".txt")

_LONGEST_HEADER = 2**16
_PICKLE = b"\x80"
_MATLAB_OBJECT = 0xDD000000  # the first of the numbers that stand for a string or a table
_HISTORY = ("previous", "urevent", "urchanlocs")  # what a toolbox keeps of earlier states


def is_matlab(path: Path) -> bool:
    """Whether a file is MATLAB's, and so counts from 1."""
    return path.suffix.lower() == ".mat"


def how_to_save(path: Path) -> str:
    """What to do about a variable that ``is_unread``."""
    if is_matlab(path):
        return (
            "MATLAB objects (a string, table or categorical), which are never loaded. Convert "
            "them with cellstr, double or table2struct, and save again."
        )
    return (
        "pickled Python objects, which are never loaded, as they can run code. Save plain numbers "
        "and text, as in np.savez('S1.npz', X=np.asarray(X, float), y=np.asarray(y, str), "
        "sfreq=250)."
    )


def load_arrays(path: Path, only: str = ONLY_ARRAY) -> dict[str, Value]:
    """A file's variables. A struct's field is named as ``data.X``, and a lone array ``only``."""
    if is_matlab(path):
        return dict(_flattened(load_mat(path), ""))
    if path.suffix.lower() in LIST_SUFFIXES:
        return {only: _load_list(path, only)}
    with path.open("rb") as file:
        first = file.read(2)
    if first.startswith(_PICKLE):
        return {only: UNREAD}
    if first == b"PK":
        return dict(_flattened(_load_npz(path), ""))
    with path.open("rb") as file:
        _, dtype = npy_header(file, path, path.stat().st_size)
    return dict(_flattened(UNREAD if dtype.hasobject else np.load(path, allow_pickle=False), only))


def npy_header(file: IO[bytes], path: Path, size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """An array's shape and type. NumPy would claim memory for more than the file can hold."""
    head = io.BytesIO(file.read(_LONGEST_HEADER))
    old = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(head)
    needed, held = math.prod(shape) * max(dtype.itemsize, 1), size - head.tell()
    if min(shape, default=0) < 0:
        raise InputError(f"{path}: its header is damaged (a shape of {shape}). Copy it again.")
    if needed > held and not dtype.hasobject:
        raise cut_short(path, f"an array of shape {shape} has {held} of its {needed} bytes")
    return shape, dtype


def _load_list(path: Path, name: str) -> Array:
    """One value to a line, under any heading and after pandas' index. Other tables give nothing."""
    lines = decode(path.read_bytes()).strip().splitlines()
    rows = [[cell.strip(' "') for cell in re.split(r"[,;\t]", line)] for line in lines]
    if len(rows) == 1:
        rows = [[cell] for cell in (rows[0] if rows[0][1:] else rows[0][0].split())]
    elif rows and rows[0][0] == "" and all(len(row) == 2 for row in rows):
        rows = [row[1:] for row in rows[1:]]
    elif rows:
        if names.is_named(name, names.CHANNEL_LISTS):  # they may come with types or positions
            column = max(zip(*rows, strict=False), key=lambda cells: sum(map(is_standard, cells)))
            rows = [[cell] for cell in column]
        if _is_heading(rows[0][0], [row[0] for row in rows[1:]]):
            rows = rows[1:]
    values = np.array([row[0] for row in rows] if all(len(row) == 1 for row in rows) else [])
    return values.astype(float) if all(map(is_number, values)) else values


def _is_heading(first: str, others: list[str]) -> bool:
    """Labels recur, and their heading does not. In a list of names, only its word tells."""
    if first in others:
        return False
    if is_number(first):  # pandas heads a nameless column with 0
        return first == "0" and not any(map(is_number, others))
    are_names = len(set(others)) == len(others) and not all(map(is_number, others))
    return not are_names or bool(re.fullmatch(names.HEADINGS, "".join(names.words(first))))


def _load_npz(path: Path) -> dict[str, Array]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unzipped_size(path, sum(member.file_size for member in members))
        pickled = {}
        for member in members:
            with archive.open(member) as file:
                _, dtype = npy_header(file, path, member.file_size)
            pickled[member.filename.removesuffix(".npy")] = dtype.hasobject
    with np.load(path, allow_pickle=False) as arrays:
        return {name: UNREAD if unsafe else arrays[name] for name, unsafe in pickled.items()}


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Value]]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, list) and any(isinstance(cell, dict) for cell in value):
        # A cell of structs is read as an array of structs is: each field is a cell.
        structs = [cell if isinstance(cell, dict) else {} for cell in value]
        fields = {field for struct in structs for field in struct}
        value = {field: [struct.get(field, []) for struct in structs] for field in fields}
    if not isinstance(value, dict):
        yield name, _as_value(value)
        return
    for field in sorted(value, key=natural_key):  # those of a v7.3 file come in any order
        if field not in _HISTORY and not field.startswith("#"):
            yield from _flattened(value[field], f"{name}.{field}" if name else field)


def _as_value(value: Any) -> Value:
    if isinstance(value, list):
        return _joined(Cells(map(_as_value, value)))
    if issparse(value):
        return value.toarray().squeeze() if min(value.shape) <= 100 else np.empty(0)
    array = np.asarray(value)
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "replace")
    if is_text(array):
        return np.asarray(np.char.strip(array))  # MATLAB pads the rows of text
    if array.dtype == object or (array.dtype == np.uint32 and _MATLAB_OBJECT in array.flat[:1]):
        return UNREAD
    return array if array.dtype.kind in "fiub" else np.empty(0)


def _joined(cells: Cells) -> Value:
    """Cells of single values are a vector, in which an empty cell is a missing value."""
    if any(map(is_unread, cells)):
        return UNREAD
    single = [cell for cell in cells if not isinstance(cell, Cells) and cell.size <= 1]
    if len(single) < len(cells):
        return cells
    if not any(cell.size for cell in single):
        return np.empty(0)
    if any(is_text(cell) and cell.size for cell in single):
        return np.array([str(cell.item()) if cell.size else "" for cell in single])
    return np.array([cell.item() if cell.size else np.nan for cell in single])
