"""Charts that the browser draws. A page can hold hundreds, which matplotlib is too slow for."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib.image import imsave
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

WIDTH, HEIGHT = 200, 120  # of the area inside the axes


class Line(NamedTuple):
    points: str
    colour: str


class Chart(NamedTuple):
    """Ticks are places and their labels. ``draw`` puts the same on matplotlib's axes."""

    title: str
    x_label: str
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    draw: Callable[[Any], object]
    lines: Sequence[Line] = ()
    image: str = ""


def line_chart(
    title: str, x_label: str, x: Floats, curves: Floats, colours: Sequence[str], extent: Floats
) -> Chart:
    """The vertical axis spans ``extent``."""
    across, up = _Axis(x, 0, WIDTH), _Axis(extent, HEIGHT, 0)
    lines = [
        Line(" ".join(map("{:.0f},{:.1f}".format, across(x), up(curve))), colour)
        for curve, colour in zip(curves, colours, strict=True)
    ]

    def draw(axes: Any) -> None:
        for curve, colour in zip(curves, colours, strict=True):
            axes.plot(x, curve, color=colour)

    return Chart(title, x_label, across.ticks(), up.ticks(), draw, lines)


def heat_map(title: str, x_label: str, count: int, shares: Floats, rows: Sequence[str]) -> Chart:
    """``shares`` run from 0 to 1, and their columns cover ``count`` things."""
    imsave(
        picture := BytesIO(),
        shares,
        vmin=0,
        vmax=1,
        cmap="viridis",
        metadata={"Software": "mibench"},
    )
    named = range(0, len(rows), -(-len(rows) // 12))
    y_ticks = [(round((row + 0.5) * HEIGHT / len(rows), 1), rows[row][:7]) for row in named]
    image = f"data:image/png;base64,{b64encode(picture.getvalue()).decode()}"

    def draw(axes: Any) -> None:
        extent = (0.5, count + 0.5, len(rows) - 0.5, -0.5)
        axes.imshow(shares, vmin=0, vmax=1, cmap="viridis", aspect="auto", extent=extent)
        axes.set_yticks(named, [label for _, label in y_ticks])

    x_ticks = _Axis(np.array([0.5, count + 0.5]), 0, WIDTH).ticks()
    return Chart(title, x_label, x_ticks, y_ticks, draw, (), image)


class _Axis:
    def __init__(self, values: Floats, start: float, end: float) -> None:
        low, high = float(values.min()), float(values.max())
        self._span, self._ends = (low, high) if high > low else (low - 1, low + 1), (start, end)

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self._span, self._ends))

    def ticks(self) -> list[tuple[float, str]]:
        values = np.asarray(MaxNLocator(6, steps=[1, 2, 5]).tick_values(*self._span))
        values = values[(values >= self._span[0]) & (values <= self._span[1])]
        return [(round(at, 1), f"{v:g}") for at, v in zip(self(values), values, strict=True)]
