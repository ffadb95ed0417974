"""Axes of time and of bands, alike for ``explain`` and for a run's sweep."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mibench._labels import Band, band_label
from mibench.analyses.audit._control_signals import is_muscle

Legend = list[tuple[Artist, str]]

_MOST_UPRIGHT = 9


def chance_line(axes: Axes, level: float) -> Legend:
    """Draw it, and keep it in view."""
    line = axes.axhline(level, color="#D55E00", ls=":", lw=1.2)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], level - 0.02))
    return [(line, "chance")]


def time_axis(axes: Axes) -> Legend:
    """The points lie at their windows' centres."""
    axes.set_xlabel("centre of the window (s from the marker)")
    return marker_line(axes)


def marker_line(axes: Axes) -> Legend:
    """At time 0."""
    return [(axes.axvline(0, color="0.3", lw=0.8), "marker")]


def band_axis(axes: Axes, bands: Sequence[Band | None]) -> Legend:
    """The points lie at 0, 1, 2 and so on."""
    slant = 45 if len(bands) > _MOST_UPRIGHT else 0
    axes.set_xticks(range(len(bands)), list(map(band_label, bands)), fontsize=8, rotation=slant)
    axes.set_xlim(-0.5, len(bands) - 0.5)
    axes.set_xlabel("band (Hz)")
    shades = [
        axes.axvspan(number - 0.5, number + 0.5, color="#E69F00", alpha=0.15, lw=0)
        for number, band in enumerate(bands)
        if is_muscle(band)
    ]
    return [(shade, "muscle range") for shade in shades[:1]]


def legend_below(figure: Figure, entries: Legend, columns: int = 4) -> None:
    """One legend for all the panels."""
    unique = {label: handle for handle, label in entries}
    look = {"ncols": columns, "frameon": False, "fontsize": 8}
    figure.legend(unique.values(), unique, loc="outside lower center", **look)
