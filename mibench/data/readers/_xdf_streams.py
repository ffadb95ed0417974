"""Which of an XDF file's streams and channels hold the EEG, and which the markers."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from mibench._errors import InputError, unknown
from mibench._labels import as_label
from mibench.data._channel_names import kind_in_name
from mibench.data._channels import is_standard
from mibench.data.readers._xdf_file import Stream

_Item = TypeVar("_Item")

_DECLARED = {"eog": "eog", "emg": "emg", "ecg": "ecg", "trigger": "stim"}
_ELECTRODE = re.compile(r"(?i)exg|electro(de|enc|phys)|bio.?(potential|signal)|ephys")
_NO_TYPE = re.compile(r"(?i)|unknown|none|n/?a|undefined|unspecified|default|data|signal|raw")
_OTHER_SIGNAL = re.compile(r"(?i)audio|video|gaze|mocap|motion|imu|nirs|meg|force|orient|control")
_SLOWEST_EEG = 50  # Hz
_OVERLAP = 1.0  # seconds by which a restarted stream may seem to begin before its end


def with_restarts_joined(streams: Iterable[Stream]) -> list[Stream]:
    """Join each stream to its earlier self. Others that share a name are numbered: ``name#2``."""
    joined: list[Stream] = []
    for stream in streams:
        for place, earlier in enumerate(joined):
            if whole := _continued(earlier, stream):
                joined[place] = whole
                break
        else:
            joined.append(stream)
    names = [stream.name for stream in joined]
    return [
        stream._replace(name=f"{stream.name}#{names[: place + 1].count(stream.name)}")
        if names.count(stream.name) > 1
        else stream
        for place, stream in enumerate(joined)
    ]


def _continued(earlier: Stream, later: Stream) -> Stream | None:
    def layout(stream: Stream) -> tuple[object, ...]:
        return stream.name, stream.type, stream.sfreq, stream.channels, stream.values.dtype

    if layout(earlier) != layout(later):
        return None
    if np.array_equal(earlier.values, later.values) and np.allclose(
        earlier.stamps, later.stamps, rtol=0, atol=0.05
    ):
        return earlier  # recorded twice
    ends = min(earlier.stamps[-1], later.stamps[-1])
    if ends - max(earlier.stamps[0], later.stamps[0]) > _OVERLAP:
        return None  # two senders at once
    return earlier._replace(
        stamps=np.concatenate([earlier.stamps, later.stamps]),
        values=np.concatenate([earlier.values, later.values]),
        closed=later.closed,
        restarts=(*earlier.restarts, len(earlier.stamps)),
    )


def _best(items: Sequence[_Item], *tests: Callable[[_Item], object]) -> list[_Item]:
    """The items that pass the first test that any passes."""
    return next(filter(None, (list(filter(test, items)) for test in tests)), [])


def _says_other(text: str) -> bool:
    return bool(kind_in_name(text) or _OTHER_SIGNAL.match(text) or "marker" in text.lower())


def _says_eeg(text: str) -> bool:
    return "eeg" in text.lower() and not _says_other(text)


def _named(path: Path, streams: list[Stream], name: str) -> list[Stream]:
    """The streams of this name, with or without its number."""
    found = [s for s in streams if re.fullmatch(rf"(?i){re.escape(name)}(#\d+)?", s.name)]
    if not found:
        raise InputError(f"{path}: {unknown('stream', name, [s.name for s in streams])}")
    return found


def eeg_stream(path: Path, streams: list[Stream], name: str | None) -> Stream:
    """The stream of this name, or else the one that is most clearly EEG."""
    signals = [stream for stream in streams if stream.is_signal]
    if not signals:
        raise InputError(
            f"{path}: no stream holds numbers and states their sampling rate. Leave the file out."
        )
    found = _best(
        _named(path, signals, name) if name else signals,
        lambda s: _says_eeg(s.type),
        lambda s: _ELECTRODE.search(s.type),
        lambda s: any(_says_eeg(c.type) or is_standard(c.label) for c in s.channels),
        lambda s: not (_says_other(s.type) or _says_other(s.name)) and s.sfreq >= _SLOWEST_EEG,
        lambda s: True,
    )
    if len(found) > 1:
        choices = ", ".join(f"{s.name} ({len(s.channels)} channels, {s.sfreq:g} Hz)" for s in found)
        raise InputError(
            f"{path}: several streams could be the EEG: {choices}. "
            f"Name one in the card, as in 'eeg_stream: \"{found[0].name}\"'."
        )
    return found[0]


def marker_streams(
    path: Path, streams: list[Stream], eeg: Stream, name: str | None
) -> list[Stream]:
    """The streams of this name, or else those that most clearly hold markers."""
    if name:
        return _named(path, streams, name)
    return _best(
        [stream for stream in streams if stream is not eeg],
        lambda s: "marker" in s.type.lower(),
        lambda s: not s.is_signal,
        lambda s: re.search(r"(?i)trig|marker|event|stim|cue|label", f"{s.type} {s.name}"),
        lambda s: all(kind_in_name(c.label) == "trigger" for c in s.channels),
    )


def channel_names(stream: Stream) -> list[str]:
    """The channels' labels, or else their numbers."""
    return [channel.label or f"ch{row + 1}" for row, channel in enumerate(stream.channels)]


def declared_kinds(stream: Stream) -> list[str]:
    """The channels' types in MNE's words. One that says little counts as EEG if none says more."""
    clearest = _best(
        stream.channels,
        lambda c: _says_eeg(c.type),
        lambda c: _ELECTRODE.search(c.type) and not _says_other(c.type),
        lambda c: not _says_other(c.type),
        lambda c: is_standard(c.label) and kind_in_name(c.type) not in _DECLARED,
    )
    return [
        "eeg"
        if channel in clearest
        or _NO_TYPE.fullmatch(channel.type)
        or (_ELECTRODE.search(channel.type) and is_standard(channel.label))
        else _DECLARED.get(kind_in_name(channel.type) or "", "misc")
        for channel in stream.channels
    ]


def one_channel(stream: Stream, name: str) -> Stream | None:
    """The stream with only this channel, if it has it. Several may go by their numbers."""
    for row, channel in enumerate(stream.channels):
        numbers = (f"ch{row + 1}", str(row + 1)) if len(stream.channels) > 1 else ()
        if name.casefold() in (channel.label.casefold(), *numbers):
            return stream._replace(channels=(channel,), values=stream.values[:, [row]])
    return None


def events_in(stream: Stream) -> list[tuple[float, str]]:
    """The time and text of each marker. A stream that is sampled gives one for each new value."""
    stamps, values = stream.stamps, stream.values
    if values.dtype == object:
        idle = np.isin(np.char.strip(values.astype(str)), ("", "0", "0.0")).all(axis=1)
    else:
        values = np.nan_to_num(values) if stream.sfreq else values
        idle = ~values.any(axis=1)
    # Many senders state a rate, and still send only their cues.
    steady = len(stamps) > 1 and stream.sfreq * np.median(np.diff(stamps)) < 1.25
    if stream.sfreq and steady and (stream.sfreq >= 2 or idle.any()):
        kept = np.r_[True, (values[1:] != values[:-1]).any(axis=1)] & ~idle
        stamps, values = stamps[kept], values[kept]
    elif stream.is_signal:
        stamps, values = stamps[~idle], values[~idle]
    texts = (",".join(as_label(value) for value in row) for row in values)
    return list(zip(stamps.tolist(), texts, strict=True))
