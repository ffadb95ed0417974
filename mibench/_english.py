"""Counts and lists in sentences."""

from collections.abc import Iterable


def plural(noun: str, count: int) -> str:
    """The noun as it stands after this count."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """As in ``1 trial`` and ``2 trials``."""
    return f"{count} {plural(noun, count)}"


def listed(items: Iterable[object], most: int | None = None) -> str:
    """Name the first few, and count the rest."""
    names = list(map(str, items))
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if most and len(names) > most else shown


def sentences(*parts: str | None) -> str:
    """Join those that say something."""
    return " ".join(filter(None, parts))
