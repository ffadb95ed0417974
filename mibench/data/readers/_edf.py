"""EDF and BDF."""

import re
from pathlib import Path

import mne
import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data.readers._mne import read_raw
from mibench.data.readers._reading import Reading, cut_short

BLOCK = 256  # bytes of the fixed header, and of each channel's
SIZES_AT = 216  # bytes per channel before the counts of samples in a record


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
    return Reading(recording, volts_per_number(raw))


def volts_per_number(raw: mne.io.BaseRaw) -> list[float]:
    """The unit that MNE applied to each channel, of which it has no public record."""
    return [float(unit) or 1.0 for unit in raw._raw_extras[0]["units"]]


def _check_records(path: Path, width: int) -> bool:
    """Refuse missing records and pauses. Return whether the header gives the file's length."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(BLOCK)
        if size < BLOCK or size < BLOCK * (1 + (count := _number(fixed[252:]))):
            raise cut_short(path, "it ends inside its header")
        fields = file.read(BLOCK * count)
        sizes = [width * _number(fields[SIZES_AT * count + 8 * n :][:8]) for n in range(count)]
        start, stated = BLOCK * (1 + count), _number(fixed[236:244])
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
