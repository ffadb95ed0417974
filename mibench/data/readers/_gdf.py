"""GDF 1 and 2, with the runs, rejected trials and unknown cues of the BCI competitions."""

import struct
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from mibench._english import counted, listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._convert import Event, with_events
from mibench.data._markers import Marker
from mibench.data._recording import Recording, with_markers
from mibench.data.readers._edf import BLOCK, SIZES_AT, volts_per_number
from mibench.data.readers._gdf_labels import CLASS_CUES, UNKNOWN_CUE, fitting_labels, labelled_cues
from mibench.data.readers._mne import read_raw
from mibench.data.readers._reading import Reading, cut_short, damage_explained, file_beside

_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # by type code
_TRIAL_START, _REJECTED, _RUN_START = "768", "1023", "32766"
_CUES = {str(code) for code in (*CLASS_CUES, UNKNOWN_CUE)}


def read_gdf(path: Path, card: Card | None) -> Reading:
    """Read GDF 1 or 2."""
    _check_gdf(path)
    recording, raw = read_raw(mne.io.read_raw_gdf, path, preload=True)
    _blank_gaps(recording, raw)
    recording = _with_classes(_with_plain_names(recording), path, card)
    markers = _flagged(list(recording.segments[0].markers), card)
    return Reading(with_markers(_in_runs(recording), markers), volts_per_number(raw))


def gdf_files(path: Path, card: Card | None) -> list[Path]:
    """The file of labels, if the card names one that is there."""
    files = [file_beside(path, card.labels)] if card and card.labels else []
    return [file for file in files if file.is_file()]


def gdf_cues(path: Path) -> list[int]:
    """The codes of a file's cues, without reading its samples; none if it is damaged."""
    with suppress(InputError), damage_explained(path):
        _check_gdf(path)
        texts = mne.io.read_raw_gdf(path, verbose="error").annotations.description
        return [int(text) for text in texts if text in _CUES]
    return []


def _blank_gaps(recording: Recording, raw: mne.io.BaseRaw) -> None:
    """Whole numbers cannot be NaN, so a gap is stored as the digital minimum of every channel."""
    header, data = raw._raw_extras[0], recording.segments[0].data
    units = np.array(volts_per_number(raw))
    lowest = (header["digital_min"] * header["cal"] + header["offsets"]) * units
    slack = 1e-6 * np.abs(lowest)  # for rounding; floats may also lie below it
    gaps = np.ones(data.shape[1], dtype=bool)
    for row in recording.rows("eeg"):
        gaps &= np.abs(data[row] - lowest[row]) <= slack[row]
    if not gaps.all():
        data[:, gaps] = np.nan


def _with_plain_names(recording: Recording) -> Recording:
    """The competitions name most electrodes only ``EEG``, which is no fault."""
    faults = [fault for fault in recording.file_faults if "for: {'EEG'}" not in fault]
    if len(faults) == len(recording.file_faults):
        return recording
    note = "The channels that are named only 'EEG' were numbered in their order."
    return replace(recording, file_faults=faults).note(note)


def _with_classes(recording: Recording, path: Path, card: Card | None) -> Recording:
    markers = recording.segments[0].markers
    cues = [int(marker.text) for marker in markers if marker.text in _CUES]
    if UNKNOWN_CUE not in cues:
        return recording
    unknown = f"{counted(cues.count(UNKNOWN_CUE), 'cue')} of unknown class ({UNKNOWN_CUE})"
    if card is None or card.labels is None:
        if card and card.tasks_of(str(UNKNOWN_CUE)):
            return recording
        fault = f"it has {unknown}, which no task can use. {_advice(path, cues)}"
        return replace(recording, file_faults=[*recording.file_faults, fault])
    file = file_beside(path, card.labels)
    if not file.is_file():
        raise InputError(
            f"{path}: it has {unknown}, and its file of labels, {file}, does not exist. "
            f"{_advice(path, cues)}"
        )
    codes = iter(labelled_cues(cues, file, path))
    markers = [m._replace(text=str(next(codes))) if m.text in _CUES else m for m in markers]
    recording = with_markers(recording, markers).note(
        f"The cues {UNKNOWN_CUE} have their classes from {card.labels}: class 1 is marker 769."
    )
    if "{name}" not in card.labels:
        beside = sorted(other for other in path.parent.iterdir() if other.suffix == path.suffix)
        if len(sharing := [f.name for f in beside if UNKNOWN_CUE in gdf_cues(f)]) > 1:
            raise InputError(
                f"{path}: 'labels: {card.labels}' would give the same classes to "
                f"{listed(sharing, 4)}. Write {{name}} in it for the recording's name."
            )
    return recording


def _advice(path: Path, cues: list[int]) -> str:
    if fitting := fitting_labels(path, cues):
        lines = " or ".join(f"'labels: \"{pattern}\"'" for pattern in fitting)
        return f"Name the file that lists their classes in the card: {lines}."
    return (
        "Name the .mat or text file that lists their classes in the card, as in "
        "'labels: \"true_labels/{name}.mat\"': a path from the recording's folder, in which "
        "{name} is the recording's name."
    )


def _flagged(markers: list[Marker], card: Card | None) -> list[Marker]:
    """Carry each rejection over to the cue of its trial, and to any other marker of a task."""
    rejections = [marker.onset for marker in markers if marker.text == _REJECTED]
    starts = [marker.onset for marker in markers if marker.text == _TRIAL_START]
    if starts:
        rejected = {bisect_right(starts, onset) for onset in rejections} - {0}
    else:
        starts = [marker.onset for marker in markers if marker.text in _CUES]
        rejected = {bisect_left(starts, onset) + 1 for onset in rejections}
    return [
        marker._replace(flagged=True)
        if bisect_right(starts, marker.onset) in rejected
        and (marker.text in _CUES or (card and card.tasks_of(marker.text)))
        else marker
        for marker in markers
    ]


def _in_runs(recording: Recording) -> Recording:
    starts = [m.onset for m in recording.segments[0].markers if m.text == _RUN_START]
    runs = with_events(recording, [Event(onset, 0.0, "boundary") for onset in starts]).segments
    if len(runs) == 1:
        return recording
    segments = [replace(run, run=str(number)) for number, run in enumerate(runs, 1)]
    note = f"Each marker {_RUN_START} starts a run: there are {len(runs)}."
    return replace(recording, segments=segments).note(note)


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
