"""A recipe: everything that decides how a dataset's recordings become trials."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from mibench._errors import InputError
from mibench._keys import Contrast, RecipeKey
from mibench._labels import Band, Window, band_label, window_label
from mibench.data._card import Card
from mibench.paradigms._steps import learns, resolve_steps


@dataclass(frozen=True)
class Recipe:
    """What a run may vary on top of a card."""

    band: Band | None
    window: Window | None
    channels: tuple[str, ...] | None = None
    #: Those whose classes no fitted step may tell apart. Without any, each task is a class.
    contrasts: tuple[Contrast, ...] = ()
    #: With these, each is applied in turn, and the trials get a last axis. ``band`` spans them.
    bank: tuple[Band, ...] = ()
    #: The recipe whose amplitudes decide on rejection, so that both keep the same trials.
    judge: "Recipe | None" = None
    #: Seconds of signal to keep before and after each trial. They cost no trial.
    margins: tuple[float, float] | None = None
    is_inspected: bool = False  # its trials' peaks are wanted, although none may be rejected
    is_viewed: bool = True  # the page may show its signal

    @classmethod
    def of(cls, card: Card) -> Self:
        """The card's own settings."""
        # For arrays, the card's channels are the rows' names rather than a choice among them.
        chosen = None if card.arrays or not card.channels else tuple(card.channels)
        return cls(card.band, card.window, chosen)

    def serving(self, card: Card, contrasts: Iterable[Contrast]) -> Self:
        """The recipe for these contrasts. They shape the trials only if a step learns."""
        return replace(self, contrasts=tuple(contrasts)) if self.learning_steps(card) else self

    def learning_steps(self, card: Card) -> list[str]:
        """The names of the steps that are fitted to the signal."""
        return [name for name, _ in self.steps(card) if learns(name)]

    def steps(self, card: Card) -> list[tuple[str, dict[str, Any]]]:
        """The card's steps, checked, with this band among them."""
        try:
            return resolve_steps(card.steps, self.band)
        except InputError as error:
            raise InputError(f"{card.name}: {error}") from None

    def applied_band(self, card: Card) -> Band:
        """What passes all of its filters."""
        bands = [own["edges"] for name, own in self.steps(card) if name == "band" and own["edges"]]
        lows, highs = ([band[side] for band in bands if band[side]] for side in (0, 1))
        return max(lows, default=None), min(highs, default=None)

    @property
    def key(self) -> RecipeKey:
        """The recipe's columns in the results."""
        channels = ",".join(self.channels) if self.channels else "all"
        bands = ",".join(map(band_label, self.bank or [self.band]))
        return RecipeKey(bands, window_label(self.window), channels)

    def describe(self, card: Card) -> list[Any]:
        """All that shapes the trials, and nothing else of the card, for content keys."""
        described = {"root", "files", "subjects", "sessions", "runs", "contrasts", "protocol"}
        described |= {"exclude", "participants"}
        described |= {"simulation"}  # a source's content hash covers it, subject by subject
        described |= {"name", "cohort", "description", "citation", "licence", "band", "window"}
        contrasts = list(map(str, self.contrasts))
        keys = [recipe.key.as_row() for recipe in (self, self.judge) if recipe]
        return [
            card.model_dump(mode="json", exclude=described),
            *keys,
            contrasts,
            self.margins,
            self.is_viewed,
        ]
