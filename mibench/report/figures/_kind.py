"""What a kind of figure is made of, and the defaults that the kinds share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mibench._labels import Band
from mibench.analyses._glance import Glance, unpooled
from mibench.analyses._signals import Request, Summary
from mibench.paradigms._trials import Trials

Floats = NDArray[np.float64]


class Sketch(NamedTuple):
    """A figure, how it was made, and its numbers."""

    figure: Figure
    caption: str
    values: dict[str, Any]


class Kind(NamedTuple):
    """A figure of the signal. Only ``draw`` sees more than one subject."""

    title: str
    request: Callable[[Any, Glance], Request]
    summarise: Callable[[Any, Glance, Request, Trials], Summary]
    draw: Callable[[Any, dict[str, Summary]], Sketch]


def rows_of(trials: Trials, pool: str) -> NDArray[np.intp]:
    """The trials of a task, or of a pool of tasks."""
    return np.flatnonzero(np.isin(trials.index.columns["task"], unpooled([pool])))


def times_of(trials: Trials, start: float) -> Floats:
    """Each sample's time from the marker, for trials that were cut from ``start``."""
    sfreq = trials.index.sfreq
    return (round(start * sfreq) + np.arange(trials.samples.shape[2])) / sfreq


def stacked(summaries: dict[str, Summary], key: str) -> Floats:
    """One entry of every summary, with subjects as the first axis."""
    return np.array([summary[key] for summary in summaries.values()], dtype=float)


def shared_axes(summaries: dict[str, Summary]) -> dict[str, Any]:
    """What all these summaries agree in."""
    return dict(next(iter(summaries.values()))["axes"])


def hertz(band: Band | None) -> str:
    """Write a band for a reader."""
    low, high = band or (None, None)
    if low and high:
        return f"{low:g}-{high:g} Hz"
    return f"above {low:g} Hz" if low else f"below {high:g} Hz" if high else "all frequencies"


def edges(centres: Floats) -> tuple[float, float]:
    """The outer edges of evenly spaced cells."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half
