"""A card in the making, and its text."""

import json
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import yaml

from mibench._english import listed

_ORDER = (
    *("name", "simulated", "root", "files", "subjects", "sessions", "runs", "events"),
    *("onset_column", "marker_column", "labels", "arrays", "sfreq", "unit", "channels"),
    *("channel_types", "tasks", "window", "include_end", "slices", "band"),
)


@dataclass
class Draft:
    """A card's values, the reason for each guess, and what the files could not settle."""

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    #: Each task's name, marker, and remark, and whether it is used or commented out.
    tasks: list[tuple[str, str, str, bool]] = field(default_factory=list)

    def set(self, key: str, value: Any, reason: str = "") -> None:
        self.values[key], self.reasons[key] = value, reason

    def text(self) -> str:
        """The card as commented YAML."""
        lines = _comment("Written by 'mibench import'. Its values are guesses: edit them freely.")
        for doubt in self.doubts:
            lines += _comment(f"CHECK: {doubt}")
        return "\n".join([*lines, "", self.guesses()])

    def guesses(self) -> str:
        """The card below its opening comments."""
        lines = []
        for key in _ORDER:
            lines += _comment(self.reasons.get(key, ""))
            if key == "tasks" and self.tasks:
                lines.append("tasks:")
                for name, marker, remark, used in self.tasks:
                    line = f"{_yaml(name)}: {_yaml(marker)}  # {_printable(remark)}"
                    lines.append(f"  {line}" if used else f"  # {line}")
            elif key in self.values:
                lines.append(f"{key}: {_yaml(self.values[key])}")
        return "\n".join(lines) + "\n"


def some(items: Iterable[object]) -> str:
    """List the first few."""
    return listed(items, 6)


def _yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"[A-Za-z]\w*", value) and yaml.safe_load(value) == value:
        return value
    return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _comment(text: str) -> list[str]:
    lines = textwrap.wrap(_printable(text), 98, break_long_words=False, break_on_hyphens=False)
    return [f"# {line}" for line in lines]
