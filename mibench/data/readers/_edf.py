"""EDF, BDF and GDF, which share the layout of their headers."""

import re
import struct
from pathlib import Path

import mne
import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data.readers._mne import read_raw
from mibench.data.readers._reading import Reading, cut_short

_BLOCK = 256  # bytes of the fixed header, and of each channel's
_SIZES_AT = 216  # bytes per channel before the counts of samples in a record
_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # by type code


def read_edf(path: Path, card: Card | None) -> Reading:
    """Read EDF, EDF+ or BDF."""
    is_bdf = path.suffix.lower() == ".bdf"
    closed = _check_records(path, 3 if is_bdf else 2)
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    try:
        recording, raw = read_raw(reader, path, preload=True)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        recording, raw = read_raw(reader, path, preload=True, encoding="latin1")
    if not closed:
        recording = recording.warn(
            f"{path.name} was not closed by its recorder, so it may be truncated: "
            "its header does not give its true length."
        )
    return Reading(recording, _volts_per_number(raw))


def read_gdf(path: Path, card: Card | None) -> Reading:
    """Read GDF 1 or 2."""
    _check_gdf(path)
    recording, raw = read_raw(mne.io.read_raw_gdf, path, preload=True)
    return Reading(recording, _volts_per_number(raw))


def _volts_per_number(raw: mne.io.BaseRaw) -> list[float]:
    # MNE has no public record of the unit that it applied.
    return [float(unit) or 1.0 for unit in raw._raw_extras[0]["units"]]


def _check_records(path: Path, width: int) -> bool:
    """Refuse missing records and pauses. Return whether the header gives the file's length."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if size < _BLOCK or size < _BLOCK * (1 + (count := _number(fixed[252:]))):
            raise cut_short(path, "it ends inside its header")
        fields = file.read(_BLOCK * count)
        sizes = [width * _number(fields[_SIZES_AT * count + 8 * n :][:8]) for n in range(count)]
        start, stated = _BLOCK * (1 + count), _number(fixed[236:244])
        held = (size - start) // sum(sizes)
        if held < max(stated, 1):
            raise cut_short(path, f"it holds {held} of its {max(stated, 1)} records")
        if fixed[195:197] == b"+D":
            row = next(n for n in range(count) if b"Annotations" in fields[16 * n :][:16])
            onsets = []
            for record in range(held):
                file.seek(start + record * sum(sizes) + sum(sizes[:row]))
                onsets.append(float(re.split(b"[\x14\x15]", file.read(sizes[row]))[0]))
            length = float(fixed[244:252])
            late = np.array(onsets) - onsets[0] - length * np.arange(held)
            # MNE joins the records, which would put every later marker on the wrong samples.
            if np.abs(late).max() > length * width / max(sizes):
                raise InputError(
                    f"{path}: the recording has pauses (EDF+D), so its markers cannot be placed. "
                    "Export each unbroken part as a file of its own."
                )
    return held == stated


def _number(field: bytes) -> int:
    return int(field.split(b"\0")[0])


def _check_gdf(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if size < _BLOCK or size < _BLOCK * (1 + (count := fixed[252] + 256 * fixed[253])):
            raise cut_short(path, "it ends inside its header")
        old = float(fixed[4:8]) < 1.9
        (start,) = struct.unpack_from("<q" if old else "<H", fixed, 184)
        (records,) = struct.unpack_from("<q", fixed, 236)
        file.seek(_BLOCK + _SIZES_AT * count)
        samples, types = np.frombuffer(file.read(8 * count), "<i4").reshape(2, -1).tolist()
        record = sum(n * _GDF_BYTES[code] for n, code in zip(samples, types, strict=True))
        end = start * (1 if old else _BLOCK) + records * record
        file.seek(max(end, 0))
        if table := file.read(8):
            events = int.from_bytes(table[4:] if float(fixed[4:8]) < 1.94 else table[1:4], "little")
            end += 8 + events * (12 if table[0] == 3 else 6)
    if size < end:
        raise cut_short(path, f"it holds {size} of its {end} bytes")
