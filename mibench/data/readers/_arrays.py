"""Trials that are already cut, in ``.npz`` and ``.mat`` files."""

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mibench._errors import InputError, unknown
from mibench._text import check_unzipped_size
from mibench.data._card import Card
from mibench.data._channels import standard_name
from mibench.data._convert import from_trials
from mibench.data.readers._matlab import load_mat
from mibench.data.readers._reading import Reading

ARRAY_SUFFIXES = (".mat", ".npz")

_CHANNEL_KEYS = (
    *("channels", "channelnames", "channellabels", "chnames", "channames"),
    *("chanlabels", "chans", "clab", "electrodes", "chanlocs.labels"),
)
_RATE_KEYS = ("sfreq", "fs", "srate", "fsample", "samplingrate", "samplerate")


def read_arrays(path: Path, card: Card | None) -> Reading:
    """Read the arrays that the card names."""
    content = load_arrays(path)
    if card is None or card.arrays is None:
        listed = ", ".join(f"{name} {array.shape}" for name, array in list(content.items())[:20])
        raise InputError(
            f"{path}: a card must say which arrays hold the trials and their labels, as in "
            f"'arrays: {{trials: X, labels: y}}'. The file has: {listed}."
        )

    def array(name: str) -> NDArray[Any]:
        if name not in content:
            raise InputError(f"{path}: {unknown('array', name, content)}")
        if content[name].dtype == object:
            raise InputError(
                f"{path}: '{name}' holds Python objects or cells of unequal size, which are never "
                "loaded. Save it as plain numbers or text."
            )
        return content[name]

    labels, groups = (
        plain_values(array(name)) if name else None
        for name in (card.arrays.labels, card.arrays.groups)
    )
    numbers = array(card.arrays.trials)
    channels = _channels(content, card, numbers.shape)
    trials = _trials_first(numbers, path, labels, channels)
    if groups is not None and len(groups) != len(trials):
        raise InputError(f"{path}: {len(groups)} groups for {len(trials)} trials. Give one each.")
    rates = [
        float(rate.item())
        for rate in _named(content, _RATE_KEYS)
        if rate.size == 1 and rate.dtype.kind in "iuf" and rate.item() > 0
    ]
    sfreq = card.sfreq or (rates[0] if len(set(rates)) == 1 else None)
    if sfreq is None:
        raise InputError(f"{path}: arrays have no sampling rate. Add 'sfreq' to the card.")
    recording = from_trials(
        trials,
        labels,
        origin=str(path),
        sfreq=sfreq,
        channels=channels or [f"ch{row + 1}" for row in range(trials.shape[1])],
        start=card.arrays.start,
        groups=groups,
    )
    if rates and not np.isclose(rates, sfreq).any():
        recording = recording.warn(
            f"{path.name} says {rates[0]:g} Hz, but the card's was used: {sfreq:g} Hz."
        )
    wanted = {*map(standard_name, card.channels or recording.channels)}
    unwanted = [name for name in recording.channels if standard_name(name) not in wanted]
    left_out = dict.fromkeys(unwanted, "not in the card")
    kinds = ["misc" if name in left_out else "eeg" for name in recording.channels]
    return Reading(replace(recording, kinds=kinds, left_out=left_out), [None] * len(kinds))


def holds_signal(path: Path) -> bool:
    """Whether a file of arrays may be a recording, and is not merely the labels of one."""
    return True


def array_files(path: Path, card: Card | None) -> list[Path]:
    """The other files that are read with this one."""
    return []


def load_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """A file's arrays. Fields of structs are named as ``data.X``; pickles are left unread."""
    if path.suffix.lower() == ".mat":
        return dict(_flattened(load_mat(path)))
    with zipfile.ZipFile(path) as archive:
        check_unzipped_size(path, sum(member.file_size for member in archive.infolist()))
    content = {}
    with np.load(path, allow_pickle=False) as arrays:
        for name in arrays:
            try:
                content[name] = np.asarray(arrays[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                content[name] = np.empty(0, object)
    return content


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
            continue
        try:
            array = np.array(value.tolist() if getattr(value, "dtype", 0) == "O" else value)
        except ValueError:
            array = np.empty(0, object)
        yield prefix + name, array


def _named(content: Mapping[str, NDArray[Any]], keys: tuple[str, ...]) -> list[NDArray[Any]]:
    """The arrays that go by one of these customary names, in any struct."""
    endings = tuple(f".{key}" for key in keys)
    return [
        a for name, a in content.items() if f".{name}".lower().replace("_", "").endswith(endings)
    ]


def _channels(
    content: Mapping[str, NDArray[Any]], card: Card, shape: tuple[int, ...]
) -> list[str] | None:
    """The file's own names, from which the card's then choose; or else the card's."""
    for array in _named(content, _CHANNEL_KEYS):
        if array.dtype.kind in "US" and array.size in shape:
            names = plain_values(array)
            if {*map(standard_name, card.channels or ())} <= {*map(standard_name, names)}:
                return names
    return card.channels


def plain_values(array: NDArray[Any]) -> list[Any]:
    """Decode bytes, and drop the spaces that pad the rows of MATLAB's text."""
    values = [v.decode() if isinstance(v, bytes) else v for v in array.ravel().tolist()]
    return [value.strip() if isinstance(value, str) else value for value in values]


def _trials_first(
    trials: NDArray[Any], path: Path, labels: list[Any] | None, channels: list[str] | None
) -> NDArray[np.float64]:
    """Order the axes as trials, channels, samples, going by the counts of labels and channels."""
    if trials.ndim == 3:
        fitting = [
            order
            for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1), (0, 2, 1), (1, 0, 2), (1, 2, 0))
            if (labels is None or trials.shape[order[0]] == len(labels))
            and (channels is None or trials.shape[order[1]] == len(channels))
        ]
        usual = (0, 1, 2) in fitting and (channels or trials.shape[1] <= trials.shape[2])
        if usual or len(fitting) == 1:
            return np.ascontiguousarray(trials.transpose(fitting[0]), dtype=float)
    raise InputError(
        f"{path}: cannot tell trials, channels and samples apart in an array of shape "
        f"{trials.shape}, with {len(labels or ())} labels and {len(channels or ())} channel names. "
        "Save it as (trials, channels, samples), and list every channel in the card."
    )
