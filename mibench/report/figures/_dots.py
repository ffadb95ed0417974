"""Dots with error bars, for a few numbers that every subject has."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer

from mibench.report._plot_style import COLOURS, MARKERS
from mibench.report.figures._kind import Floats


def mean_dots(axes: Axes, each: Floats, rows: Floats, style: int = 0) -> ErrorbarContainer:
    """Draw the means of (subjects, rows), with their standard errors if there are several."""
    error = each.std(axis=0, ddof=1) / np.sqrt(len(each)) if len(each) > 1 else None
    return axes.errorbar(
        each.mean(axis=0),
        rows,
        xerr=error,
        ls="none",
        color=COLOURS[style % len(COLOURS)],
        marker=MARKERS[(style + style // len(COLOURS)) % len(MARKERS)],
        markersize=5,
    )
