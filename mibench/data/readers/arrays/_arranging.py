"""A part's samples as trials of (channels, samples), with their names, rate and times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mibench.data.readers._table_clock import Clock
from mibench.data.readers.arrays import _facts as facts
from mibench.data.readers.arrays._axes import find_order
from mibench.data.readers.arrays._clock import checked_clock, find_clock
from mibench.data.readers.arrays._labels import Labels
from mibench.data.readers.arrays._part import Part
from mibench.data.readers.arrays._values import Array, Cells, as_array, is_numeric, shape_of


class Arranged(NamedTuple):
    """A continuous signal is one trial."""

    trials: list[Array]  # each (channels, samples)
    channels: list[str]
    sfreq: float
    times_name: str
    times: list[Array]
    clock: Clock | None  # of a single matrix


def as_cube(part: Part) -> Array:
    """The samples on three axes. Cells are cropped to one shape, which serves to order the axes."""
    value = part.samples
    cells = list(map(as_array, value)) if isinstance(value, Cells) else [value]
    arrays = list(filter(is_numeric, cells))
    if isinstance(value, Cells) and len(arrays) == len(cells) and {a.ndim for a in arrays} == {2}:
        rows, columns = np.min([array.shape for array in arrays], axis=0)
        return np.array([array[: min(rows, 1000), : min(columns, 1000)] for array in arrays[:32]])
    if not isinstance(value, Cells) and arrays and value.size:
        array = value.squeeze() if value.ndim > 3 else value
        if array.ndim in (2, 3):
            return array if array.ndim == 3 else array[None]
    raise part.contents.refusal(
        f"'{part.name}' is neither a matrix of samples nor a set of such matrices.",
        "Save it as numbers in (channels, samples) or (trials, channels, samples), without empty "
        "cells; or name another array as 'trials' or 'signal' in the card's 'arrays'.",
    )


def arrange(part: Part, labels: Labels | None) -> Arranged:
    """Put the channels and samples of each trial in order, and name the channels."""
    value, cube = part.samples, as_cube(part)
    stacked = isinstance(value, Cells) or value.ndim == 2
    shape, known = cube.shape, {"trials": 0} if stacked else {}
    if isinstance(value, Cells):
        shape = (len(value), *shape_of(value[0]))
        varying = [axis for axis in (0, 1) if len({shape_of(cell)[axis] for cell in value}) > 1]
        if len(varying) == 2:
            raise part.contents.refusal(
                f"the cells of '{part.name}' differ in their number of channels.",
                "Save the same channels in each.",
            )
        if varying:
            known["samples"] = varying[0] + 1
    elif not stacked and part.trial_axis is not None and part.task:
        known["trials"] = part.trial_axis
    channels = facts.find_channels(part, shape[1:] if stacked else shape)
    times_name, times = facts.find_times(part)
    n_labels = len(labels.values) if labels and len(labels.values) > 1 else None
    if times and len(times[0]) == n_labels and shape.count(n_labels) == 1:
        times = []  # those at which the trials began
    clock = None
    if not isinstance(value, Cells) and len(cube) == 1:
        clock = find_clock(part, cube[0], channels, facts.stated_rate(part))
    sfreq = facts.find_rate(part, times, clock)
    timed = times and facts.in_seconds(replace(part, doubts=[]), "", times[0], sfreq) is not None
    counts = {
        "trials": n_labels,
        "channels": len(channels) if channels else None,
        "samples": len(times[0]) if timed else None,
    }
    order = find_order(part, cube, shape, counts, sfreq, known, stacked=stacked)
    if isinstance(value, Cells):
        trials = [cell.T if order.samples == 1 else cell for cell in map(as_array, value)]
    else:
        trials = list(cube.transpose(order))
    channels = channels or [f"ch{row + 1}" for row in range(len(trials[0]))]
    clock = checked_clock(part, clock, sfreq, trials[0].shape[1])
    return Arranged(trials, channels, sfreq, times_name, times, clock)
