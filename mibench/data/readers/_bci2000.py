"""BCI2000: a text header, then for each sample the channels' values and a vector of states.

MNE's reader ignores the gains, the channels' names and all states but one.
"""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.data._card import Card
from mibench.data._channels import find_channel
from mibench.data._markers import Marker
from mibench.data._recording import Recording, Segment
from mibench.data._units import is_unit, volts_per
from mibench.data.readers._reading import Reading, cut_short, first_bytes

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_LONGEST_HEADER = 2**26  # bytes; enough for a spatial filter of 1000 channels
_WIDEST_STATE = 64  # bits
_STATE = re.compile(r"(?m)^[ \t]*(\w+)[ \t]+(\d+)[ \t]+\S+[ \t]+(\d+)[ \t]+(\d+)[ \t\r]*$")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([^\W\d]*)")

States = dict[str, NDArray[np.uint64]]


class _Header(NamedTuple):
    length: int
    n_channels: int
    frame: np.dtype[np.void]
    states: dict[str, tuple[int, int]]  # the first bit of each, and its count of bits
    parameters: dict[str, str]


def is_bci2000(path: Path) -> bool:
    """Whether a file starts as BCI2000's do. Version 1.0 does not state its version."""
    return first_bytes(path).startswith((b"BCI2000V=", b"HeaderLen="))


def read_bci2000(path: Path, card: Card | None) -> Reading:
    """Read the source channels, and take the markers from one state. No state is a channel."""
    header = _read_header(path)
    frames = np.fromfile(path, header.frame, offset=header.length)
    stated = _values(header, "ChannelNames") + [""] * header.n_channels
    names = [name or f"ch{row + 1}" for row, name in enumerate(stated[: header.n_channels])]
    data = np.ascontiguousarray(frames["signal"].T, dtype=float)
    kinds, scales = _calibrate(data, header, path)
    sfreq = _rate(header, path)
    states = {name: _state(frames["states"], *place) for name, place in header.states.items()}
    column = card.marker_column if card else None
    recording = Recording(str(path), [Segment(data)], sfreq, names, kinds)
    if column and _state_named(column, states) is None and find_channel(column, names):
        return Reading(recording, scales)
    state, remark = _cue_state(states, column, path)
    if state is None:
        return Reading(recording.note(remark), scales)
    markers = [
        Marker(sample / sfreq, str(states[state][sample])) for sample in _onsets(states, state)
    ]
    recording = Recording(str(path), [Segment(data, markers)], sfreq, names, kinds)
    rivals = not column and all(name in states and states[name].any() for name in _CUE_STATES)
    recording = recording.warn(remark) if rivals else recording.note(remark)
    return Reading(recording, scales, chose_markers=True)


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        line = file.readline(256).decode("latin-1")
        if len(line) == size:
            raise cut_short(path, "it ends inside its header")
        first = {key.lower(): value for key, value in re.findall(r"(\w+)=\s*(\S+)", line)}
        first.setdefault("statevectorlen", first.get("statevectorlength", ""))
        counts = [first.get(key, "") for key in ("headerlen", "sourcech", "statevectorlen")]
        if not all(map(str.isdecimal, counts)) or not int(counts[1]):
            raise _damaged(path, "its first line lacks HeaderLen, SourceCh or StatevectorLen")
        length, n_channels, n_bytes = map(int, counts)
        if length > size:
            raise cut_short(path, f"its header states {length} bytes, and the file has {size}")
        if not len(line) < length <= _LONGEST_HEADER:
            raise _damaged(path, f"it states a length of {length} bytes")
        text = file.read(length - len(line)).decode("latin-1")
    if "\0" in text.rstrip("\0"):
        raise _damaged(path, f"its {length} bytes reach into the samples")
    if (kind := first.get("dataformat", "int16")) not in _TYPES:
        raise _damaged(path, f"its DataFormat is {kind}, and none of {listed(_TYPES)}")
    frame_size = n_channels * np.dtype(_TYPES[kind]).itemsize + n_bytes
    if size - length < frame_size:
        raise cut_short(path, f"it holds no whole sample of its {n_channels} channels")
    if (size - length) % frame_size:
        raise cut_short(path, "it ends inside a sample")
    state_lines, _, parameter_lines = text.partition("Parameter Definition")
    states = {}
    for name, bits, byte, bit in _STATE.findall(state_lines):
        states[name] = (8 * int(byte) + int(bit), int(bits))
        if sum(states[name]) > 8 * n_bytes:
            raise _damaged(path, f"the state {name} lies outside the state vector")
    return _Header(
        length,
        n_channels,
        np.dtype([("signal", _TYPES[kind], (n_channels,)), ("states", "u1", (n_bytes,))]),
        {name: place for name, place in states.items() if 0 < place[1] <= _WIDEST_STATE},
        dict(re.findall(r"(?m)^[ \t]*\S+[ \t]+\S+[ \t]+(\w+)=(.*)$", parameter_lines)),
    )


