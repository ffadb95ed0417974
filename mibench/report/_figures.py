"""Figures, drawn without pyplot so that the caller's backend and open figures are untouched."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mibench.stats._leaderboard import Ranking

WIDTH = 5.2  # inches: text stays legible when a phone shrinks the figure
MARKERS = ("o", "s", "^", "D", "v", "P")
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")  # Okabe and Ito
_DPI = 110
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


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this many inches, which pyplot does not know of."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def image_url(figure: Figure) -> str:
    """Encode a figure as a data URL: PNG if it has raster parts, and otherwise SVG."""
    raster = any(
        axes.images or any(part.get_rasterized() for part in axes.collections)
        for axes in figure.axes
    )
    with styled():
        return _encode(figure, "png" if raster else "svg")


def subject_figure(ranking: Ranking) -> str:
    """Draw each subject's score for each pipeline, and return an SVG image as a data URL."""
    scores = ranking.by_subject
    few = scores.shape[1] <= len(MARKERS)
    with styled("whitegrid" if few else "white"):
        row_height = 0.28 if len(scores) <= 30 else 0.16
        figure = new_figure(WIDTH, 1.9 + row_height * len(scores))
        axes = figure.subplots()
        label = short_labels([ranking.metric])[0] + (" (SIMULATED)" if ranking.simulated else "")
        if few:
            _dots(axes, scores, _chance(ranking), label)
        else:
            _grid(axes, scores, label)
        axes.set_yticks(range(len(scores)), short_labels(scores.index))
        axes.set(ylabel="subject", ylim=(len(scores) - 0.5, -0.5))
        return _encode(figure, "svg")


def _encode(figure: Figure, form: Literal["png", "svg"]) -> str:
    image = io.BytesIO()
    unstamped = dict.fromkeys(["Date", "Creator"] if form == "svg" else ["Software"])
    figure.savefig(image, format=form, dpi=_DPI, metadata=unstamped)
    media = "svg+xml" if form == "svg" else form
    return f"data:image/{media};base64,{base64.b64encode(image.getvalue()).decode()}"


def _dots(axes: Axes, scores: pd.DataFrame, chance: float, label: str) -> None:
    names, handles = short_labels(scores.columns), []
    for index, name in enumerate(scores):
        # A small offset keeps equal scores from hiding each other.
        rows = np.arange(len(scores)) + 0.1 * (index - (len(names) - 1) / 2)
        values = scores[name].to_numpy()
        sns.scatterplot(x=values, y=rows, color=COLOURS[index], marker=MARKERS[index], ax=axes)
        handles.append(axes.collections[-1])
    lines = [] if np.isnan(chance) else [axes.axvline(chance, color="0.35", ls="--", lw=1)]
    axes.set_xlabel(label)
    axes.figure.legend(
        [*handles, *lines],
        names + ["chance"] * len(lines),
        loc="outside upper center",
        ncols=3 if max(map(len, names)) <= 14 else 2,
        frameon=False,
    )


def _grid(axes: Axes, scores: pd.DataFrame, label: str) -> None:
    """Colour a grid, for more pipelines than colours can tell apart."""
    colours = sns.color_palette("cividis", as_cmap=True)
    image = axes.imshow(scores.to_numpy(), cmap=colours, aspect="auto", interpolation="none")
    axes.set_xticks(range(scores.shape[1]), short_labels(scores.columns), rotation=90)
    axes.xaxis.tick_top()
    axes.figure.colorbar(
        image, ax=axes, label=label, shrink=min(1, 20 / len(scores)), anchor=(0, 1)
    )


def _chance(ranking: Ranking) -> float:
    levels = {"roc_auc": 0.5, "kappa": 0.0, "accuracy": ranking.table["chance_level"].iloc[0]}
    return float(levels.get(ranking.metric, np.nan))


def short_labels(names: Iterable[object]) -> list[str]:
    """Names that fit beside an axis."""
    texts = (re.sub(r"[\x00-\x1f]", " ", str(name)) for name in names)  # XML forbids these
    half = _LONGEST_LABEL // 2
    return [
        text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"
        for text in texts
    ]
