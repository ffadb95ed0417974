"""What datasets must agree on where a scheme trains on one and tests on another."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._keys import Contrast
from mibench.data._card import Card
from mibench.schemes._cross_dataset import names_datasets


def named_in(side: str) -> list[str]:
    """The names in ``dataset=A,B``."""
    terms = (term.partition("=")[2] for term in side.split(";"))
    return [name.strip() for term in terms for name in term.split(",") if name.strip()]


def sides(settings: Mapping[str, Any], given_as: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Give ``train`` and ``test`` as cards' names. ``given_as`` has what the plan calls each.

    A side that is missing is all the others. With neither, each dataset is left out in turn.
    """
    found = {side: _cards(text, given_as) for side, text in settings.items()}
    named = {name for names in found.values() for name in names}
    rest = tuple(sorted(given_as.keys() - named))
    train, test = found.get("train", rest), found.get("test", rest)
    if not test or any(not set(train) - {name} for name in test):
        raise InputError(
            "cross-dataset needs one dataset to train on and another to test, as in "
            "--dataset A --dataset B --train dataset=A --test dataset=B."
        )
    return {"train": train, "test": test}


def shared_contrasts(cards: Sequence[Card]) -> list[Contrast]:
    """The first card's own contrasts, where all have their tasks; else all the shared tasks."""
    tasks = set.intersection(*(set(card.tasks) for card in cards))
    if len(tasks) < 2:
        own = "; ".join(f"{card.name} has {listed(card.tasks)}" for card in cards)
        raise InputError(
            f"The datasets need two tasks in common, and {own}. "
            "Give the same task the same name in each card's 'tasks'."
        )
    usual = [contrast for contrast in cards[0].default_contrasts if set(contrast.tasks) <= tasks]
    return usual or [Contrast.parse(",".join(tasks))]


def _cards(side: str, given_as: Mapping[str, Any]) -> tuple[str, ...]:
    if not (names_datasets(side) and named_in(side)):
        raise InputError(f"cross-dataset cannot use '{side}'. Write it as dataset=NAME.")
    if (whole := side.partition("=")[2]) in given_as:  # a card's name may hold a comma
        return (whole,)
    spellings = {
        spelling: name
        for name, given in given_as.items()
        if isinstance(given, str | Path)
        for spelling in (Path(given).stem, Path(given).name, str(given))
    } | {name: name for name in given_as}
    for name in named_in(side):
        if name not in spellings:
            raise InputError(f"'{side}': {unknown('dataset', name, given_as)}")
    return tuple(sorted({spellings[name] for name in named_in(side)}))
