"""Figures, drawn without pyplot so that the caller's backend and open figures are untouched."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from mibench._errors import InputError
from mibench._files import replacing

WIDTH = 5.2  # inches: text stays legible when a phone shrinks the figure
WIDE = 7.0  # for several panels, or a long curve
MARKERS = ("o", "s", "^", "D", "v", "P")
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")  # Okabe and Ito
_DPI, _PRINT_DPI = 110, 200
_UNSTAMPED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_LONGEST_LABEL = 24
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser has glyphs that matplotlib's font lacks
    "svg.hashsalt": "mibench",
    "svg.image_inline": True,
}


@contextmanager
def styled(theme: Literal["white", "whitegrid", "ticks"] = "ticks") -> Iterator[None]:
    """Draw or save in the reports' style, whatever the caller's own settings are."""
    with mpl.rc_context({**sns.axes_style(theme), **_STYLE}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class _ShownFigure(Figure):
    """A notebook shows a figure unasked only if pyplot has been used."""

    def _repr_png_(self) -> bytes:
        with styled():
            self.savefig(image := io.BytesIO(), format="png", dpi=_DPI)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this many inches, which pyplot does not know of."""
    figure = _ShownFigure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def with_note(figure: Figure, note: str) -> Figure:
    """Make the figure taller, and write the note below all that it had."""
    width, height = figure.get_size_inches()
    text = textwrap.fill(_printable(note), int(15.5 * width))
    added = 0.12 + 0.14 * (text.count("\n") + 1)
    low = added / (height + added)
    with styled():
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        anchors = [
            own.get_bbox_to_anchor().transformed(figure.transFigure.inverted())
            for own in figure.legends
        ]
        figure.set_size_inches(width, height + added)
        raised = Affine2D().scale(1, 1 - low).translate(0, low)
        for axes in figure.axes:
            axes.set_position(axes.get_position(original=True).transformed(raised))
        for legend, anchor in zip(figure.legends, anchors, strict=True):
            legend.set_bbox_to_anchor(anchor.transformed(raised))
        for own in figure.texts:
            own.set_y(low + (1 - low) * own.get_position()[1])
        figure.text(0.02, 0.06 / (height + added), text, size=8, color="#9C3D00", va="bottom")
    return figure


def format_of(path: Path) -> str:
    """The format that a file's ending asks for."""
    if (form := path.suffix[1:].lower()) not in _UNSTAMPED:
        raise InputError(f"{path}: a figure's file must end in .png, .pdf or .svg.")
    return form


def save(figure: Figure, path: Path) -> None:
    """Write it, whole or not at all, and alike on every day."""
    form = format_of(path)
    dpi = _PRINT_DPI if form == "png" else None
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with styled(), mpl.rc_context({"pdf.fonttype": 42}), replacing(path) as scratch:
        figure.savefig(scratch, format=form, dpi=dpi, metadata=_UNSTAMPED[form])


def image_url(figure: Figure) -> str:
    """Encode a figure as a data URL: PNG if it has raster parts, and otherwise SVG."""
    raster = any(
        axes.images or any(part.get_rasterized() for part in axes.collections)
        for axes in figure.axes
    )
    with styled():
        return _encode(figure, "png" if raster else "svg")


def _encode(figure: Figure, form: Literal["png", "svg"]) -> str:
    image = io.BytesIO()
    unstamped = dict.fromkeys(["Date", "Creator"] if form == "svg" else ["Software"])
    figure.savefig(image, format=form, dpi=_DPI, metadata=unstamped)
    media = "svg+xml" if form == "svg" else form
    return f"data:image/{media};base64,{base64.b64encode(image.getvalue()).decode()}"


def short_labels(names: Iterable[object]) -> list[str]:
    """Names that fit beside an axis."""
    texts = (re.sub(r"[\x00-\x1f]", " ", str(name)) for name in names)  # XML forbids these
    half = _LONGEST_LABEL // 2
    return [
        text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"
        for text in texts
    ]


def faintness(n_subjects: int) -> float:
    """The opacity of a subject's dots and lines."""
    return float(np.clip(2 / np.sqrt(n_subjects), 0.15, 0.7))


def fitted_title(title: str, simulated: bool) -> str:
    """Wrap a title to a figure's width, with the mark of simulated data."""
    text = _printable(title)
    return textwrap.fill(marked(textwrap.shorten(text, 200, placeholder="…"), simulated), 66)


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)


def marked(label: str, simulated: bool) -> str:
    """A label, with the mark of simulated data."""
    return f"{label} (SIMULATED)" if simulated else label
