"""A card's keys that a file has no use for. Whoever wrote one expects it to do something."""

from collections.abc import Collection

from mibench.data._card import Card

#: The keys that only some formats take, and which those are.
_FOR_SOME = {
    "arrays": ".mat, .npz and .npy files",
    "eeg_stream": "XDF",
    "marker_stream": "XDF",
    "bits": "Neuroscan's .cnt",
    "labels": "GDF",
}
_FOR_FILES = ("unit", "marker_column", "events", "onset_column", *_FOR_SOME)


def idle_key_warnings(card: Card | None, taken: Collection[str], what: str) -> list[str]:
    """Warn of each key that ``what`` does not take."""
    uses = {key: use for key, use in _FOR_SOME.items() if key not in taken}
    if card and not card.events:
        uses["onset_column"] = "a table that 'events' names"
    return [
        f"'{key}' has no effect on {what}: it is for {use}. Remove it from the card."
        for key, use in uses.items()
        if card and getattr(card, key)
    ]


def fileless_warnings(card: Card, what: str) -> list[str]:
    """Warn of each key that says how to read a file, where none is read."""
    return [
        f"'{key}' has no effect on {what}: it says how to read a file. Remove it."
        for key in _FOR_FILES
        if getattr(card, key)
    ]
