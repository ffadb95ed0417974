"""GDF 1 and 2."""

import struct
from pathlib import Path

import mne
import numpy as np

from mibench.data._card import Card
from mibench.data.readers._edf import BLOCK, SIZES_AT, volts_per_number
from mibench.data.readers._mne import read_raw
from mibench.data.readers._reading import Reading, cut_short

_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # by type code


def read_gdf(path: Path, card: Card | None) -> Reading:
    """Read GDF 1 or 2."""
    _check_gdf(path)
    recording, raw = read_raw(mne.io.read_raw_gdf, path, preload=True)
    return Reading(recording, volts_per_number(raw))


def _check_gdf(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(BLOCK)
        if size < BLOCK or size < BLOCK * (1 + (count := fixed[252] + 256 * fixed[253])):
            raise cut_short(path, "it ends inside its header")
        old = float(fixed[4:8]) < 1.9
        (start,) = struct.unpack_from("<q" if old else "<H", fixed, 184)
        (records,) = struct.unpack_from("<q", fixed, 236)
        file.seek(BLOCK + SIZES_AT * count)
        samples, types = np.frombuffer(file.read(8 * count), "<i4").reshape(2, -1).tolist()
        record = sum(n * _GDF_BYTES[code] for n, code in zip(samples, types, strict=True))
        end = start * (1 if old else BLOCK) + records * record
        file.seek(max(end, 0))
        if table := file.read(8):
            events = int.from_bytes(table[4:] if float(fixed[4:8]) < 1.94 else table[1:4], "little")
            end += 8 + events * (12 if table[0] == 3 else 6)
    if size < end:
        raise cut_short(path, f"it holds {size} of its {end} bytes")
