"""What a file says of its samples: their rate, times, channels and unit."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from mibench._errors import InputError
from mibench.data._channel_names import Likeness, kind_in_name, likeness
from mibench.data._channels import standard_name
from mibench.data._recording import RATE_TOLERANCE
from mibench.data._units import infer_unit, is_unit
from mibench.data.readers._table_clock import USUAL_RATES, Clock
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._labels import is_channel_list
from mibench.data.readers.arrays._loading import how_to_save
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import (
    FEWEST_SAMPLES,
    Array,
    Cells,
    as_vector,
    is_numeric,
    is_text,
    is_unread,
    rises,
    shape_of,
)

_HIGHEST_RATE = 40_000
_KINDS = {"eog": "eog", "heog": "eog", "veog": "eog", "emg": "emg", "ecg": "ecg", "ekg": "ecg"}
_KINDS |= {"stim": "stim", "trigger": "stim", "misc": "misc"}


def stored_rates(part: Part) -> dict[str, float]:
    """The rates that the file states, the nearest first."""
    rates = {}
    for name, array in part.named(names.RATE):
        values = np.unique(array)  # an array of structs has one for each trial
        number = re.fullmatch(r"(?i)(\d+\.?\d*)\s*(hz)?", str(values[0]))
        if len(values) == 1 and number and float(number[1]) > 0:
            rates[name] = float(number[1])
    return rates


def stated_rate(part: Part) -> float | None:
    """The file's own rate, or else the card's."""
    rates, card = stored_rates(part), part.contents.card
    asked = card.sfreq if card else None
    if asked and (not rates or np.isclose(list(rates.values()), asked).any()):
        return asked
    if rates:
        name, rate = next(iter(rates.items()))
        for other in rates:
            if part.remoteness(other) == part.remoteness(name) and rates[other] != rate:
                raise part.contents.refusal(
                    f"'{name}' says {rate:g} Hz, and '{other}' {rates[other]:g} Hz.",
                    f"Pass the right one as --sfreq, or add it to the card: 'sfreq: {rate:g}'.",
                )
        return rate
    return None


def find_rate(part: Part, times: list[Array], clock: Clock | None) -> float:
    """The rate that is stated, or that of the samples' times. The card's yields to the file's."""
    rate, card = stated_rate(part), part.contents.card
    timed = None
    if clock and clock.rate < _HIGHEST_RATE:
        timed = clock.rate
    elif times and not clock and not np.isclose(step := _step(times[0]), 1):
        # Steps of one may count samples. Other steps of 0.1 or more can only be milliseconds.
        timed = float(f"{(1 if step < 0.1 else 1000) / step:.5g}")
    # An unusual rate may come of times in another unit, and does not overrule the card.
    overrules = clock and timed in USUAL_RATES and not stored_rates(part)
    if timed and (not rate or (overrules and abs(timed / rate - 1) > RATE_TOLERANCE)):
        rate = timed
        part.notes.append(f"The rate was inferred from the samples' times: {rate:g} Hz.")
    if rate and card and card.sfreq not in (None, rate):
        part.doubts.append(
            f"The file says that it was sampled at {rate:g} Hz. The card's 'sfreq' does not "
            f"replace that, but resamples it to {card.sfreq:g} Hz."
        )
    if rate:
        return rate
    raise part.contents.refusal(
        "no sampling rate was found.",
        "Pass --sfreq to 'import' or 'inspect', or add it to the card, as in 'sfreq: 250'.",
    )


def find_times(part: Part) -> tuple[str, list[Array]]:
    """The name of the samples' times, and those of each trial, or one set for all."""
    given, lengths = part.given.get("times"), _lengths(part)
    for name in [given] if given else part.names(names.TIMES):
        value = part.contents.value(name) if given else part.contents.arrays[name]
        rows = value if isinstance(value, Cells) or value.squeeze().ndim == 2 else [value]
        times = [row.ravel() for row in rows if not isinstance(row, Cells)]
        if times and len(times[0]) in lengths and _is_clock(times[0]):
            return name, times
    if given:
        raise part.contents.refusal(
            f"'{given}' does not give a rising time for each sample of '{part.name}'.",
            "Correct 'times' in the card's 'arrays', or give 'start' in seconds.",
        )
    return "", []


def _lengths(part: Part) -> tuple[int, ...]:
    return shape_of(part.samples[0] if isinstance(part.samples, Cells) else part.samples)


def _is_clock(times: Array) -> bool:
    """The times at which trials began rise too, but by seconds, and unevenly."""
    if len(times) < FEWEST_SAMPLES or not rises(times) or not np.isfinite(times).all():
        return False
    steps = np.diff(times.astype(float))
    return bool(_step(times) < 0.1 or (np.ptp(steps) < 0.01 * steps.mean() and steps.mean() <= 20))


