"""Lining file names up, to find the text that they share and the slots in which they differ."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

_TOKEN = re.compile(
    r"(?P<date>(?<!\d)(?:19|20)\d\d(?P<dash>[-._]?)[01]\d(?P=dash)[0-3]\d(?!\d))"
    r"|(?P<time>(?<!\d)[0-2]\d(?P<dot>[-.:])[0-5]\d(?P=dot)[0-5]\d(?!\d))"
    r"|(?P<entity>(?:(?<=sub-)|(?<=ses-)|(?<=run-)|(?<=acq-)|(?<=task-))[^\W_]+)"
    r"|(?P<number>[0-9]+)|(?P<word>[^\W0-9_]+)|(?P<mark>.)",
    re.DOTALL,
)
_CUES = {
    "subject": r"sub|subj|subject|sbj|participant|par|person|patient|user|pp|vp|id",
    "session": r"ses|sess|session|day|visit",
    "run": r"run|part|block|trial|rep|take",
    "task": r"task|class|label",
}
_INITIALS = {"s": "subject", "p": "subject", "d": "session", "r": "run"}
_NO_NAME = re.compile(
    r"(?i)(?<![a-z])(data(set)?|raw|eeg|recording|file|export|edf|bdf|csv|run|session|study)s?"
    r"(?![a-z])"
)
Token = tuple[str, str]  # kind, text


@dataclass
class Slot:
    """A place in the paths, and each file's text there."""

    values: list[str]
    kind: str  # date, time, entity, number or word
    cue: str | None = None  # the field that the text before it names
    certain: bool = False  # the cue is a word, not an initial
    in_folder: bool = False
    field: str | None = None

    @property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.values))

    @property
    def varies(self) -> bool:
        return len(self.distinct) > 1

    @property
    def width(self) -> int | None:
        widths = set(map(len, self.values))
        return widths.pop() if len(widths) == 1 else None


def without_suffix(path: Path) -> Path:
    """Drop the extension; ``.fif.gz`` is one."""
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).with_suffix("")


def outline(path: Path) -> tuple[str, ...]:
    """The order of text and numbers in a path, which the files of one study share."""
    codes = {"word": "t", "mark": "t"}
    return tuple(
        re.sub("t+", "t", "".join(codes.get(kind, "n") for kind, _ in _tokens(part)))
        for part in without_suffix(path).parts
    )


def line_up(paths: Sequence[Path]) -> list[str | Slot]:
    """Split paths of one depth, without their extensions, into shared text and slots."""
    levels = list(zip(*(without_suffix(path).parts for path in paths), strict=True))
    pieces: list[str | Slot] = []
    for depth, names in enumerate(levels, start=1):
        before, level = "", list[str | Slot]()
        for column in _columns([_tokens(name) for name in names]):
            slot = Slot([text for _, text in column], column[0][0], in_folder=depth < len(levels))
            _read_cue(slot, before)
            shared = len({value.casefold() for value in slot.values}) == 1
            if shared and (slot.kind in ("word", "mark") or not slot.cue):
                before += slot.values[0]
                level.append(slot.values[0])
                continue
            last = level[-1] if level else None
            if isinstance(last, Slot) and not (last.kind == "number" and last.width):
                # P1 and C1 are two names, and share no subject 1.
                last.values = [a + b for a, b in zip(last.values, slot.values, strict=True)]
                last.kind = "word"
            else:
                level.append(slot)
            before = ""
        pieces += [*level, "/"]
    return pieces[:-1]


def name_lone_subject(pieces: list[str | Slot], n_files: int) -> list[str | Slot]:
    """Where no slot is the subject, take the innermost folder that could be a person's name."""
    if any(isinstance(piece, Slot) and piece.field == "subject" for piece in pieces):
        return pieces
    ends = [index for index, piece in enumerate(pieces) if piece == "/"]
    for before, end in reversed(list(pairwise([-1, *ends]))):
        texts = [piece for piece in pieces[before + 1 : end] if isinstance(piece, str)]
        name = "".join(texts)
        if len(texts) == end - before - 1 and not _NO_NAME.search(name):
            slot = Slot([name] * n_files, "word", in_folder=True, field="subject")
            return [*pieces[: before + 1], slot, *pieces[end:]]
    return pieces


def _tokens(name: str) -> list[Token]:
    return [(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(name)]


def _read_cue(slot: Slot, before: str) -> None:
    word = re.search(r"([A-Z]?[a-z]+|[A-Z]+)[-_ .]*$", before)
    if not word or slot.kind in ("mark", "time"):
        return
    cue = word[1].lower()
    slot.cue = next((name for name, cues in _CUES.items() if re.fullmatch(cues, cue)), None)
    slot.certain = slot.cue is not None
    if slot.cue is None and slot.kind == "number":
        slot.cue = _INITIALS.get(cue)


def _columns(names: list[list[Token]]) -> list[list[Token]]:
    """Match tokens from both ends; what cannot be matched in the middle becomes one column."""
    if not any(names):
        return []
    if len({tuple(text if kind == "mark" else kind for kind, text in name) for name in names}) == 1:
        return [list(column) for column in zip(*names, strict=True)]
    if all(len(name) > 1 for name in names):
        first, last = [name[0] for name in names], [name[-1] for name in names]
        if _matched(first):
            return [first, *_columns([name[1:] for name in names])]
        if _matched(last):
            return [*_columns([name[:-1] for name in names]), last]
        gap = ("mark", "_")
        if all(gap in name[1:-1] for name in names):
            heads = [name[: name.index(gap, 1)] for name in names]
            tails = [name[name.index(gap, 1) + 1 :] for name in names]
            # "anna_left_hand" and "bob_feet" part after the name; "left_hand" and "feet" do not.
            return [*_columns(heads), [gap] * len(names), *_columns(tails)]
    return [[("word", "".join(text for _, text in name)) for name in names]]


def _matched(column: list[Token]) -> bool:
    return (
        len({text.casefold() if kind in ("word", "mark") else kind for kind, text in column}) == 1
    )
