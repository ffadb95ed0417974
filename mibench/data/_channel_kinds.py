"""The one rule that tells EEG from all else, whatever the format.

In this order, a channel's kind comes from the card's ``channel_types``, from the type that the file
declares, from its name, from its samples, and from how its name compares with the others.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mibench._english import listed
from mibench.data._card import Card
from mibench.data._channel_names import Likeness, is_bare_number, kind_in_name, likeness
from mibench.data._channel_signals import CONSTANT, COUNTER, FEW_LEVELS, STEPS, ZERO, SignalSample
from mibench.data._channels import find_channel
from mibench.data._recording import Recording, Samples

_DECLARED = {"eog": "eog", "emg": "emg", "ecg": "ecg", "stim": "trigger"}
_MOST_NAMED = 12
_SMALLEST_CAP = 8  # so many names with numbers, and few others, are a maker's own way of naming
_MOST_SENSORS = 9  # three axes each of acceleration, rotation and magnetism
_OTHER_SCALE = 50


def sort_channels(recording: Recording, card: Card | None = None) -> Recording:
    """Turn the types that a file declares into kinds, and say why each other channel is no EEG."""
    pieces = [segment.data for segment in recording.segments]
    sorter = ChannelSorter(recording.channels, recording.kinds, pieces, card, recording.positions)
    return replace(
        recording,
        kinds=list(sorter.kinds.values()),
        left_out=sorter.left_out | recording.left_out,
        warnings=[*recording.warnings, *sorter.warnings],
    )


def given_kinds(names: Sequence[str], card: Card | None) -> dict[str, str]:
    """The card's ``channel_types``, under the file's spellings."""
    types = card.channel_types if card else {}
    found = {find_channel(name, names): kind for name, kind in types.items()}
    return {name: _DECLARED.get(kind, kind) for name, kind in found.items() if name is not None}


class ChannelSorter:
    """The ``kinds`` of some channels, why those that are no EEG are ``left_out``, and ``warnings``.

    ``misc`` may still be a voltage, and so a reference. ``pulses`` may hold markers. ``placed``
    are the channels to which the file gives a position.
    """

    def __init__(
        self,
        names: Sequence[str],
        declared: Sequence[str],
        pieces: Sequence[Samples],
        card: Card | None,
        placed: Collection[str] = (),
    ) -> None:
        self.kinds = dict.fromkeys(names, "eeg")
        self.left_out: dict[str, str] = {}
        self.warnings: list[str] = []
        self._rows = {name: row for row, name in enumerate(names)}
        self._given = given_kinds(names, card)
        for name, its_type in zip(names, declared, strict=True):
            self._by_word(name, its_type)
        sample = SignalSample(pieces)
        self._by_signal(sample)
        # The rows of arrays are named by 'channels'; elsewhere it is the user's choice.
        asked = card.channels or () if card and not card.arrays else ()
        chosen = {find_channel(name, names) for name in asked}
        self._by_company([name for name in self._open() if name not in chosen], placed)
        self._doubt_spiky(sample)

    def _open(self) -> list[str]:
        """The channels that still pass for EEG, and that the card has not settled."""
        return [n for n, kind in self.kinds.items() if kind == "eeg" and n not in self._given]

    def _leave_out(self, name: str, kind: str, why: str) -> None:
        self.kinds[name], self.left_out[name] = kind, why

    def _by_word(self, name: str, declared: str) -> None:
        unnamed = "eeg" if declared == "eeg" else "misc"
        is_axis = name[-1:] in "xyz" and all(name[:-1] + axis in self.kinds for axis in "xyz")
        in_name = kind_in_name(name) or ("motion" if is_axis else None)  # as is Fz beside Fx
        kind = self._given.get(name) or _DECLARED.get(declared) or in_name or unnamed
        if kind != "eeg":
            self._leave_out(name, kind, "other" if kind == "misc" else kind)

    def _by_signal(self, sample: SignalSample) -> None:
        for name, kind in self.kinds.items():
            if (
                kind == "misc"
                and name not in self._given
                and sample.fault(self._rows[name]) == STEPS
            ):
                self.kinds[name] = "pulses"
        names = self._open()
        faults = {name: fault for name in names if (fault := sample.fault(self._rows[name]))}
        electrodes = [name for name in names if likeness(name) is not Likeness.UNKNOWN]
        if set(electrodes) <= set(faults):  # a test signal, or an amplifier that was off
            faults = {name: fault for name, fault in faults.items() if name not in electrodes}
        mixed = any(fault == COUNTER and is_bare_number(name) for name, fault in faults.items())
        for name, fault in faults.items():
            if not _may_be_dead(name, fault, mixed):
                self._leave_out(name, "pulses" if fault in (STEPS, FEW_LEVELS) else "other", fault)
        if surprising := [name for name in electrodes if name in self.left_out]:
            shown = listed((f"{name} ({faults[name]})" for name in surprising), _MOST_NAMED)
            self.warnings.append(
                f"Left out, as their samples are not those of EEG: {shown}. "
                f"To keep one, add {_line({surprising[0]: 'eeg'})} to the card."
            )
        if mixed:
            self._by_place([name for name in names if is_bare_number(name)], sample)

    def _by_place(self, numbered: Sequence[str], sample: SignalSample) -> None:
        """A device that sends a counter among unnamed channels may send motion after its EEG."""
        signals = [name for name in numbered if self.kinds[name] == "eeg"]
        if len(signals) < 2:
            return
        activity = {name: sample.activity(self._rows[name]) for name in signals}
        block = signals[:1]
        for name in numbered[numbered.index(signals[0]) + 1 :]:
            usual = np.median([activity[other] for other in block])
            if not usual / _OTHER_SCALE < activity.get(name, 0) < usual * _OTHER_SCALE:
                break
            block.append(name)
        after, sizes = signals[len(block) :], [activity[name] for name in block]
        alike = any(min(sizes) / 1.25 <= activity[name] <= max(sizes) * 1.25 for name in after)
        if after and len(block) > 1 and len(after) <= _MOST_SENSORS and not alike:
            for name in after:
                self._leave_out(name, "other", "unlike the EEG before it")
            self.warnings.append(
                f"Not all of the unnamed channels are EEG. {listed(after)} follow it and differ "
                "from it in size, as motion sensors do, so they were left out too. To keep one, "
                f"add {_line({after[0]: 'eeg'})} to the card."
            )
        else:
            self.warnings.append(
                f"Not all of the unnamed channels are EEG. {listed(signals, _MOST_NAMED)} were "
                "taken for it, but a motion sensor among them could give the class away. Check "
                f"the device's layout, and mark any other as in {_line({signals[-1]: 'misc'})}."
            )

    def _doubt_spiky(self, sample: SignalSample) -> None:
        rows = {self._rows[name]: name for name in self._open()}
        unplaced = [name for name in rows.values() if likeness(name) is not Likeness.SITE]
        if unplaced and (names := [name for name in sample.spiky(rows) if name in unplaced]):
            self.warnings.append(
                f"Taken as EEG, though unlike the others they are mostly still, and then jump: "
                f"{listed(names, _MOST_NAMED)}. A trigger gives the class away: mark one in the "
                f"card, as in {_line({names[0]: 'stim'})}."
            )

    def _by_company(self, doubted: Sequence[str], placed: Collection[str]) -> None:
        """Beside electrodes, another name may be a cursor's position, or an electrode on a lip."""
        eeg = [name for name, kind in self.kinds.items() if kind == "eeg"]
        groups = {like: [name for name in eeg if likeness(name) is like] for like in Likeness}
        unknown = [name for name in doubted if name in groups[Likeness.UNKNOWN]]
        n_known = len(eeg) - len(groups[Likeness.UNKNOWN])
        series = [name for name in unknown if _in_series(name, beside_electrodes=n_known > 0)]
        if not n_known:
            series = series if len(series) > 1 else unknown
        elif len(series) < _SMALLEST_CAP or len(series) <= 2 * n_known:
            series = []
        # A file of positions may place the external inputs too.
        located = [name for name in unknown if name in placed and not _is_external(name)]
        if suspect := [name for name in unknown if name not in (*series, *located)]:
            for name in suspect:
                self._leave_out(name, "misc", "not an electrode's name")
            self.warnings.append(
                f"Left out, as they are not named like electrodes: {listed(suspect, _MOST_NAMED)}. "
                f"If one is EEG, EOG or EMG, say so in the card, as in {_line({suspect[0]: 'eeg'})}"
                "; 'misc' confirms that it is none."
            )
        kept = [name for name in series if not _is_external(name) and name not in placed]
        if len(eeg) < 2 * len(groups[Likeness.SITE]):
            numbered = [name for name in doubted if name in groups[Likeness.NUMBERED]]
            # GDF's several channels named "EEG" are numbered on reading.
            kept += [*located, *(name for name in numbered if not name.startswith("EEG-"))]
        if kept:
            self.warnings.append(
                f"Taken as EEG, though their names are no places on the scalp: "
                f"{listed(kept, _MOST_NAMED)}. Any other signal can give the class away: mark it "
                f"in the card, as in {_line({kept[-1]: 'misc'})}."
            )


def _may_be_dead(name: str, fault: str, mixed: bool) -> bool:
    """A dead electrode stays, and is reported as flat. ``mixed`` is for a stream of all sorts."""
    if likeness(name) is Likeness.SITE:
        return fault in (ZERO, CONSTANT, FEW_LEVELS)
    if is_bare_number(name):  # in a file of one class, another constant may be its label
        return fault == ZERO and not mixed
    return likeness(name) is Likeness.NUMBERED and fault in (ZERO, CONSTANT)


def _in_series(name: str, *, beside_electrodes: bool) -> bool:
    return any(map(str.isdigit, name)) and not (beside_electrodes and _is_external(name))


def _is_external(name: str) -> bool:
    return name.lower().startswith("ex")


def _line(types: Mapping[str, str]) -> str:
    """The card's line for these types."""
    quoted = {name if name.isalnum() else f'"{name}"': kind for name, kind in types.items()}
    return "'channel_types: {" + ", ".join(f"{n}: {kind}" for n, kind in quoted.items()) + "}'"