def _step(times: Array) -> float:
    return (float(times[-1]) - float(times[0])) / (len(times) - 1)


def in_seconds(part: Part, name: str, times: Array, sfreq: float) -> Array | None:
    """Times in seconds or milliseconds, told apart by the rate. Any others are of no use."""
    step = _step(times)
    for unit in (1.0, 1e-3):
        if np.isclose(step * unit * sfreq, 1, rtol=0.05):
            return times.astype(float) * unit
    if np.isclose(step, 1):  # they count samples
        return times / sfreq if times[0] < 0 else None
    part.doubts.append(
        f"The times in '{name}' do not fit a rate of {sfreq:g} Hz, and were not used. "
        "Check the rate."
    )
    return None


def find_channels(part: Part, counts: Collection[int]) -> list[str] | None:
    """The file's own names, from which the card's then choose; or else the card's."""
    card = part.contents.card
    asked = card.channels if card else None
    lists = [
        (name, array.ravel().tolist())
        for name, array in part.named(rf"{names.CHANNELS}|labels?|names?")
        if name != part.given.get("labels") and is_text(array) and as_vector(array) is not None
        if names.is_named(name, names.CHANNELS) or "chanlocs." in name or is_channel_list(array)
    ]
    lists += [
        (name, array.ravel().tolist())
        for name, array in part.named()
        if array.size in counts and name != part.given.get("labels") and _names_channels(array)
        if not names.is_named(name, f"{names.CLASS_NAMES}|{names.CHANNEL_TYPES}")
    ]
    for _, stored in lists:
        if len(stored) in counts:
            absent = {*map(standard_name, asked or ())} - {*map(standard_name, stored)}
            if not absent:
                return _distinct(stored)
            if asked and len(asked) not in counts:
                raise InputError(
                    f"{part.contents.path}: the card's 'channels' has {', '.join(sorted(absent))}, "
                    f"but the file's are {', '.join(stored)}. Choose among these."
                )
    fix = "The card's 'channels' can name the rows."
    if lists and not asked:
        name, stored = lists[0]
        part.doubts.append(
            f"The {len(stored)} names in '{name}' fit no axis of '{part.name}', and were not used. "
            + fix
        )
    for name in () if asked or lists else part.names(names.CHANNELS):
        if is_unread(part.contents.arrays[name]):
            part.doubts.append(f"'{name}' holds {how_to_save(part.contents.path)} {fix}")
    return asked


def _names_channels(array: Array) -> bool:
    """Under any other name, most of the texts have to be like those of channels."""
    if as_vector(array) is None or not is_channel_list(array):
        return False
    texts = [text for text in array.ravel().tolist() if not text.isdecimal()]
    known = [text for text in texts if kind_in_name(text) or likeness(text) is not Likeness.UNKNOWN]
    return len(known) >= array.size / 2


def _distinct(stored: list[str]) -> list[str]:
    uses = Counter(stored)
    return [
        name if name and uses[name] == 1 else f"{name or 'ch'}{row}"
        for row, name in enumerate(stored, 1)
    ]


def channel_kinds(part: Part, count: int) -> list[str]:
    """The types that the file declares."""
    for name, array in part.named(rf"{names.CHANNEL_TYPES}|type"):
        of_channels = names.is_named(name, names.CHANNEL_TYPES) or "chanlocs." in name
        if of_channels and is_text(array) and array.size == count:
            return [_KINDS.get(kind.lower(), "eeg") for kind in array.ravel().tolist()]
    return ["eeg"] * count


def find_units(part: Part, data: Array) -> list[str]:
    """The unit or step of each channel of ``data``, if the file shows it."""
    stated = (str(array.flat[0]) for _, array in part.named(names.UNIT) if len({*array.flat}) == 1)
    unit = next(filter(is_unit, stated), None)
    for name, array in part.named(names.SCALE):
        if not is_numeric(array) or array.size not in (1, len(data)) or not (array > 0).all():
            continue
        steps = np.resize(array, len(data))
        if suffix := re.search(r"(?i)[mun]?v$", name):
            return [f"{step:.7g} {suffix[0]}" for step in steps]
        if data.dtype.kind in "iu":  # other samples may have been scaled already
            if not unit:
                unit = infer_unit([data * steps[:, None]])
                part.notes.append(f"By the amplitude, the steps in '{name}' are in {unit}.")
            return [f"{step:.7g} {unit}" for step in steps] if unit[0].isalpha() else []
    if not unit and part.name == "cnt" and data.dtype == np.int16:
        part.notes.append("'cnt' was taken to count steps of 0.1 µV, as in the BCI competitions.")
        unit = "0.1 uV"
    return [unit] * len(data) if unit else []
