"""A table of events as text, and what its columns' names say."""

import re
from pathlib import Path

from mibench._delimited import MISSING, Rows, rows_in
from mibench._text import table_text

_WHEN = r"onsets?|start|latency|time|t|position"
_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(?:econds?)?",
    "samples": r"samples?(?: (?:index|number))?",
}
CLOCK = r"(?:lsl |unix )?time ?stamps?"
_ANY_UNIT = "|".join(_UNITS.values())
_ONSET = re.compile(rf"(?:(?:{_WHEN})(?: time)?|{CLOCK})(?: (?:in )?(?:{_ANY_UNIT}))?|{_ANY_UNIT}")
_LABEL = re.compile(
    r"trial type|(marker|label|event|class|cond|task|trig|stim|desc).*|value|type|code"
)
_BOOKKEEPING = re.compile(
    r".*\b(this (rep|trial|n|index|row).*|ran|order|count|cycle|sample|row|id|index|nr|no|num"
    r"|number|keys?|resp|response|corr|correct|acc|accuracy|rt|duration|delay|error|iti|isi|jitter"
    r"|started|stopped|onset|offset|time|timestamp|latency|date)\b.*"
    r"|(trial|block|run|session|rep|repetition)s?( list)?|practice|procedure.*|running.*"
)
_HAS_WORD = re.compile(r"[^\W\d_eE]")
_FRAME = re.compile(r"(?s)\*\*\* LogFrame Start \*\*\*(.*?)\*\*\* LogFrame End")


def read_event_rows(file: Path, onset_column: str | None = None) -> Rows:
    """Read a table of events, or the text file that E-Prime writes in place of one."""
    text = table_text(file)
    if frames := _FRAME.findall(text):
        trials = [dict(re.findall(r"(?m)^\s*([^:\n]+):[ \t]*(.*?)\r?$", frame)) for frame in frames]
        header = list(dict.fromkeys(name for trial in trials for name in trial))
        return Rows(header, [[trial.get(n, "") for n in header] for trial in trials], "\t", [])
    wanted = words(split_unit(onset_column)[0]) if onset_column else None

    def is_key(name: str) -> bool:
        if not _HAS_WORD.search(name) and not wanted:  # most cells of a table of samples
            return False
        # A name with spaces may be a whole line, split by the wrong separator.
        return is_onset(name) or words(name) == wanted or (" " not in name and may_be_onset(name))

    return rows_in(text, file, is_key)


def cells(table: Rows, name: str) -> list[str]:
    """One column's cells."""
    place = table.header.index(name)
    return [row[place] for row in table.rows]


def is_empty(cell: str) -> bool:
    """Whether a cell holds no time. PsychoPy writes ``None``, and E-Prime ``?``."""
    return cell.strip().lower() in (*MISSING, "?")


def words(name: str) -> str:
    """A name in lower case, with spaces between its words."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def unit_in(name: str) -> str | None:
    """The unit with which a name ends."""
    matches = (unit for unit, word in _UNITS.items() if re.search(rf"\b(?:{word})$", words(name)))
    return next(matches, None)


def split_unit(asked: str) -> tuple[str, str | None]:
    """The name and the unit in a card's ``onset_column: cue (ms)``."""
    match = re.fullmatch(rf"(?i)(.+?)\s*\(({_ANY_UNIT})\)", asked.strip())
    return (match[1], unit_in(match[2])) if match else (asked, None)


def program_unit(name: str, header: list[str]) -> str | None:
    """The unit of a column of onsets, if it is named as some program names them."""
    if name.endswith(".started") or (name == "latency" and "marker_value" in header):
        return "s"  # PsychoPy; Emotiv
    if re.fullmatch(r".+\.(Onset|Start)Time(\[\w+\])?", name):
        return "ms"  # E-Prime
    opensesame = name.startswith("time_") and f"count_{name.removeprefix('time_')}" in header
    return "ms" if opensesame else None


def is_onset(name: str) -> bool:
    """Whether a name says by itself that its column holds the onsets."""
    return bool(_ONSET.fullmatch(words(name)))


def may_be_onset(name: str) -> bool:
    """Whether a name is that of the time at which anything began."""
    began = re.search(r"\b(onsets?|start|started|time|timestamp)\b", words(name))
    other = re.search(r"\b(offset|end|stop|finish|rt|rttime|duration|delay|error)\b", words(name))
    return is_onset(name) or bool(began and not other)


def is_label(name: str) -> bool:
    """Whether a name is a usual one for the markers."""
    return bool(_LABEL.fullmatch(words(name)))


def is_bookkeeping(name: str) -> bool:
    """Whether a name is that of a count, a time or a response, which are seldom the class."""
    return bool(_BOOKKEEPING.fullmatch(words(name)))
