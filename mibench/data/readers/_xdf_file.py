"""Loading an XDF file's streams with pyxdf, after mending what it would refuse or lose."""

import io
import logging
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyxdf
from numpy.typing import NDArray
from scipy.stats import siegelslopes

from mibench._errors import InputError
from mibench.data.readers._reading import cut_short
from mibench.data.readers._xdf_clock import Times, clock_resets

_HEADER, _SAMPLES, _OFFSET, _FOOTER = 2, 3, 4, 6  # the tags of the chunks that belong to a stream
_COUNT = re.compile(rb"<(sample_count|channel_count)>([^<]*)</\1>")
_RATE_WITH_COMMA = re.compile(rb"(<nominal_srate>\s*\d+),")


class Channel(NamedTuple):
    """What a stream's header says of a channel. Any field may be empty."""

    label: str
    type: str
    unit: str


class Stream(NamedTuple):
    """A stream with samples, whose stamps are on the recorder's clock."""

    name: str
    type: str
    sfreq: float  # as stated; 0 if it is irregular
    channels: tuple[Channel, ...]
    stamps: Times
    values: NDArray[Any]  # (samples, channels); objects if they are text
    closed: bool
    restarts: tuple[int, ...] = ()  # the samples with which its sender started again

    @property
    def is_signal(self) -> bool:
        return self.sfreq > 0 and self.values.dtype != object


class _Chunk(NamedTuple):
    tag: int
    stream: int
    start: int  # of what follows the tag
    end: int


def load_streams(path: Path) -> list[Stream]:
    """The streams that hold samples, in the file's order."""
    # pyxdf skips what is damaged or does not fit in memory, and only logs that it did.
    errors: list[BaseException | None] = []
    own_stamps: dict[int, list[Times]] = {}

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(sys.exception())
        return False  # nothing of its log is shown

    def keep_stamps(values: Any, stamps: Times, header: Any, number: int) -> tuple[Any, ...]:
        own_stamps.setdefault(number, []).append(stamps)
        return values, stamps, header

    log = logging.getLogger("pyxdf.pyxdf")
    log.addFilter(collect)
    try:
        with path.open("rb") as file:
            # Its own smoothing would spread a short gap over the whole recording.
            options = {"dejitter_timestamps": False, "on_chunk": keep_stamps}
            loaded, _ = pyxdf.load_xdf(_mended(file, path), **options)
    finally:
        log.removeFilter(collect)
    if any(isinstance(error, MemoryError) for error in errors):
        raise MemoryError
    if errors:
        raise InputError(f"{path}: part of the file is damaged. Copy it again, or leave it out.")
    return [
        _stream(found, np.concatenate(own_stamps[found["info"]["stream_id"]]))
        for found in loaded
        if len(found["time_stamps"])
    ]


def _chunks(file: BinaryIO, path: Path) -> Iterator[_Chunk]:
    size = path.stat().st_size
    file.seek(4)
    while (width := file.read(1)) in (b"\1", b"\4", b"\10"):
        length, place = int.from_bytes(file.read(width[0]), "little"), file.tell()
        if place + max(length, 1) > size:
            raise cut_short(path, "it ends inside a chunk")
        tag, stream = (int.from_bytes(file.read(count), "little") for count in (2, 4))
        yield _Chunk(tag, stream, place + 2, place + length)
        file.seek(place + length)


def _mended(file: BinaryIO, path: Path) -> BinaryIO:
    """The file; or a copy with plain numbers, in which no two streams share theirs."""

    def content(chunk: _Chunk) -> bytes:
        file.seek(chunk.start)
        return file.read(max(chunk.end - chunk.start, 0))

    chunks = list(_chunks(file, path))
    headers = [chunk.stream for chunk in chunks if chunk.tag == _HEADER]
    texts = (content(chunk) for chunk in chunks if chunk.tag in (_HEADER, _FOOTER))
    if len(set(headers)) == len(headers) and all(_plain(text) == text for text in texts):
        file.seek(0)
        return file
    copy, latest, count = io.BytesIO(), {}, 0
    copy.write(b"XDF:")
    for chunk in chunks:
        data = _plain(content(chunk)) if chunk.tag in (_HEADER, _FOOTER) else content(chunk)
        if chunk.tag == _HEADER:
            latest[chunk.stream] = count = count + 1
        if chunk.tag in (_HEADER, _SAMPLES, _OFFSET, _FOOTER):
            data = latest.get(chunk.stream, 0).to_bytes(4, "little") + data[4:]
        copy.write(b"\10" + (len(data) + 2).to_bytes(8, "little") + chunk.tag.to_bytes(2, "little"))
        copy.write(data)
    file.seek(chunks[-1].end)
    copy.write(file.read())  # anything here is damage, for pyxdf to find
    copy.seek(0)
    return copy


def _plain(xml: bytes) -> bytes:
    """Write counts as whole numbers, and the rate with a point."""

    def whole(match: re.Match[bytes]) -> bytes:
        tag, text = match.groups()
        if tag == b"channel_count":
            text = text.replace(b",", b".")
        try:
            return b"<%s>%d</%s>" % (tag, round(float(text)), tag)
        except (ValueError, OverflowError):
            return b"" if tag == b"sample_count" else match[0]  # the samples count themselves

    return _RATE_WITH_COMMA.sub(rb"\1.", _COUNT.sub(whole, xml))


def _field(element: Any, name: str) -> Any:
    value = (element.get(name) or [""])[0] if isinstance(element, dict) else ""
    return value.strip() if isinstance(value, str) else value or ""


def _stream(found: dict[str, Any], own_stamps: Times) -> Stream:
    info, values = found["info"], found["time_series"]
    values = np.array(values, dtype=object) if isinstance(values, list) else values
    listed = _field(_field(info, "desc"), "channels")
    described = listed.get("channel", []) if listed else []
    if len(described) != values.shape[1]:
        described = [{}] * values.shape[1]
    return Stream(
        str(_field(info, "name")),
        str(_field(info, "type")),
        float(_field(info, "nominal_srate") or 0),
        tuple(Channel(*(str(_field(c, name)) for name in Channel._fields)) for c in described),
        _synchronised(found, own_stamps[: len(values)]),
        values,
        closed="footer" in found,
    )


def _synchronised(found: dict[str, Any], own_stamps: Times) -> Times:
    """After a reset, pyxdf picks offsets by nearness in time, which fails if times recur."""
    times, offsets = np.array(found["clock_times"]), np.array(found["clock_values"])
    resets, measured = clock_resets(own_stamps), np.flatnonzero(np.diff(times) < 0) + 1
    if not resets or len(resets) != len(measured):
        return np.asarray(found["time_stamps"])
    pieces = []
    for stamps, when, offset in zip(
        np.split(own_stamps, resets),
        np.split(times, measured),
        np.split(offsets, measured),
        strict=True,
    ):
        slope, lead = siegelslopes(offset, when) if np.ptp(when) else (0.0, offset[0])
        pieces.append(stamps + lead + slope * stamps)
    return np.concatenate(pieces)