def _damaged(path: Path, evidence: str) -> InputError:
    return InputError(
        f"{path}: its BCI2000 header is damaged ({evidence}). Copy it again, or leave it out."
    )


def _values(header: _Header, name: str) -> list[str]:
    """A list's entries, which follow their count, or their labels in brackets."""
    text = header.parameters.get(name, "").partition(" //")[0]
    if labelled := re.match(r"\s*[{\[(<](.*?)[}\])>](.*)", text):
        words = labelled[2].split()[: len(labelled[1].split())]
    else:
        count, *words = text.split() or ["0"]
        words = words[: int(count)]
    return ["" if word == "%" else unquote(word, "latin-1").strip("\0") for word in words]


def _quantity(text: str, name: str, path: Path) -> tuple[float, str]:
    if not (match := _QUANTITY.fullmatch(text)):
        raise _damaged(path, f"'{text}' in {name} is no number")
    return float(match[1]), match[2].replace("mu", "u")


def _rate(header: _Header, path: Path) -> float:
    if not (words := header.parameters.get("SamplingRate", "").split()):
        raise _damaged(path, "it has no SamplingRate")
    rate, unit = _quantity(words[0], "SamplingRate", path)
    if rate <= 0 or unit.lower() not in ("", "hz", "khz"):
        raise _damaged(path, f"its SamplingRate is {words[0]}")
    return rate * 1000 if unit.lower() == "khz" else rate


def _calibrate(
    data: NDArray[np.float64], header: _Header, path: Path
) -> tuple[list[str], list[float | None]]:
    """Turn the numbers into volts, in place. Return each channel's type and unit."""
    gains, offsets = (
        [value for value in _values(header, name) if value != "auto"]
        for name in ("SourceChGain", "SourceChOffset")
    )
    if 0 < len(gains) < len(data):
        raise _damaged(path, f"SourceChGain has {len(gains)} values for {len(data)} channels")
    kinds = ["eeg"] * len(data)
    scales: list[float | None] = [None] * len(data)
    for row, values in enumerate(data):
        written = offsets[row] if row < len(offsets) else ""
        offset, offset_unit = _quantity(written or "0", "SourceChOffset", path)
        if not is_unit(offset_unit):
            values -= offset
        if gains:
            gain, unit = _quantity(gains[row], "SourceChGain", path)
            if is_unit(unit or "uV"):
                scales[row] = volts_per(unit or "uV")
            else:
                kinds[row] = "misc"
            values *= gain * (scales[row] or 1.0)
            if is_unit(offset_unit):
                values -= offset * volts_per(offset_unit)
    return kinds, scales


def _state(vectors: NDArray[np.uint8], first: int, n_bits: int) -> NDArray[np.uint64]:
    """A state's value in each sample. Its lowest bit comes first, and bytes do not bound it."""
    values = np.zeros(len(vectors), np.uint64)
    for byte in range(first // 8, (first + n_bits + 7) // 8):
        part, shift = vectors[:, byte].astype(np.uint64), 8 * byte - first
        values |= part << np.uint64(shift) if shift >= 0 else part >> np.uint64(-shift)
    return values & np.uint64(2**n_bits - 1)


def _state_named(name: str, states: States) -> str | None:
    return next((state for state in states if state.casefold() == name.casefold()), None)


def _cue_state(states: States, column: str | None, path: Path) -> tuple[str | None, str]:
    """The state that gives the markers, and a sentence on the others that could."""
    if column:
        state = _state_named(column, states)
        if state is None:
            raise InputError(f"{path}: marker_column: {unknown('state', column, states)}")
        return state, f"The markers are the values of the state {state}."
    state = next((name for name in _CUE_STATES if name in states and states[name].any()), None)
    remark = f"The markers are the values of the state {state}."
    if state is None:
        remark = f"Neither {' nor '.join(_CUE_STATES)} is ever set."
    others = [
        name
        for name, values in states.items()
        # A clock changes with every block.
        if name != state and not name.endswith("Time") and (values != values[0]).any()
    ]
    others.sort(key=lambda name: (name not in _CUE_STATES, len(np.unique(states[name])) < 3))
    if others:
        remark += (
            f" Other states that change: {listed(others, 12)}. To take the markers from one, "
            f"write as in 'marker_column: {others[0]}'."
        )
    return state, remark


def _onsets(states: States, name: str) -> list[int]:
    codes = states[name]
    new = np.r_[True, codes[1:] != codes[:-1]]
    if name == "StimulusCode" and "StimulusBegin" in states:
        begins = states["StimulusBegin"]  # the same stimulus may follow itself without a pause
        new[1:] |= begins[1:] > begins[:-1]
    return [int(sample) for sample in np.flatnonzero(new & (codes != 0))]
