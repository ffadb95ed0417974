"""What a reader of the results should know. Code goes by a note's fields, never by its text."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from mibench._english import listed

# Text that folders without codes have stored. Never reword it.
_UNCODED_ORDER = "Class follows recording order"
_UNCODED_ADVICE = " Set max_search_trials=None to search on all."


@dataclass(frozen=True)
class Note:
    """A remark on a score, or a warning about a dataset.

    Attributes
    ----------
    code : str
        Its kind. It is empty where an older folder has only the text.
    message : str
    dataset : str
    subjects : sequence of str
        Whom it concerns; none means all.
    concerns : sequence of mapping
        The scores that it concerns, as values of their key columns; none means all.
    metrics : sequence of str
        The metrics that it bears on; none means all.
    brief : str
        What a caption quotes, where that is less than the message.
    """

    code: str
    message: str
    dataset: str = ""
    subjects: Sequence[str] = ()
    concerns: Sequence[Mapping[str, Any]] = ()
    metrics: Sequence[str] = ()
    brief: str = ""

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Read an entry of a manifest's ``warnings``, or of a cell's ``notes``."""
        known = {field.name: entry[field.name] for field in fields(cls) if field.name in entry}
        return cls(known.pop("code", ""), **known)

    @property
    def sentence(self) -> str:
        """The message, after whom it concerns."""
        whom = f", subject {listed(self.subjects)}" if self.subjects else ""
        return f"{self.dataset}{whom}: {self.message}"

    def bears_on(self, metric: str) -> bool:
        """Whether a reader of that metric should know."""
        return not self.metrics or metric in self.metrics

    def to_json(self) -> dict[str, Any]:
        """Leave out the empty fields, but for those that every dataset's warning has."""
        kept = ("subjects",) if self.dataset else ()
        return {
            name: value if isinstance(value, str) else list(value)
            for name, value in vars(self).items()
            if value or name in kept
        }


def write_notes(notes: Iterable[Note]) -> str:
    """Give the text of a cell's ``notes`` column."""
    entries = [note.to_json() for note in notes]
    return json.dumps(entries, ensure_ascii=False) if entries else ""


def read_notes(notes: str, reason: str) -> list[Note]:
    """Read a cell's ``notes``. In a table without them, its ``reason`` is one note."""
    with suppress(ValueError, TypeError):  # others' tables may have free text under that name
        if notes and (found := [Note.from_json(entry) for entry in json.loads(notes)]):
            return found
    return [Note("", reason, brief=reason.replace(_UNCODED_ADVICE, ""))] if reason else []


def read_warnings(manifest: Mapping[str, Any]) -> list[Note]:
    """Read a manifest's ``warnings``, and give an older folder's order warning its code."""
    notes = map(Note.from_json, manifest.get("warnings") or ())
    return [
        replace(note, code="order")
        if not note.code and note.message.startswith(_UNCODED_ORDER)
        else note
        for note in notes
    ]
