"""What a channel's name says: that it is no EEG, or how much it is like an electrode's."""

import re
from enum import Enum, auto
from functools import cache

from mibench.data._channels import bare_name, is_standard

#: The first that fits decides. Each is the kind of a channel, and the reason to leave it out.
_NOT_EEG = {
    "quality": r"(cq|eq|hsi|imp)([\s._].*)?|.*(quality|raw_?cq|imped|interpolated|headbandon).*",
    "band power": r"(pow|delta|theta|alpha|beta|gamma)[\s._].*",
    "eog": r".*eog.*|[lr]oc(-\w+)?|eye.*|[vh]eo[\s_-]?[udlr\d]?|[lis]o[12]",
    "emg": r".*emg.*|chin.*",
    "ecg": r".*e[ck]g.*",
    "trigger": r"(status|stim|sti\b|sti\d|trig|trg|mark|event|label|class|target|digital).*"
    r"|ttl.*|din\d+|mrk\d*",
    "motion": r"(mot|mag|quat|vel|pos)[\s._].*|(acc|gyr|veloc|position|cursor|joystick).*"
    r"|(v|vel|pos|mag)[xyz]",
    "counter": r"epoch|trial|block|run|session|subject|id|index",
    "other": r"(aux|counter|time|sample|packet|batt|resp|gsr|eda|temp|analog|photo|plet|ppg).*"
    r"|(erg|spo2|pulse|valid|pm[._]).*|.*\b(aux|index|counter)|[xyz](_dir)?",
}
_SITE = (
    r"(n|nfp|fp|afp|af|aff|f|ffc|fft|fc|ft|fcc|ftt|c|t|ccp|ttp|cp|tp|cpp|tpp|p|ppo|po|poo|o|oi|i"
    r"|faf|cfc|pcp|opo|cb|sp)(z|[1-9]|1[0-2])[habp']?|[am][12]"
)
_FILLERS = r"eeg|raw|pol|ch|chan|channel|ref|avg|av|car|le|ar|gnd|cms|\d+|[uµμ]v"
_NUMBERED = (
    r"((eeg|ch|chan|channel|column|electrode|elec|el|exg[\s._-]*chan(nel)?)[\s._:#-]*)*\d+"
    r"|(eeg[\s._:-]*|\d-)?[a-i][\s_-]?\d+|[lr]\d\d?[ab]?"
)


class Likeness(Enum):
    """How a name that gives no other kind stands to the names of electrodes."""

    SITE = auto()  # C3, C3-P3, CB1; or anything that calls itself EEG
    NUMBERED = auto()  # ch1, E128, B17
    UNKNOWN = auto()  # EXG7 too: an input that any electrode may be plugged into


@cache
def kind_in_name(name: str) -> str | None:
    """The kind of a channel whose name says that it is not EEG."""
    if is_standard(name):
        return None
    bare = bare_name(name)
    return next((kind for kind, form in _NOT_EEG.items() if re.fullmatch(form, bare, re.I)), None)


@cache
def likeness(name: str) -> Likeness:
    """Whether a name is that of a place on the scalp, of a numbered electrode, or neither."""
    if is_standard(name):
        return Likeness.SITE
    words = re.findall(r"[^\s._:()\[\]/-]+", name)
    sites = [word for word in words if not re.fullmatch(_FILLERS, word, re.I)]
    if sites and all(re.fullmatch(_SITE, word, re.I) for word in sites):
        return Likeness.SITE
    if any(re.fullmatch(_NUMBERED, form, re.I) for form in (name.strip(), bare_name(name))):
        return Likeness.NUMBERED
    return Likeness.SITE if _says_eeg(name) and not sites else Likeness.UNKNOWN


def _says_eeg(name: str) -> bool:
    """Whether a name starts with ``EEG``."""
    return name.strip().lower().startswith("eeg")


def is_bare_number(name: str) -> bool:
    """Whether a name only counts rows, as the names do that stand in where a file has none."""
    return bool(re.fullmatch(r"(?i)(ch|chan|channel|column|eeg)?[\s._-]*\d+", name.strip()))
