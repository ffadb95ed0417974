"""EDF and BDF."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import mode

import mne
import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._channel_names import Likeness, kind_in_name, likeness
from mibench.data._recording import Recording
from mibench.data._units import is_unit
from mibench.data.readers._mne import read_raw
from mibench.data.readers._plain_edf import read_plain_edf
from mibench.data.readers._reading import Reading, cut_short

BLOCK = 256  # bytes of the fixed header, and of each channel's
_UNITS_AT = 96  # bytes per channel before their units
SIZES_AT = 216  # bytes per channel before the counts of samples in a record


def read_edf(path: Path, card: Card | None) -> Reading:
    """Read EDF, EDF+ or BDF."""
    is_bdf = path.suffix.lower() == ".bdf"
    closed = _check_records(path, 3 if is_bdf else 2)
    if closed and not is_bdf and (plain := read_plain_edf(path)):
        return plain
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf

    def opened(path: Path, **options: str) -> mne.io.BaseRaw:
        raw = reader(path, **options)
        # MNE resamples slower channels, which takes the whole file at once.
        return raw.load_data() if len(set(_record_sizes(raw))) > 1 else raw

    try:
        recording, raw = read_raw(opened, path)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        recording, raw = read_raw(opened, path, encoding="latin1")
    if not closed:
        recording = recording.warn(
            f"{path.name} was not closed by its recorder, so it may be truncated: "
            "its header does not give its true length."
        )
    recording = replace(recording, kinds=_kinds(path, raw))
    return Reading(_with_slow_lines(recording, raw, reader), volts_per_number(raw))


def _record_sizes(raw: mne.io.BaseRaw) -> list[int]:
    """Each channel's samples in a record, of which MNE has no public account."""
    extras = raw._raw_extras[0]
    return [int(extras["n_samps"][row]) for row in extras["sel"]]


def _kinds(path: Path, raw: mne.io.BaseRaw) -> list[str]:
    """EDF has no types, but a channel in degrees, or at a rate of its own, is no electrode."""
    with path.open("rb") as file:
        count = _number(file.read(BLOCK)[252:])
        file.seek(BLOCK + _UNITS_AT * count)
        fields = file.read(8 * count).decode("latin1")
    units = [fields[8 * row :][:8].strip(" \0") for row in raw._raw_extras[0]["sel"]]
    traits = list(zip(_record_sizes(raw), (is_unit(unit) for unit in units), strict=True))
    electrodes = [
        trait
        for name, trait in zip(raw.ch_names, traits, strict=True)
        if not kind_in_name(name) and likeness(name) is not Likeness.UNKNOWN
    ]
    kinds = list(raw.get_channel_types())
    if not electrodes:
        return kinds
    usual_size, in_volts = mode(electrodes)
    for row, (name, (size, volts)) in enumerate(zip(raw.ch_names, traits, strict=True)):
        apart = size < usual_size / 2 or (in_volts and units[row] and not volts)
        if apart and kinds[row] == "eeg" and likeness(name) is not Likeness.SITE:
            kinds[row] = "misc"
    return kinds


def _with_slow_lines(
    recording: Recording, raw: mne.io.BaseRaw, reader: Callable[..., mne.io.BaseRaw]
) -> Recording:
    """Hold each value of a slower channel of codes. MNE resamples it, which makes it ring."""
    sizes, path = _record_sizes(raw), raw.filenames[0]
    held = {}
    for size in sorted(set(sizes) - {max(sizes)}):
        names = [name for name, own in zip(raw.ch_names, sizes, strict=True) if own == size]
        options = {"exclude_after_unique": True, "encoding": "latin1", "verbose": "error"}
        slow = reader(path, include=names, preload=True, **options)
        for name, values in zip(slow.ch_names, slow.get_data(), strict=True):
            if kind_in_name(name) == "trigger" or np.mean(np.diff(values) == 0) > 0.25:
                held[raw.ch_names.index(name)] = values[np.arange(raw.n_times) * size // max(sizes)]
    for segment in recording.segments if held else ():
        first = round(segment.start * recording.sfreq)
        for row, values in held.items():
            segment.data[row] = values[first : first + segment.data.shape[1]]
    return recording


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
