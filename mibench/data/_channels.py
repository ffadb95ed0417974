"""Channels: their standard names, their positions, and which of them are not EEG."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

_MONTAGE = "colin27_1005"
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(
    r"(?i)^eeg[\s._:-]*|[\s_:-]+(ref|le|ar|avg|av|car|a1|a2|m1|m2|a1a2|a12)$",
)
_KIND_BY_NAME = {
    "eog": r".*eog.*|[lr]oc(-\w+)?|eye.*",
    "emg": r".*emg.*|chin.*",
    "ecg": r".*e[ck]g.*",
    "trigger": r"(status|stim|sti\b|trig|trg|marker|event|label|class|target|digital).*",
    "other": r"(acc|gyr|aux|counter|time|sample|packet|battery|resp|gsr|temp|analog|photo).*"
    r"|.*\b(aux|index|counter)|[xyz](_dir)?",
}


@cache
def standard_montage() -> mne.channels.DigMontage:
    """The 10-05 positions."""
    return mne.channels.make_standard_montage(_MONTAGE)


@cache
def _standard_spellings() -> dict[str, str]:
    return {name.casefold(): _OLD_NAMES.get(name, name) for name in standard_montage().ch_names}


def standard_name(name: str) -> str:
    """Return the 10-05 name that ``name`` spells, or else ``name`` itself."""
    bare = _DECORATION.sub("", name.strip().strip(".")).strip(". ")
    return _standard_spellings().get(bare.casefold(), name.strip())


def standard_names(names: Sequence[str]) -> list[str]:
    """Standardise a recording's names. Channels that would share one keep their own."""
    standard = [standard_name(name) for name in names]
    uses = Counter(standard)
    return [new if uses[new] == 1 else old for old, new in zip(names, standard, strict=True)]


def channel_kind(name: str, declared: str = "eeg") -> str:
    """Tell ``eeg``, ``eog``, ``emg``, ``ecg``, ``trigger`` and ``other`` channels apart.

    Many files declare every channel as EEG, so for those the name decides.
    """
    if declared in ("eog", "emg", "ecg"):
        return declared
    if declared == "stim":
        return "trigger"
    bare = _DECORATION.sub("", name.strip())
    for kind, pattern in _KIND_BY_NAME.items():
        if re.fullmatch(pattern, bare, flags=re.IGNORECASE):
            return kind
    return "eeg" if declared == "eeg" else "other"


def make_info(names: Sequence[str], sfreq: float, kinds: Sequence[str] | str = "eeg") -> mne.Info:
    """Describe channels to MNE, with the positions of those that have a standard name."""
    info = mne.create_info(list(names), sfreq, kinds if isinstance(kinds, str) else list(kinds))
    return info.set_montage(standard_montage(), on_missing="ignore", verbose="error")


def positions_in(info: mne.Info) -> dict[str, Sequence[float]]:
    """Each channel's x, y and z, where MNE has them."""
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    return {
        name: xyz.tolist() for name, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()
    }
