"""The figure of a sweep."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from mibench._labels import parse_band, parse_window
from mibench.report import _axes
from mibench.report import _plot_style as style
from mibench.stats._sweeps import Sweep

_SPAN_FOR_LOG = 8
_MOST_TICKS = 12


def sweep_figure(found: Sweep, title: str) -> Figure:
    """The first key runs along the axis. Each combination of the others is a line."""
    first, *others = (f"param_{key}" for key in found.keys)
    values, ranking = found.table[first], found.ranking
    is_number = is_numeric_dtype(values) and not is_bool_dtype(values) and values.notna().all()
    texts = values.map(lambda value: f"{value:g}" if is_number else str(value))
    table = found.table.assign(at=values if is_number else pd.factorize(texts)[0], text=texts)
    along = found.keys[0] if found.of_recipes else ""
    if along == "window" and (centres := _centres(texts)):
        table["at"] = texts.map(centres)
    elif along == "band":
        bands = sorted(texts.unique(), key=lambda text: [e or 0 for e in parse_band(text) or ()])
        table["at"] = texts.map(bands.index)
    named = "{1}" if found.of_recipes else "{0}={1}"
    table["line"] = [
        ", ".join(named.format(key, row[f"param_{key}"]) for key in found.keys[1:])
        for row in table.to_dict("records")
    ]
    highest = table.groupby("line")["mean"].max().nlargest(len(style.COLOURS))
    table = table[table["line"].isin(highest.index) | table["best"]]
    with style.styled():
        figure = style.new_figure(style.WIDTH, 3.8)
        axes, legend = figure.subplots(), _axes.Legend()
        for number, (name, own) in enumerate(table.groupby("line", sort=False)):
            line, colour = own.sort_values("at"), style.COLOURS[number % len(style.COLOURS)]
            marker = style.MARKERS[number % len(style.MARKERS)]
            axes.vlines(line["at"], line["ci_low"], line["ci_high"], colour, lw=0.8, alpha=0.4)
            (drawn,) = axes.plot(line["at"], line["mean"], color=colour, marker=marker, ms=4)
            drawn.set_linestyle("" if along == "channel_set" else "-")  # sets have no order
            legend += [(drawn, style.short_labels([name])[0])] if others else []
        best = table[table["best"]]
        (ring,) = axes.plot(best["at"], best["mean"], "o", ms=12, mfc="none", mec="0.1")
        legend.append((ring, "best (optimistic)"))
        if pd.notna(found.held_out):
            held_out = axes.axhline(found.held_out, color="0.3", ls="--", lw=1)
            legend.append((held_out, "chosen on other subjects"))
        if pd.notna(ranking.chance):
            legend += _axes.chance_line(axes, ranking.chance)
        if is_number and values.min() > 0 and values.max() >= _SPAN_FOR_LOG * values.min():
            axes.set_xscale("log")
        if len(ticks := table.drop_duplicates("at")) <= _MOST_TICKS or not is_number:
            axes.set_xticks(ticks["at"], style.short_labels(ticks["text"]))
            axes.minorticks_off()
        axes.set_xlabel("channels" if along else style.short_labels(found.keys)[0])
        if along == "band":
            legend += _axes.band_axis(axes, list(map(parse_band, bands)))
        elif along == "window" and centres:
            axes.set_xticks(ticks["at"], ticks["text"].str.replace(",", " to "), fontsize=8)
            axes.set_xlabel("window (s from the marker), at its centre")
            legend += _axes.marker_line(axes) if table["at"].min() < 0 else []
        axes.set_ylabel(style.marked(ranking.metric, ranking.simulated))
        sns.despine(ax=axes)
        figure.suptitle(style.fitted_title(title, ranking.simulated), fontsize=9)
        _axes.legend_below(figure, legend, 3)
    return figure


def _centres(windows: pd.Series) -> dict[str, float]:
    """Each window's; none, unless they tell all apart."""
    centres = {text: sum(parse_window(text)) / 2 for text in windows if text != "whole"}
    return centres if len(set(centres.values())) == windows.nunique() else {}
