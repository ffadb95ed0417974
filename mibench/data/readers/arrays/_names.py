"""The names that labs and toolboxes give their arrays, and the words in a name."""

import re
from functools import lru_cache

# Each pattern is matched against a name's last field, in lower case and without separators.
SIGNAL = r"x|s|cnt|dat|samples|trials?|epo(chs?)?|(raw|eeg)*(data|eeg|signals?|raw)"
RATE = r"sfreq|fs|srate|sr|fsamp(le)?|rate|samp(le|ling)?(rate|freq(uency)?)(hz)?"
CHANNELS = r"(eeg)?(ch|chan|channel|electrode)s?(names?|labels?|list)?|clab"
#: Of files beside a recording. Within a file, names are known by their look.
CHANNEL_LISTS = rf"{CHANNELS}|montage|columns|header|(sensor|elec)s?(names?|labels?)?"
CHANNEL_TYPES = r"(ch|chan|channel)s?types?"
CLASS_NAMES = r"(class|label|target|condition)(es|s)?(names?)?"
TIMES = r"t|times?|(sample)?time(s|stamps?|vec|vector|axis|points)?(s|ms)?"
START = r"[tx]min|t0"
GROUPS = r"groups?"
FLAGS = r"art[ie]facts?(selection)?|(is)?(bad|rejected)(trials?)?"
PEOPLE_OR_DAYS = r"(subj(ect)?|participant|session)s?(ids?)?"
UNIT = r"y?units?"
SCALE = r"(scale|gain|resolution)([mun]?v)|scale|scalefactor|scaling|resolution"
#: The likeliest first. The first two name nothing but labels.
LABELS = (
    r"y(dec|class|logic|true|onehot)?",
    r"(?!ch|elec|n).*labels?",
    r"(?!ch|elec|n).*(label|class|target|condition).*|conds?|trialinfo|tasks?",
    r"(event|marker|mrk|stim|stimulus|trig|trigger|cue)s?(types?|codes?|ids?|values?)?"
    r"|e?typ|types?|codes?|values?|desc(ription)?|toe",
)
#: A classifier's output, which is never taken for the labels by its name.
PREDICTIONS = r".*(pred|estimat|decoded|classified|guess|output).*"
#: The first line of a list of names.
HEADINGS = rf"{CHANNEL_LISTS}|{CLASS_NAMES}|{LABELS[0]}|names?"
#: Where trials start, which may be before their cues.
TRIAL_STARTS = r"trials?|trig"
#: Onsets whose name says that they count samples.
POSITIONS = (
    r"(?!ch|elec|[xyz]pos).*(pos|positions?|latency|latencies|samples?|idx|index|indices)"
    rf"|{TRIAL_STARTS}"
)
ONSETS = (
    POSITIONS,
    r".*(onsets?|starts?|times?|timestamps?)(s|sec|seconds|ms)?|t",
    r"(event|marker|mrk|stim|trigger|cue)s?",
)
ENDS = r".*(end|stop|offset)s?(times?|samples?|idx|pos)?"
#: What has a value for each trial or channel, and is no class.
NO_LABELS = rf"{GROUPS}|{FLAGS}|{PEOPLE_OR_DAYS}|(ch|elec|run|block|fold|split|dur).*"

#: In the order in which such parts are recorded.
SPLITS = (
    *("calib", "calibration", "train", "training", "tr", "val", "valid", "validation"),
    *("test", "testing", "te", "eval", "evaluation"),
)
RUN_WORDS = frozenset({"run", "session", "sess", "block", "part", "trial"})
#: Words that say what kind of samples an array or a file holds, and not whose or of which class.
SIGNAL_WORDS = frozenset(
    re.findall(
        r"\w+",
        "x data dat cnt eeg emg eog ecg meg signal signals sig samples trials epochs epo features "
        "inputs raw filt filtered clean cleaned preprocessed processed norm normalized ica",
    )
)

_WORD = re.compile(
    r"(?i:train(?:ing)?|test(?:ing)?)|[A-Z]+(?![a-z])|[^\W\d_](?:(?!train|test)[^\W\dA-Z_])*|\d+"
)


@lru_cache(maxsize=2**16)
def words(name: str) -> tuple[str, ...]:
    """``Xtrain_S01`` is x, train, s and 1."""
    return tuple(str(int(w)) if w.isdecimal() else w.lower() for w in _WORD.findall(name))


def is_tag(word: str) -> bool:
    """Whether a word tells the parts of a file apart, as ``test`` and ``2`` do."""
    return word in SPLITS or word.isdecimal()


def is_named(name: str, pattern: str) -> bool:
    """Whether a name's last field fits, with or without its tags: ``epo.y_train`` is a ``y``."""
    field = words(name.rpartition(".")[2])
    untagged = [word for word in field if not is_tag(word)]
    if len(untagged) < len(field):
        untagged = [word for word in untagged if word not in RUN_WORDS] or untagged
    return any(re.fullmatch(pattern, "".join(spelling)) for spelling in (field, untagged))


def rank(name: str, patterns: tuple[str, ...]) -> int:
    """The place of the first pattern that a name fits; past the last if it fits none."""
    return next((n for n, pattern in enumerate(patterns) if is_named(name, pattern)), len(patterns))


def distance(name: str, other: str) -> tuple[int, int]:
    """How many structs lead up from ``other`` to one that holds ``name``, and then down to it."""
    down, up = name.split(".")[:-1], other.split(".")[:-1]
    while down and up and down[0] == up[0]:
        down, up = down[1:], up[1:]
    return len(up), len(down)
