"""The figure of a sweep."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from pandas.api.types import is_bool_dtype, is_numeric_dtype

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
    table["line"] = [
        ", ".join(f"{key}={row[f'param_{key}']}" for key in found.keys[1:])
        for row in table.to_dict("records")
    ]
    with style.styled():
        figure = style.new_figure(style.WIDTH, 3.8)
        axes, legend = figure.subplots(), []
        for number, (name, own) in enumerate(table.groupby("line", sort=False)):
            line, colour = own.sort_values("at"), style.COLOURS[number % len(style.COLOURS)]
            marker = style.MARKERS[(number + number // len(style.COLOURS)) % len(style.MARKERS)]
            axes.vlines(line["at"], line["ci_low"], line["ci_high"], colour, lw=0.8, alpha=0.4)
            (drawn,) = axes.plot(line["at"], line["mean"], color=colour, marker=marker, ms=4)
            legend += [(drawn, style.short_labels([name])[0])] if others else []
        best = table[table["best"]]
        (ring,) = axes.plot(best["at"], best["mean"], "o", ms=12, mfc="none", mec="0.1")
        legend.append((ring, "best (optimistic)"))
        if pd.notna(found.held_out):
            held_out = axes.axhline(found.held_out, color="0.3", ls="--", lw=1)
            legend.append((held_out, "chosen on other subjects"))
        if pd.notna(ranking.chance):
            legend.append((axes.axhline(ranking.chance, color="#D55E00", ls=":", lw=1), "chance"))
            axes.set_ylim(bottom=min(axes.get_ylim()[0], ranking.chance - 0.02))
        if is_number and values.min() > 0 and values.max() >= _SPAN_FOR_LOG * values.min():
            axes.set_xscale("log")
        if len(ticks := table.drop_duplicates("at")) <= _MOST_TICKS or not is_number:
            axes.set_xticks(ticks["at"], style.short_labels(ticks["text"]))
            axes.minorticks_off()
        axes.set_xlabel(style.short_labels(found.keys)[0])
        axes.set_ylabel(style.marked(ranking.metric, ranking.simulated))
        sns.despine(ax=axes)
        figure.suptitle(style.fitted_title(title, ranking.simulated), fontsize=9)
        handles, labels = zip(*legend, strict=True)
        figure.legend(
            handles, labels, loc="outside lower center", ncols=3, frameon=False, fontsize=8
        )
    return figure
