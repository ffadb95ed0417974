"""Channels: their standard names and their positions."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache, lru_cache
from math import isfinite

import mne
import numpy as np

CENTRAL = ("C3", "Cz", "C4")  # what figures show, unless told otherwise
HEAD_RADIUS = 0.095  # metres
_MONTAGE = "colin27_1005"
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(
    r"(?i)^eeg[\s._:-]*|[\s_:-]+(ref|le|ar|avg|av|car|a1|a2|m1|m2|a1a2|a12)$",
)
_LETTERED = re.compile(r"(?i)[a-h]\d\d?")


@cache
def standard_montage() -> mne.channels.DigMontage:
    """The 10-05 positions."""
    return mne.channels.make_standard_montage(_MONTAGE)


@cache
def _standard_spellings() -> dict[str, str]:
    return {name.casefold(): _OLD_NAMES.get(name, name) for name in standard_montage().ch_names}


@lru_cache(maxsize=4096)
def bare_name(name: str) -> str:
    """A name without ``EEG`` before it, or its reference after it."""
    return _DECORATION.sub("", name.strip().strip(".")).strip(". ")


def is_standard(name: str) -> bool:
    """Whether ``name`` spells a 10-05 name."""
    return bare_name(name).casefold() in _standard_spellings()


def cap_numbers(names: Collection[str]) -> set[str]:
    """The names that only number the electrodes of a cap, from ``A1`` up to ``H32``.

    There, ``A1`` is no ear lobe, and ``C3`` and ``F3`` are not the 10-20 sites.
    """
    lettered = {name for name in names if _LETTERED.fullmatch(bare_name(name))}
    # E1 and E2 are also a usual name for EOG.
    telling = [n for n in lettered if not is_standard(n) and bare_name(n)[0] not in "Ee"]
    sites = [name for name in names if name not in lettered and is_standard(name)]
    return lettered if len(telling) > max(len(sites), 1) else set()


def scalp_sites(names: Collection[str]) -> list[str]:
    """The names that stand for 10-05 sites, judging by all of a recording's ``names``."""
    numbers = cap_numbers(names)
    return [name for name in names if is_standard(name) and name not in numbers]


def standard_name(name: str) -> str:
    """Return the 10-05 name that ``name`` spells, or else ``name`` itself."""
    return _standard_spellings().get(bare_name(name).casefold(), name.strip())


def find_channel(name: str, names: Sequence[str]) -> str | None:
    """The one of ``names`` that a user means by ``name``, however each is spelled."""
    if name in names:
        return name
    wanted = standard_name(name).casefold()
    return next((other for other in names if standard_name(other).casefold() == wanted), None)


def standard_names(names: Sequence[str]) -> list[str]:
    """Standardise a recording's names. Channels that would share one keep their own."""
    standard = [standard_name(name) for name in names]
    uses = Counter(standard)
    return [new if uses[new] == 1 else old for old, new in zip(names, standard, strict=True)]


def make_info(
    names: Sequence[str],
    sfreq: float,
    kinds: Sequence[str] | str = "eeg",
    among: Collection[str] = (),
) -> mne.Info:
    """Describe channels to MNE, with the positions of those that have a standard name.

    ``among`` has the channels that these were chosen from.
    """
    types = kinds if isinstance(kinds, str) else tuple(kinds)
    return _info(tuple(names), sfreq, types, frozenset(cap_numbers({*names, *among}))).copy()


@lru_cache(maxsize=16)
def _info(
    names: tuple[str, ...], sfreq: float, kinds: tuple[str, ...] | str, numbers: frozenset[str]
) -> mne.Info:
    info = mne.create_info(list(names), sfreq, kinds if isinstance(kinds, str) else list(kinds))
    montage = standard_montage()
    if numbers:
        places = montage.get_positions()
        places["ch_pos"] = {n: xyz for n, xyz in places["ch_pos"].items() if n not in numbers}
        montage = mne.channels.make_dig_montage(**places)
    return info.set_montage(montage, on_missing="ignore", verbose="error")


def state_band(info: mne.Info, band: tuple[float | None, float | None] | None) -> None:
    """Note in ``info`` the filter that the trials went through."""
    low, high = band or (None, None)
    with info._unlock():  # MNE lets only its own filters set these
        info["highpass"] = float(low or 0)
        info["lowpass"] = float(min(high or np.inf, info["sfreq"] / 2))


def positions_in(info: mne.Info) -> dict[str, Sequence[float]]:
    """Each channel's x, y and z, where MNE has them."""
    places = {channel["ch_name"]: channel["loc"][:3].tolist() for channel in info["chs"]}
    return {name: xyz for name, xyz in places.items() if all(map(isfinite, xyz)) and any(xyz)}


def place_channels(
    channels: Sequence[str], among: Collection[str], stored: Mapping[str, Sequence[float]]
) -> dict[str, Sequence[float]]:
    """The positions that a file has ``stored``, or the standard ones if they place more channels.

    The two are never mixed, as they may differ in frame and size.
    """
    standard = positions_in(make_info(channels, 1.0, among=among))
    own = {name: np.array(stored[name]) for name in channels if name in stored}
    if not own or len(own) < len(standard):
        return standard
    radius = np.median(np.linalg.norm(list(own.values()), axis=1))
    scale = 1.0 if 0.5 < radius / HEAD_RADIUS < 2 else HEAD_RADIUS / radius  # not in metres
    return {name: (place * scale).tolist() for name, place in own.items()}


def add_positions(info: mne.Info, stored: Mapping[str, Sequence[float]]) -> None:
    """Take the positions that a file has ``stored``, if they place more channels than names do."""
    if len(stored.keys() & set(info.ch_names)) > len(positions_in(info)):
        placed = place_channels(info.ch_names, (), stored)
        for channel in info["chs"]:
            channel["loc"][:3] = placed.get(channel["ch_name"], np.nan)
