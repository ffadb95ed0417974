"""Which frequencies: the trials are filtered to each band in turn, as ``run --band`` does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mibench._errors import NotApplicableError
from mibench._labels import Band
from mibench.analyses.explain._question import Bench, Question, Row
from mibench.analyses.explain._time import Time
from mibench.data._card import Card
from mibench.pipelines._catalogue import BUILT_IN
from mibench.plans._conditions import Condition

USUAL_BANDS = ((1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45), (45, 60), (60, 75), (75, 110))


@dataclass(frozen=True)
class Bands(Question):
    bands: tuple[tuple[float, float], ...] = USUAL_BANDS

    name = "band"

    def conditions(self, asked: Condition, card: Card) -> list[Condition]:
        (entry,) = asked.pipelines
        if entry.own_band or (entry.is_built_in and BUILT_IN[entry.spec].has_bank):
            raise NotApplicableError(
                f"{entry.name} has bands of its own. Ask this of another pipeline."
            )
        listed = asked.listed
        if self.bands != USUAL_BANDS:  # they are the plan's, and all make one curve
            listed = replace(listed, band=card.band)
        # One band decides on rejection, so that all have the same trials.
        judge = listed if card.reject else None
        recipes = (
            replace(asked.recipe, band=band, judge=judge, is_viewed=False) for band in self.bands
        )
        return [
            replace(asked, recipe=recipe, ranked_under=listed)
            for recipe in recipes
            if _is_open(recipe.applied_band(card))
        ]

    def points(self, bench: Bench) -> Iterator[Row]:
        _require_carried(bench)
        return bench.plain_rows(band_point(bench.condition.recipe.band), bench.trials)


@dataclass(frozen=True)
class TimeByBand(Question):
    time: Time
    bands: Bands

    name = "time-band"

    def conditions(self, asked: Condition, card: Card) -> list[Condition]:
        narrow = self.bands.conditions(asked, card)
        return [wide for own in narrow for wide in self.time.conditions(own, card)]

    def points(self, bench: Bench) -> Iterator[Row]:
        _require_carried(bench)
        return (band_point(bench.condition.recipe.band) | row for row in self.time.points(bench))


def band_point(band: Band | None) -> Row:
    """The columns that name a band."""
    low, high = (float(edge or 0) for edge in band or ())
    return {"part": "band", "at": (low + high) / 2, "low": low, "high": high}


def _is_open(passed: Band) -> bool:
    """A card's own filters may leave nothing of a band."""
    return (passed[0] or 0) < (passed[1] or 0)


def _require_carried(bench: Bench) -> None:
    """A card may resample after it filters, and so remove the band unnoticed."""
    if band_point(bench.condition.recipe.band)["high"] >= (
        highest := bench.trials.layout.sfreq / 2
    ):
        raise NotApplicableError(f"The trials hold nothing above {highest:g} Hz.")
