"""BrainVision: a header, a data file and a marker file."""

import re
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import mne

from mibench._errors import InputError
from mibench._text import decode
from mibench.data._card import Card
from mibench.data._convert import Event, events_of, signal_of, with_events
from mibench.data._recording import Recording
from mibench.data.readers._reading import Reading, companion, cut_short

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_TIME_ZERO = "Time 0/"


def read_brainvision(path: Path, card: Card | None) -> Reading:
    """Read a recording, or the segments of an export."""
    header = _header(path)
    data, markers = _companions(path, header)
    for key, found in (("DataFile", data), ("MarkerFile", markers)):
        if found is None and (header.get(key) or key == "DataFile"):
            raise InputError(
                f"{path}: its {key.removesuffix('File').lower()} file, {header.get(key)}, "
                "is missing. Put it beside the header, under that name or the header's."
            )
    assert data is not None
    _check_length(data, header, spare_channels=int(path.suffix.lower() == ".ahdr"))
    # MNE takes these two only under lower-case extensions.
    with TemporaryDirectory() as folder, mne.use_log_level("error"):
        copy = shutil.copyfile(path, Path(folder, f"copy{path.suffix.lower()}"))
        overrides = {"data_fname": str(data.absolute()), "marker_fname": False}
        raw = mne.io.read_raw_brainvision(copy, overrides=overrides)
        signal, events = signal_of(raw, str(path)), []
        if markers:
            copy = shutil.copyfile(markers, Path(folder, "copy.vmrk"))
            events = events_of(mne.read_annotations(copy, signal.sfreq))
    if raw.n_times < int(header.get("DataPoints") or 0):
        raise cut_short(data, f"it holds {raw.n_times} of its {header['DataPoints']} samples")
    # MNE also calls a channel "misc" for lacking a position.
    kinds = [
        "eeg" if kind == "misc" and raw._orig_units.get(name, "").endswith("V") else kind
        for name, kind in zip(signal.channels, signal.kinds, strict=True)
    ]
    recording = with_events(replace(signal, kinds=kinds), map(_as_ours, events))
    if late := sum(round(event.onset * signal.sfreq) > raw.n_times for event in events):
        recording = recording.warn(
            f"{data.name} may be truncated: {late} markers lie after its last sample."
        )
    if header.get("SegmentationType") == "MARKERBASED":
        recording = _as_trials(recording)
    return Reading(recording, [channel["range"] for channel in raw.info["chs"]])


def brainvision_files(path: Path) -> list[Path]:
    """The data and marker files that are read with a header."""
    return [file for file in _companions(path, _header(path)) if file]


def _header(path: Path) -> dict[str, str]:
    text = decode(path.read_bytes())
    pairs = re.findall(r"(?m)^(\w+)[ \t]*=(.*)$", text.partition("[Comment]")[0])
    return {key: value.strip() for key, value in pairs}


def _companions(path: Path, header: dict[str, str]) -> tuple[Path | None, Path | None]:
    return (
        companion(path, header.get("DataFile") or f"{path.stem}.eeg", (".eeg", ".dat")),
        companion(path, header.get("MarkerFile") or f"{path.stem}.vmrk", (".vmrk", ".amrk")),
    )


def _check_length(data: Path, header: dict[str, str], spare_channels: int) -> None:
    size = data.stat().st_size
    if not size:
        raise cut_short(data, "it is empty")
    if header.get("DataFormat") == "BINARY" and header.get("BinaryFormat") in _BYTES:
        frame = _BYTES[header["BinaryFormat"]] * (int(header["NumberOfChannels"]) + spare_channels)
        if size % frame:
            raise cut_short(data, "it ends inside a sample")


def _as_ours(event: Event) -> Event:
    return event._replace(text="BAD_") if event.text.startswith("Bad Interval/") else event


def _as_trials(recording: Recording) -> Recording:
    """Keep the markers that segments were cut around: others belong to neighbouring trials."""
    segments, others = [], 0
    for segment in recording.segments:
        zeros = {marker.onset for marker in segment.markers if marker.text == _TIME_ZERO}
        own = [marker for marker in segment.markers if marker.onset in zeros]
        if len(own) < 2:
            return recording
        others += len(segment.markers) - len(own)
        segments.append(replace(segment, markers=sorted(own, key=lambda m: m.text == _TIME_ZERO)))
    note = f"An export of {len(segments)} segments: each 'New Segment/' starts a trial."
    if others:
        note += f" {others} markers away from 'Time 0' are not used."
    return replace(recording, segments=segments, already_cut=True, notes=[note])
